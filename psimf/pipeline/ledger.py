"""What each finished job made, and from what.

The ledger lies among the results, so it survives the loss of .snakemake/ and moves with them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from psimf.core.files import read_json, write_json

FOLDER = Path("results/restricted/ledger")


@dataclass(frozen=True)
class Entry:
    signature: str
    outputs: list[str]


def job_name(rule: str, wildcards: Iterable[tuple[str, str]]) -> str:
    """Unique to a job, and fit for a file's name."""
    return ".".join([rule, *(value.strip("/") for _, value in sorted(wildcards) if value)])


def record(job: str, signature: str, outputs: Iterable[str]) -> None:
    write_json(FOLDER / f"{job}.json", {"signature": signature, "outputs": list(outputs)})


def forget(job: str) -> None:
    (FOLDER / f"{job}.json").unlink(missing_ok=True)


def entries() -> dict[str, Entry]:
    """An entry that cannot be read counts as none, so its job runs again."""
    found = {}
    for file in FOLDER.glob("[!.]*.json"):
        try:
            found[file.stem] = Entry(**read_json(file))
        except (ValueError, TypeError):
            continue
    return found
