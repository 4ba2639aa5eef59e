"""The last lines of a run."""

from collections.abc import Iterable
from pathlib import Path

from psimf.pipeline.job import failures
from psimf.pipeline.layout import RESULTS, SIMULATIONS, located


def success_message(targets: list[str], sources: Iterable[str]) -> str:
    if "simulations" in targets:
        return f"\nThe simulations are in {Path(SIMULATIONS).absolute()}; start with summary.csv."
    folders = [located(RESULTS, source).absolute() for source in sources]
    return "".join(
        f"\n{(folder / 'table1.md').read_text(encoding='utf-8')}\n"
        f"The results are in {folder}; start with report.html.\n"
        "All may be shared except restricted/, which holds patient rows."
        for folder in folders
        if (folder / "table1.md").exists()
    )


def failure_message(started: float) -> str:
    return "\n".join(f"psimf: {message}" for message in failures(started))
