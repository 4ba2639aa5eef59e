"""One run renews all that a change affects, and leaves nothing that the change has outdated.

Snakemake's own triggers are not enough: they lapse without .snakemake/ or under a site's
`--rerun-triggers mtime`, miss code that a script imports, and ignore files outside the target.
So each step has a signature of all that it is made from. When that changes, the rule
`remove_outdated` deletes the step's files and saves the new one, which is an input of its jobs.
"""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypedDict

from psimf.core.files import read_json, short_hash, write_json
from psimf.pipeline.job import Job
from psimf.pipeline.layout import MESSAGES, SIGNATURES, SIMULATIONS, SOURCE_FLAGS, SYNTHETIC_DATASET

# The last step of each kind of run also removes what no step of that kind asks for any more.
ANSWERS_STEP, SIMULATIONS_STEP = "answers", "simulations"
PAGE_STEP = "page"
_UNSIGNED = [
    SYNTHETIC_DATASET,
    f"{MESSAGES}/*.txt",
    *(f"results/restricted/**/{name}" for name in ("copy.json", "extract/*.parquet")),
    "results/restricted/extract/short",
    "results/restricted/kernels/*",
    *(f"results/{folder}/logs/**/*.log" for folder in (".", *SOURCE_FLAGS)),
]


class SignedStep(TypedDict):
    signature: str
    files: list[str]


class Renewal:
    """The steps that the settings ask for, beside those that the results were made by."""

    def __init__(self) -> None:
        self.steps: dict[str, SignedStep] = {}
        self.kept: list[str] = []  # wanted too, but renewed by other means
        self._saved: dict[str, SignedStep] = {}
        for file in Path().glob(SIGNATURES.format(step="[!.]*")):
            with suppress(OSError, ValueError):  # its step is then made again
                self._saved[file.stem] = read_json(file)

    def add(self, step: str, made_from: object, files: Iterable[str]) -> None:
        signature = short_hash(made_from)
        self.steps[step] = SignedStep(signature=signature, files=sorted(set(map(str, files))))

    def has_changed(self, step: str) -> bool:
        return self.steps.get(step) != self._saved.get(step)

    def outdated(self, step: str, spared: list[str]) -> list[str]:
        """List only psimf's own files, and no folder that holds a `spared` file."""
        found = set(self._saved[step]["files"] if step in self._saved else [])
        if step in (ANSWERS_STEP, SIMULATIONS_STEP):
            found.update(self._leftovers(of_simulations=step == SIMULATIONS_STEP))
        found -= {*self.kept, *(path for own in self.steps.values() for path in own["files"])}
        found.update(self.steps[step]["files"] if self.has_changed(step) else [])
        return [
            path
            for path in sorted(found)
            if Path(path).exists()
            and Path(os.path.normpath(path)).is_relative_to("results")
            and not any(
                Path(file).resolve().is_relative_to(Path(path).resolve()) for file in spared
            )
        ]

    def _leftovers(self, of_simulations: bool) -> Iterator[str]:
        lists = {
            Path(SIGNATURES.format(step=name)): step["files"]
            for name, step in self._saved.items()
            if name not in self.steps
        }
        for entry in Path("results/restricted/ledger").glob("[!.]*.json"):  # of version 0.1.0
            with suppress(ValueError, LookupError, TypeError):
                lists[entry] = read_json(entry)["outputs"]
        for own, files in lists.items():
            if any(path.startswith(f"{SIMULATIONS}/") for path in files) == of_simulations:
                yield from (own.as_posix(), own.with_suffix(".log").as_posix(), *files)
        for pattern in [] if of_simulations else _UNSIGNED:
            yield from (path.as_posix() for path in Path().glob(pattern))


def trigger(name: str, is_due: bool) -> str:
    """Return a file that is newer than every output, and has new content, if a job is due."""
    path = Path(".snakemake/triggers", name)
    if is_due or not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(str(time.time_ns()))
    return path.as_posix()


def remove(path: Path) -> None:
    """Remove a file or folder, and the folders within results/ that this leaves empty."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
    with suppress(OSError):
        for folder in path.parents[:-2]:
            folder.rmdir()


def remove_outdated(job: Job) -> None:
    for path in job.config["outdated"][job.wildcards.step]:
        remove(Path(path))
    write_json(job.output.signature, job.params.step)
