"""A logger plugin for Snakemake: one line of progress, and then the answers or what went wrong."""

import logging
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from psimf.pipeline.job import FAILED
from psimf.pipeline.layout import job_name
from psimf.pipeline.running.closing import Closing
from psimf.pipeline.running.display import Display
from psimf.pipeline.running.forecast import Step

_MOST_LINES = 47  # make adds three when it installs
_WARNINGS_SHOWN, _FAILURES_SHOWN = 2, 5
_LOCKED = (
    "psimf: Another run is using this folder, or one was killed. If none is running, "
    "run psimf run --unlock (or make ARGS=--unlock), and then this command again."
)


class LogHandler(LogHandlerBase):
    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False
    latest: ClassVar["LogHandler | None"] = None  # Snakemake makes it, and `psimf run` ends it

    def __post_init__(self) -> None:
        LogHandler.latest = self
        self._closing: Closing | None = None
        self._display: Display | None = None
        self._cores, self._has_begun = 1, False
        self._steps: dict[str, Step] = {}
        self._unfinished: dict[int, tuple[Step, list[str]]] = {}  # with their logs
        self._failed: dict[int, str] = {}  # with what the scheduler said
        self._warnings: list[str] = []
        self._errors: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        self._closing = fields.get("closing", self._closing)
        match fields.get("event"):
            case _ if self.common_settings.dryrun:  # asked for in a way that we did not see
                print(record.getMessage(), file=sys.stderr)
            case LogEvent.WORKFLOW_STARTED:
                self._has_begun = True
            case LogEvent.RESOURCES_INFO:
                self._cores = fields.get("cores") or fields.get("nodes") or self._cores
            case LogEvent.RUN_INFO if not self._display:
                self._show_progress(fields["stats"])
            case LogEvent.JOB_INFO if fields["log"]:
                self._begin_step(fields)
            case LogEvent.JOB_FINISHED if fields["job_id"] in self._unfinished:
                step = self._unfinished.pop(fields["job_id"])[0]
                step.seconds = time.monotonic() - step.began
            case LogEvent.JOB_ERROR:
                self._failed[fields["jobid"]] = fields["rule_msg"] or ""
            case LogEvent.ERROR if fields["exception"] == "LockException":
                self._errors.append(_LOCKED)
            case _ if record.levelno >= logging.ERROR:
                self._errors.append(record.getMessage())
            case _ if record.levelno == logging.WARNING:
                self._warnings.append(f"Snakemake: {' '.join(record.getMessage().split())}")

    def close(self) -> None:
        if self._display:
            self._display.close()
        super().close()

    def conclude(self, succeeded: bool, was_interrupted: bool) -> None:
        """Print the run's last lines."""
        lines = list(dict.fromkeys(self._warnings))[:_WARNINGS_SHOWN]
        if was_interrupted:
            lines.append("psimf: Interrupted. The same command goes on from here.")
        elif not succeeded:
            lines += self._failures() or self._errors[:1]
        elif self._has_begun and not self._steps:
            lines.append("Nothing to be done: the results are up to date.")
        for line in lines:
            print(line, file=sys.stderr, flush=True)
        if self._closing and self._has_begun:
            progress_lines = self._display.lines_printed if self._display else 0
            self._closing.show(succeeded, _MOST_LINES - len(lines) - progress_lines)

    def _show_progress(self, jobs_by_rule: dict[str, int]) -> None:
        quiet = set(map(str, self.common_settings.quiet or ()))
        if self._closing and not quiet & {"all", "progress"}:
            others = {"total", "remove_outdated", *self._closing.targets()}
            planned = {rule: count for rule, count in jobs_by_rule.items() if rule not in others}
            lines = 12 if len(self._closing.sources) == 1 else 4
            self._display = Display(self._steps, planned, self._cores, lines)

    def _begin_step(self, fields: dict[str, Any]) -> None:
        rule, wildcards = fields["rule_name"], fields["wildcards"]
        words = [
            value.strip("/")
            for name, value in wildcards.items()
            if name not in ("fingerprint", "chunks") and value not in ("", "main")
        ]
        title = f"{rule} ({', '.join(words)})" if words else rule
        step = Step(rule, title, time.monotonic(), max(1, fields["threads"]))
        self._steps[job_name(rule, wildcards.items())] = step
        self._unfinished[fields["jobid"]] = step, fields["log"]

    def _failures(self) -> list[str]:
        """Give each cause once, with the log of one job that met it."""
        causes: dict[str, str] = {}
        for number, (step, (log, *_)) in self._unfinished.items():
            cause, workdir = "", self._closing.workdir if self._closing else Path()
            with suppress(OSError):
                cause = (workdir / log).read_text(encoding="utf-8").partition(FAILED)[2].strip()
            if not cause and number in self._failed:
                cause = (
                    f"The step {step.title} stopped without giving a cause, most likely killed "
                    "for lack of memory or time. Use --cores 1, or on a cluster give it more with "
                    f"--set-resources. {' '.join(self._failed[number].split())}"
                ).strip()
            if cause:
                causes.setdefault(cause, log)
        return [f"psimf: {cause}\nLog: {log}" for cause, log in causes.items()][:_FAILURES_SHOWN]
