import re
import runpy

import pytest
from support.manual import PAGES, code_blocks, run_examples
from support.runs import ROOT

import psimf
import psimf.simulation
from psimf.cli import main


def prose(page):
    text = page.read_text(encoding="utf-8")
    return re.sub(r"^```.*?^```", "", text, flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """As GitHub spells them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [target.partition("#")[::2] for target in targets if "://" not in target]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_anchor_resolves(page):
    broken = []
    for path, anchor in links(page):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert not broken


def test_the_readme_lists_every_page():
    listed = {ROOT / path for path, _ in links(ROOT / "README.md")}
    assert set(ROOT.glob("docs/*.md")) <= listed


def test_the_reference_is_current_and_whole():
    page = runpy.run_path(str(ROOT / "docs" / "write_api.py"))["page"]()
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == page, "Run python docs/write_api.py"
    assert all(f"\n## {name}\n" in page for name in psimf.__all__)
    assert all(f"`{name}(" in page for name in psimf.simulation.__all__)


def test_the_reference_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples("docs/api.md")


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
def test_the_readme_runs_as_it_stands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (examples := tmp_path / "examples").mkdir()
    runpy.run_path(str(ROOT / "examples/simulate.py"))["simulate"](examples)
    assert all(
        own.read_text() == (ROOT / "examples" / own.name).read_text() for own in examples.iterdir()
    )
    exec(code_blocks("README.md", "python")[0], {})
    printed = capsys.readouterr().out
    (command,) = (own for own in code_blocks("README.md", "sh") if own.startswith("psimf test"))
    assert main(command.split()[1:]) == 0 and (tmp_path / "example/report.html").exists()
    lines = (ROOT / "README.md").read_text(encoding="utf-8").splitlines()
    quoted = " ".join(" ".join(line[1:] for line in lines if line.startswith(">")).split())
    for output in (printed, capsys.readouterr().out):
        assert all(part in output for part in quoted.split(" … "))
