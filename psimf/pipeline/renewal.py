"""One run renews all that a change affects, and leaves nothing that the change has outdated.

Snakemake alone does neither: it forgets settings with .snakemake/, does not see code that a script
imports, and ignores files outside the present target.
"""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from psimf.pipeline import ledger
from psimf.pipeline.graph import JobGraph, PlannedJob
from psimf.pipeline.job import DONE
from psimf.pipeline.layout import MESSAGES, SCRATCH, SIMULATIONS, SYNTHETIC_COPY, is_shareable

_NAMES_SHOWN = 4


class Renewal:
    """Simulations and analyses of data are renewed apart: a run of one leaves the other alone."""

    def __init__(self, graph: JobGraph, targets: Iterable[str]) -> None:
        self._graph = graph
        asked = graph.behind(targets)
        self._kinds = {_is_simulation(path) for job in asked for path in job.outputs}
        # The kernels serve both kinds.
        if not any("/extract/" in path for job in asked for path in job.outputs):
            self._kinds.discard(False)
        self._wanted = asked | graph.behind(rule.name for rule in graph.rules if rule.norun)
        self._old_entries = ledger.entries()
        self._old_shared = set(filter(is_shareable, self.outdated()))

    @property
    def reads_data(self) -> bool:
        return False in self._kinds

    @property
    def simulates(self) -> bool:
        return True in self._kinds

    def outdated(self) -> set[str]:
        """The outputs that exist, but were made from other settings, data or code."""
        outputs = (path for job in self._wanted - self._current() for path in job.outputs)
        return set(filter(os.path.exists, outputs))

    def has_begun_replacing(self) -> bool:
        """Until then, a run that fails leaves the earlier results whole."""
        return not self._old_shared <= self.outdated()

    def remove_leftovers(self, spared: Iterable[str]) -> str:
        """Only psimf's own files go, and none that holds a `spared` one. Returns a notice."""
        current = self._current()
        kept = {path for job in current for path in (*job.outputs, *job.logs)}
        entries = self._old_entries | ledger.entries()
        recorded = [*self._old_entries.values(), *entries.values()]
        own = {path for entry in recorded for path in entry.outputs} | set(_study_results())
        own |= {path for path in _results() if _is_scrap(path) or self._graph.rule_for(path)}
        kept |= {log for job in self._wanted if _has_failed(job) for log in job.logs}
        inputs = [Path(path).resolve() for path in spared]
        leftovers = [
            path
            for path in sorted(own - kept)
            if _is_simulation(path) in self._kinds
            and Path(path).exists()
            and Path(os.path.normpath(path)).is_relative_to("results")
            and not any(file.is_relative_to(Path(path).resolve()) for file in inputs)
        ]
        for path in leftovers:
            _remove(Path(path))
        for name in entries.keys() - {job.name for job in current}:
            if all(_is_simulation(path) in self._kinds for path in entries[name].outputs):
                ledger.forget(name)
        return _notice([path for path in leftovers if is_shareable(path) and not _is_scrap(path)])

    def _current(self) -> set[PlannedJob]:
        signatures = {name: entry.signature for name, entry in ledger.entries().items()}

        @cache
        def is_current(job: PlannedJob) -> bool:
            return signatures.get(job.name) == job.signature and all(map(is_current, job.needs))

        return set(filter(is_current, self._wanted))


def force(workflow: Any, graph: JobGraph, outputs: set[str]) -> None:
    """Have Snakemake remake these outputs if the target needs them, as --forcerun would."""

    def no_input(wildcards: Any) -> list[str]:
        # Input functions run once Snakemake's graph exists, and before it picks the jobs.
        if workflow.dag is not None:
            workflow.dag.forcefiles.update(outputs)
        return []

    for rule in graph.rules:
        rule.set_input(no_input)


def _results() -> Iterator[str]:
    for folder, folders, files in os.walk("results", followlinks=True):
        if Path(folder) == Path(SYNTHETIC_COPY):
            folders.clear()
            yield SYNTHETIC_COPY
        else:
            yield from (Path(folder, name).as_posix() for name in files)


def _study_results() -> Iterator[str]:
    """The rules name only the studies that are asked for, but the replicates show the others."""
    for replicates in Path(SIMULATIONS).glob("replicates/*.parquet"):
        study = replicates.name.partition(".")[0]
        yield from (f"{SIMULATIONS}/{study}.{ending}" for ending in ("csv", "png", "pdf"))


def _is_simulation(path: str) -> bool:
    return path.startswith(f"{SIMULATIONS}/") or (_is_scrap(path) and "simulat" in path)


def _is_scrap(path: str) -> bool:
    """A log, what a killed job left, or the first release's note of its kernels."""
    is_log = path.endswith(".log") and "logs" in Path(path).parts[1:3]
    starts = (f"{MESSAGES}/", f"{SCRATCH}/", "results/restricted/kernels-0.")
    return is_log or path.startswith(starts) or "/.partial." in path


def _has_failed(job: PlannedJob) -> bool:
    logs = [Path(log) for log in job.logs[:1] if Path(log).exists()]
    return any(not log.read_text(encoding="utf-8").endswith(f"{DONE}\n") for log in logs)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()
    with suppress(OSError):  # up to the first folder that still holds something
        for folder in path.parents[:-2]:
            folder.rmdir()


def _notice(removed: list[str]) -> str:
    if not removed:
        return ""
    names = sorted((path.removeprefix("results/") for path in removed), key=lambda n: n.count("/"))
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return (
        f"Removed {', '.join(names[:_NAMES_SHOWN])}{more}, which other settings, data or code "
        "had made and this run did not renew."
    )
