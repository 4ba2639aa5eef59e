"""The last lines of a run: the answers and where to look, or what went wrong."""

import signal
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from psimf.pipeline.job import DISK_FULL, DISK_FULL_STATUS, FAILED
from psimf.pipeline.layout import RESULTS, SIMULATIONS, located

_ANSWERS = ("table1.md", "subtypes.md")
_REPLICATION = Path("results/replication.md")
_SAID_ONCE = ("- The selective p-value", "- Table 1 is", "- Warnings:")
_FAILURES_SHOWN = 5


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


def simulations() -> str:
    folder = Path(SIMULATIONS).absolute()
    start = "; start with summary.csv" if (folder / "summary.csv").exists() else ""
    return f"The simulations are in {folder}{start}."


def failure_lines(failures: Mapping[str, tuple[str, str]], statuses: Mapping[str, int]) -> str:
    """Each cause once, with the log of one job that met it."""
    causes: dict[str, str] = {}
    for log, (title, said) in failures.items():
        causes.setdefault(_cause_in(log) or _silent_end(title, said, statuses.get(log)), log)
    lines = [f"psimf: {cause}\nLog: {log}" for cause, log in causes.items()]
    return "\n".join(lines[:_FAILURES_SHOWN])


def _cause_in(log: str) -> str:
    with suppress(OSError):
        return Path(log).read_text(encoding="utf-8").partition(FAILED)[2].strip()
    return ""


def _silent_end(title: str, said: str, status: int | None) -> str:
    if status == DISK_FULL_STATUS:
        return DISK_FULL
    if status == -9:
        return f"{title} was killed, most likely for lack of memory. Free some, or use --cores 1."
    if status is not None and status < 0:
        return f"{title} ended with {signal.Signals(-status).name}. Run it again with --verbose."
    return (
        f"{title} stopped without giving a cause. A scheduler may have ended it for its time or "
        f"memory; give it more with --set-resources. {' '.join(said.split())}"
    ).strip()
