"""The last lines of a run: what it removed, the answers, and where to look."""

import sys
from collections.abc import Callable, Iterable
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path

from psimf.pipeline.layout import RESULTS, SIMULATIONS, is_shareable, located

_ANSWERS = ("table1.md", "subtypes.md", "classes.md")
_REPLICATION = Path("results/replication.md")
_SAID_ONCE = ("- The selective p-value", "- Table 1 is", "- Warnings:")
_NAMES_SHOWN = 4


@dataclass(frozen=True)
class Closing:
    """`targets` is a function, as Snakemake knows them only after it has read the rules."""

    sources: list[str]
    targets: Callable[[], list[str]]
    notices: list[str]
    outdated: list[str]
    workdir: Path = field(default_factory=Path.cwd)

    def show(self, succeeded: bool, most_lines: int | None = None) -> None:
        """With no `most_lines`, Snakemake's own output has scrolled the notices away."""
        with chdir(self.workdir):
            removal = self._removal_notice()
            for notice in removal if most_lines else [*self.notices, *removal]:
                print(f"psimf: {notice}", file=sys.stderr, flush=True)
            room = (most_lines or sys.maxsize) - len(self.notices) - len(removal)
            simulates = ["simulations" in Path(target).parts for target in self.targets()]
            if succeeded and any(simulates):
                folder = Path(SIMULATIONS).absolute()
                start = "; start with summary.csv" if (folder / "summary.csv").exists() else ""
                print(f"The simulations are in {folder}{start}.")
            if succeeded and not all(simulates):
                print(answers(self.sources, room - any(simulates)))

    def _removal_notice(self) -> list[str]:
        removed = [
            path.removeprefix("results/")
            for path in sorted(self.outdated, key=lambda path: path.count("/"))
            if is_shareable(path) and not path.endswith(".log") and not Path(path).exists()
        ]
        more = f" and {len(removed) - _NAMES_SHOWN} more" if len(removed) > _NAMES_SHOWN else ""
        notice = (
            f"Removed {', '.join(removed[:_NAMES_SHOWN])}{more}, which other settings, data or "
            "code had made and this run did not renew."
        )
        return [notice] if removed else []


def answers(sources: Iterable[str], most_lines: int) -> str:
    """Table 1 with the verdicts under it, for each source; shortened if there is no room."""
    folders = [located(RESULTS, source) for source in sources]
    files = [*(folder / name for folder in folders for name in _ANSWERS), _REPLICATION]
    texts = {file: file.read_text(encoding="utf-8") for file in files if file.exists()}
    if not texts:
        return ""
    where = _where_to_look([folder for folder in folders if folder / _ANSWERS[0] in texts])
    whole = ["", *"\n".join(texts.values()).splitlines(), "", *where]
    if len(whole) <= most_lines:
        return "\n".join(whole)
    # A table is shown with all its cautions or not at all, so only repeats and layout are dropped.
    shown: dict[Path, list[str]] = {}
    lines: list[str] = []
    for file in dict.fromkeys([*files[: len(_ANSWERS)], _REPLICATION, *files]):
        own = [line for line in texts.get(file, "").splitlines() if line.strip("|:- ")]
        own = [line for line in own if not (line.startswith(_SAID_ONCE) and line in lines)]
        if len(lines) + len(own) + len(where) <= most_lines:
            shown[file] = own
            lines += own
    if left_out := [str(file) for file in texts if file not in shown]:
        where[-1] = f"Not shown here: {', '.join(left_out)}. {where[-1]}"
    return "\n".join([*(line for file in files for line in shown.get(file, [])), *where])


def _where_to_look(folders: list[Path]) -> list[str]:
    pages = [page for folder in folders if (page := folder / "report.html").exists()]
    names = " and ".join(page.relative_to("results").as_posix() for page in pages)
    return [
        f"The results are in {Path('results').absolute()}"
        + (f"; start with {names}." if pages else "."),
        "All may be shared except restricted/, which holds patient rows.",
    ]
