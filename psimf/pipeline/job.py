"""How a rule's script runs: its limits, its log, and failures that quote no patient data."""

import os
import shutil
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psimf.core.errors import InputError
from psimf.core.files import read_json
from psimf.core.progress import listening
from psimf.pipeline import ledger
from psimf.pipeline.layout import MESSAGES, SCRATCH, source_of
from psimf.pipeline.running import CALM
from psimf.pipeline.running.pace import PaceWriter

if TYPE_CHECKING:
    from psimf.sources.database import Limits

FAILED = "FAILED: "
DONE = "Done."
DISK_FULL = "The disk is full. Free some space and run the same command again."
DISK_FULL_STATUS = 28  # for when not even the log can be written


class Job:
    def __init__(self, snakemake: Any) -> None:
        self.input, self.output, self.params = snakemake.input, snakemake.output, snakemake.params
        self.wildcards, self.config = snakemake.wildcards, snakemake.config
        self.threads, self._memory_mb = snakemake.threads, snakemake.resources.mem_mb
        self._log = Path(snakemake.log[0])
        self._terminal = None if CALM in os.environ else os.dup(2)
        self.name = ledger.job_name(snakemake.rule, snakemake.wildcards.items())

    @property
    def source(self) -> str:
        """The name of the source that the job works on, such as "mimic"."""
        return source_of(self.wildcards.source)

    @property
    def limits(self) -> "Limits":
        from psimf.sources.database import Limits  # not every job needs DuckDB

        return Limits(self.threads, self._memory_mb, Path(SCRATCH, self.name, "duckdb"))

    @cached_property
    def copy(self) -> dict[str, Any]:
        """What `describe_copy` found, for rules with the input `copy_facts`."""
        return read_json(self.input.copy_facts)

    def say(self, text: str) -> None:
        """To the log, and to Snakemake's own output. The text must be safe to share."""
        if self._terminal is not None:
            os.write(self._terminal, f"{text}\n".encode(errors="replace"))
        self._note(text)

    def _note(self, text: str) -> None:
        with self._log.open("a", encoding="utf-8", errors="replace") as log:
            print(text, file=log)


@contextmanager
def running_job() -> Iterator[Job]:
    job = Job(sys.modules["__main__"].snakemake)
    messages = Path(MESSAGES, f"{job.name}.txt")
    try:
        job._log.write_text("")
        ledger.forget(job.name)
        with _kept_restricted(job.name, messages), listening(PaceWriter(job.name)):
            yield job
        ledger.record(job.name, job.params.signature, job.output)
        if messages.exists():
            job._note(f"A library printed something, which may hold patient data: see {messages}.")
        job._note(DONE)
    except Exception as error:
        cause = DISK_FULL
        with suppress(OSError):
            cause = _explained(error, messages)
            job.say(FAILED + cause)
        sys.exit(DISK_FULL_STATUS if cause == DISK_FULL else 1)


@contextmanager
def _kept_restricted(name: str, messages: Path) -> Iterator[None]:
    """Temporary files and stray output would otherwise go to /tmp and to a scheduler's logs."""
    scratch = Path(SCRATCH, name).absolute()
    for folder in (scratch, messages.parent):
        folder.mkdir(parents=True, exist_ok=True)
    variables = ("TMPDIR", "TMP", "TEMP", "JOBLIB_TEMP_FOLDER")
    os.environ.update(dict.fromkeys(variables, str(scratch)))
    tempfile.tempdir = None
    with messages.open("wb") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    try:
        yield
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            sys.stdout.flush()
            if not messages.stat().st_size:
                messages.unlink()


def _explained(error: Exception, messages: Path) -> str:
    if isinstance(error, InputError):
        return str(error)
    text = str(error).lower()
    if any(sign in text for sign in ("no space left", "quota exceeded", "file too large")):
        return DISK_FULL
    if isinstance(error, MemoryError) or "out of memory" in text:
        return "The job ran out of memory. Give it more with --retries 2 or --set-resources."
    # A library's own message may quote a row or a path.
    with messages.open("a", encoding="utf-8", errors="replace") as file:
        traceback.print_exception(error, file=file)
    return f"Unexpected {type(error).__name__}. The details may hold patient data: see {messages}."
