"""How a rule's script runs: its limits, its log, and failures that quote no patient data."""

import atexit
import gc
import os
import pkgutil
import shutil
import sys
import tempfile
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from psimf.core.errors import InputError
from psimf.core.parallel import listening
from psimf.pipeline.layout import MESSAGES, PROGRESS, SCRATCH, job_name, source_of

if TYPE_CHECKING:
    from psimf.sources.database import Limits

# A variable of the environment, set by `psimf run` unless it is --verbose.
CALM = "PSIMF_CALM"
FAILED = "FAILED: "
_DISK_FULL = "The disk is full. Free some space and run the same command again."
_SECONDS_BETWEEN_REPORTS = 0.5


class Job:
    def __init__(self, snakemake: Any) -> None:
        self.input, self.output, self.params = snakemake.input, snakemake.output, snakemake.params
        self.wildcards, self.config = snakemake.wildcards, snakemake.config
        self.threads, self._resources = snakemake.threads, snakemake.resources
        self.name = job_name(snakemake.rule, snakemake.wildcards.items())
        self.scratch = Path(SCRATCH, self.name).absolute()
        self._log, self._terminal = Path(snakemake.log[0]), os.dup(2)
        self._parts_done, self._parts, self._reported = 0, 1, time.monotonic()

    @property
    def source(self) -> str:
        """The name of the source that the job works on, such as "mimic"."""
        return source_of(self.wildcards.source)

    @property
    def settings(self) -> dict[str, Any]:
        """The shareable settings, for a job that any change of them renews."""
        return self.config["study"]

    @property
    def limits(self) -> "Limits":
        from psimf.sources.database import Limits  # not every job needs DuckDB

        return Limits(self.threads, self._resources.mem_mb, self.scratch / "duckdb")

    def each(self, parts: Sequence[str]) -> Iterator[str]:
        """Yield the parts of the job, so that the progress shown is that of them all."""
        for done, part in enumerate(parts):
            self._parts_done, self._parts = done, len(parts)
            self._report(0)
            yield part

    def by_combination(self) -> Iterator[tuple[str, SimpleNamespace]]:
        """Yield each of `params.combinations`, with the outputs that are named after it."""
        for name in self.each(self.params.combinations):
            outputs = {}
            for key, paths in self.output.items():
                own = [] if isinstance(paths, str) else [p for p in paths if Path(p).stem == name]
                outputs[key] = own[0] if len(own) == 1 else own
            yield name, SimpleNamespace(**outputs)

    def say(self, text: str) -> None:
        """To the log, and to Snakemake's own output. The text must be safe to share."""
        if CALM not in os.environ:
            os.write(self._terminal, f"{text}\n".encode(errors="replace"))
        self._note(text)

    def _note(self, text: str, mode: str = "a") -> None:
        self._log.parent.mkdir(parents=True, exist_ok=True)
        with self._log.open(mode, encoding="utf-8", errors="replace") as log:
            print(text, file=log)

    def _report(self, share: float) -> None:
        if time.monotonic() - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            with suppress(OSError):  # the folder exists only if there is a display
                Path(PROGRESS, self.name).write_text(str((self._parts_done + share) / self._parts))


def run_job(snakemake: Any) -> None:
    collect_garbage_seldom()
    job = Job(snakemake)
    messages = Path(MESSAGES, f"{job.name}.txt")
    try:
        job._note("Started.", mode="w")
        with _kept_restricted(job.scratch, messages), listening(job._report):
            pkgutil.resolve_name(f"psimf.pipeline.{job.params.job}")(job)
        if messages.exists():
            job._note(f"A library printed something, which may hold patient data: see {messages}.")
        job._note("Done.")
    except Exception as error:
        try:
            job.say(FAILED + _explained(error, messages))
        except OSError:
            os.write(job._terminal, f"psimf: {_DISK_FULL}\n".encode())
        sys.exit(1)


def collect_garbage_seldom() -> None:
    """Or the collections would take a tenth of a job, and those at the end half a second."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def _kept_restricted(scratch: Path, messages: Path) -> Iterator[None]:
    """Temporary files and stray output would otherwise go to /tmp and to a scheduler's logs."""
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
        return _DISK_FULL
    if isinstance(error, MemoryError) or "out of memory" in text:
        return "The job ran out of memory. Give it more with --retries 2 or --set-resources."
    # A library's own message may quote a row or a path.
    with messages.open("a", encoding="utf-8", errors="replace") as file:
        traceback.print_exception(error, file=file)
    return f"Unexpected {type(error).__name__}. The details may hold patient data: see {messages}."
