"""The last lines of a run."""

from pathlib import Path
from typing import Any

from psimf.pipeline.job import failures


def success_message(targets: Any) -> str:
    folder, table = Path("results").absolute(), Path("results/table1.md")
    if "simulations" in map(str, targets):
        return f"\nThe simulations are in {folder / 'simulations'}; start with summary.csv."
    if not table.exists():
        return ""
    return (
        f"\n{table.read_text(encoding='utf-8')}\n"
        f"The results are in {folder}; start with report.html.\n"
        "All may be shared except restricted/, which holds patient rows."
    )


def failure_message(started: float) -> str:
    return "\n".join(f"psimf: {message}" for message in failures(started))
