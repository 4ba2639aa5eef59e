"""How a rule's script runs: its limits, its log, and failures that quote no patient data."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psimf.core.errors import InputError
from psimf.core.files import read_json
from psimf.pipeline import ledger
from psimf.pipeline.layout import source_of

if TYPE_CHECKING:
    from psimf.sources.database import Limits

FAILED = "FAILED: "


class Job:
    def __init__(self, snakemake: Any) -> None:
        self.input, self.output, self.params = snakemake.input, snakemake.output, snakemake.params
        self.wildcards, self.config = snakemake.wildcards, snakemake.config
        self.threads, self._memory_mb = snakemake.threads, snakemake.resources.mem_mb
        self._log = Path(snakemake.log[0])
        self.name = ledger.job_name(snakemake.rule, snakemake.wildcards.items())

    @property
    def source(self) -> str:
        """The name of the source that the job works on, such as "mimic"."""
        return source_of(self.wildcards.source)

    @property
    def limits(self) -> "Limits":
        from psimf.sources.database import Limits  # not every job needs DuckDB

        return Limits(self.threads, self._memory_mb, Path("results/restricted/spill", self.name))

    @cached_property
    def copy(self) -> dict[str, Any]:
        """What `describe_copy` found, for rules with the input `copy_facts`."""
        return read_json(self.input.copy_facts)

    def say(self, text: str) -> None:
        """To the terminal and the log. The text must be safe to share."""
        print(text, file=sys.stderr, flush=True)
        with self._log.open("a", encoding="utf-8") as log:
            print(text, file=log)


@contextmanager
def running_job() -> Iterator[Job]:
    job = Job(sys.modules["__main__"].snakemake)
    try:
        job._log.write_text("")
        ledger.forget(job.name)
        yield job
        ledger.record(job.name, job.params.signature, job.output)
        with job._log.open("a", encoding="utf-8") as log:
            print("Done.", file=log)
    except Exception as error:
        with suppress(OSError):  # the disk may be full
            job.say(FAILED + _explained(error, job.name))
        sys.exit(1)


def _explained(error: Exception, name: str) -> str:
    if isinstance(error, InputError):
        return str(error)
    text = str(error).lower()
    if any(sign in text for sign in ("no space left", "quota exceeded", "file too large")):
        return "The disk is full. Free some space and run the same command again."
    if isinstance(error, MemoryError) or "out of memory" in text:
        return "The job ran out of memory. Give it more with --retries 2 or --set-resources."
    # A library's own message may quote a row or a path.
    details = Path("results/restricted/errors", f"{name}.txt")
    details.parent.mkdir(parents=True, exist_ok=True)
    details.write_text("".join(traceback.format_exception(error)), encoding="utf-8")
    return f"Unexpected {type(error).__name__}. The details may hold patient data: see {details}."


def failures(since: float) -> list[str]:
    """The messages of the jobs that failed in this run."""
    logs = [log for log in Path("results").glob("**/logs/**/*.log") if log.stat().st_mtime >= since]
    lines = (line for log in logs for line in log.read_text(encoding="utf-8").splitlines())
    return sorted({line.removeprefix(FAILED) for line in lines if line.startswith(FAILED)})
