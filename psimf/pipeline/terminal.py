"""A run as its user meets it: one line of progress, and then the answers or what went wrong."""

import logging
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import chdir, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from psimf.pipeline.job import FAILED
from psimf.pipeline.layout import PROGRESS, RESULTS, SIMULATIONS, is_shareable, job_name, located

_ANSWERS = ("table1.md", "subtypes.md", "classes.md")
_REPLICATION = Path("results/replication.md")
_SAID_ONCE = ("- The selective p-value", "- Table 1 is", "- Warnings:")
_NAMES_SHOWN = 4
_REDRAW_SECONDS = 0.25
# The plain lines are spread evenly on a log scale, over five minutes for each line.
_FIRST_SECONDS, _SECONDS_PER_LINE = 5, 300
_MOST_LINES = 47  # make adds three when it installs
_WARNINGS_SHOWN, _FAILURES_SHOWN = 2, 5
_LOCKED = (
    "psimf: Another run is using this folder, or one was killed. If none is running, "
    "run psimf run --unlock (or make ARGS=--unlock), and then this command again."
)


@dataclass(frozen=True)
class Closing:
    """`targets` is a function, as Snakemake knows them only after it has read the rules."""

    sources: list[str]
    targets: Callable[[], list[str]]
    notices: list[str]
    outdated: list[str]
    workdir: Path = field(default_factory=Path.cwd)

    def show(self, succeeded: bool, most_lines: int | None = None) -> None:
        """With no `most_lines`, Snakemake's own output has scrolled the notices away."""
        with chdir(self.workdir):
            removal = self._removal_notice()
            for notice in removal if most_lines else [*self.notices, *removal]:
                print(f"psimf: {notice}", file=sys.stderr, flush=True)
            room = (most_lines or sys.maxsize) - len(self.notices) - len(removal)
            simulates = ["simulations" in Path(target).parts for target in self.targets()]
            if succeeded and any(simulates):
                folder = Path(SIMULATIONS).absolute()
                start = "; start with summary.csv" if (folder / "summary.csv").exists() else ""
                print(f"The simulations are in {folder}{start}.")
            if succeeded and not all(simulates):
                print(answers(self.sources, room - any(simulates)))

    def _removal_notice(self) -> list[str]:
        removed = [
            path.removeprefix("results/")
            for path in sorted(self.outdated, key=lambda path: path.count("/"))
            if is_shareable(path) and not path.endswith(".log") and not Path(path).exists()
        ]
        more = f" and {len(removed) - _NAMES_SHOWN} more" if len(removed) > _NAMES_SHOWN else ""
        notice = (
            f"Removed {', '.join(removed[:_NAMES_SHOWN])}{more}, which other settings, data or "
            "code had made and this run did not renew."
        )
        return [notice] if removed else []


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


@dataclass
class Step:
    """A job that has begun; `share` is the part of it that is done."""

    rule: str
    title: str
    is_done: bool = False
    share: float = 0.0


def current_step(steps: Sequence[Step]) -> str:
    """Name the step that began first, since the run is waiting for it."""
    if not (running := [step for step in steps if not step.is_done]):
        return "waiting for the next step"
    share = f" {running[0].share:.0%}" if running[0].share else ""
    return running[0].title + share + (f" (+{len(running) - 1})" if len(running) > 1 else "")


class Display:
    """Shows `steps`, by job name, of the `planned` jobs of each rule, in at most `lines` lines."""

    def __init__(self, steps: dict[str, Step], planned: dict[str, int], lines: int) -> None:
        self._steps, self._planned = steps, planned
        self._began, self._stopping = time.monotonic(), threading.Event()
        self._due = [0, *np.geomspace(_FIRST_SECONDS, _SECONDS_PER_LINE * lines, lines - 1)]
        self._shares = Path(PROGRESS).absolute()
        shutil.rmtree(self._shares, ignore_errors=True)
        self._shares.mkdir(parents=True, exist_ok=True)
        self.lines_printed = 0
        self._bar = tqdm(
            total=sum(planned.values()),
            bar_format="{elapsed} |{bar:12}| {desc}",
            leave=False,
            dynamic_ncols=True,
            disable=not sys.stderr.isatty() or os.environ.get("TERM") == "dumb",
        )
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._bar.close()

    def _keep_drawing(self) -> None:
        while not self._stopping.wait(_REDRAW_SECONDS):
            for name, step in list(self._steps.items()):
                with suppress(OSError, ValueError):  # not begun, or being written
                    step.share = 1 if step.is_done else float((self._shares / name).read_text())
            steps = [step for step in list(self._steps.values()) if step.rule in self._planned]
            done, elapsed = sum(step.is_done for step in steps), time.monotonic() - self._began
            text = f"{done}/{self._bar.total} steps: {current_step(steps)}"
            if not self._bar.disable:
                self._bar.n = sum(step.share for step in steps)
                self._bar.set_description_str(text)
            elif self._due and elapsed >= self._due[0]:
                self._due = [moment for moment in self._due if moment > elapsed]
                self.lines_printed += 1
                print(f"[{tqdm.format_interval(elapsed)}] {text}", file=sys.stderr, flush=True)


class LogHandler(LogHandlerBase):
    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False
    latest: ClassVar["LogHandler | None"] = None  # Snakemake makes it, and `psimf run` ends it

    def __post_init__(self) -> None:
        LogHandler.latest = self
        self._closing: Closing | None = None
        self._display: Display | None = None
        self._has_begun = False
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
            case LogEvent.RUN_INFO if not self._display:
                self._show_progress(fields["stats"])
            case LogEvent.JOB_INFO if fields["log"]:
                self._begin_step(fields)
            case LogEvent.JOB_FINISHED if fields["job_id"] in self._unfinished:
                self._unfinished.pop(fields["job_id"])[0].is_done = True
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
            self._display = Display(self._steps, planned, lines)

    def _begin_step(self, fields: dict[str, Any]) -> None:
        rule, wildcards = fields["rule_name"], fields["wildcards"]
        words = [
            value.strip("/")
            for name, value in wildcards.items()
            if name not in ("fingerprint", "chunks") and value not in ("", "main")
        ]
        title = f"{rule} ({', '.join(words)})" if words else rule
        step = self._steps[job_name(rule, wildcards.items())] = Step(rule, title)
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
