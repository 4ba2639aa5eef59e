import doctest

from support.runs import ROOT


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "tutorial.md").read_text().replace("```", "\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, "tutorial", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
        examples
    )
    assert attempted > 10
    assert not failed
