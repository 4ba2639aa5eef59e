"""The pages of the manual, and the code in them."""

import doctest
import io
import re
import shlex
from contextlib import redirect_stdout

from psimf.cli import main
from support.runs import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "config" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def run_command(line):
    with redirect_stdout(io.StringIO()):
        assert main(shlex.split(line.replace("\\\n", ""))[1:]) == 0


def run_examples(page, check_output=True):
    """Run a page's console examples and `psimf test` in order; return the names they define."""
    text = "\n".join(
        block if block.startswith(">>>") else f">>> run_command({block!r})\n"
        for block in code_blocks(page, "(?:pycon|sh)")
        if block.startswith((">>>", "psimf test"))
    )
    test = doctest.DocTestParser().get_doctest(text, {"run_command": run_command}, page, None, 0)
    checker = doctest.OutputChecker()
    if not check_output:
        checker.check_output = lambda *_: True
    runner = doctest.DocTestRunner(checker, False, doctest.NORMALIZE_WHITESPACE | doctest.FAIL_FAST)
    failed, attempted = runner.run(test, clear_globs=False)
    assert attempted and not failed, f"An example of {page} failed; see the captured output."
    return test.globs
