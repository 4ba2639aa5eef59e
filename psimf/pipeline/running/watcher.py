"""Follow a run through Snakemake's log records."""

import logging
import re
import time
from typing import Any

from psimf.pipeline.layout import source_of
from psimf.pipeline.ledger import job_name
from psimf.pipeline.running.display import Display
from psimf.pipeline.running.forecast import Step
from psimf.pipeline.running.pace import clear_pace, read_pace
from psimf.sources.registry import SOURCES

_LONG_MINUTES = 60  # a rule that asks for this much time may need a good part of it
_INTERRUPTED = ("Terminating processes on user request", "Will exit after finishing")
_UNSPOKEN = ("source", "fingerprint", "chunks")


class Watcher(logging.Handler):
    """Notes the failures, and with `lines` above 0 shows the progress."""

    def __init__(self, workflow: Any, lines: int) -> None:
        super().__init__()
        self._workflow, self._lines = workflow, lines
        self._jobs: dict[int, Any] = {}
        self._steps: dict[int, Step] = {}
        self._display: Display | None = None
        # By log: the step's title, and what the scheduler said.
        self.failures: dict[str, tuple[str, str]] = {}
        self.warnings: list[str] = []
        self.errors: list[str] = []
        self.was_interrupted = False

    @property
    def has_run_jobs(self) -> bool:
        return bool(self._jobs)

    def emit(self, record: logging.LogRecord) -> None:
        facts = vars(record)
        event = getattr(facts.get("event"), "value", None)
        if event == "job_started" and not self._jobs:
            self._begin()
        elif event == "job_info" and (step := self._steps.get(facts["jobid"])):
            clear_pace(_name(self._jobs[facts["jobid"]]))
            step.began, step.share, step.seconds_left = time.monotonic(), 0, None
        elif event == "job_finished" and (step := self._steps.get(facts["job_id"])):
            step.ended = time.monotonic()
            self.failures.pop(str(self._jobs[facts["job_id"]].log[0]), None)  # after a retry
            clear_pace(_name(self._jobs[facts["job_id"]]))
        elif event in ("job_error", "group_error"):
            for failure in facts.get("job_error_info", [facts]):
                self._note_failure(failure["jobid"], failure["rule_msg"] or "")
        elif str(record.msg).startswith(_INTERRUPTED):
            self.was_interrupted = True
        elif record.levelno >= logging.WARNING:
            found = self.warnings if record.levelno == logging.WARNING else self.errors
            found.append(record.getMessage())
            if missing := re.search(r"Job (\d+) +completed successfully, but", found[-1]):
                self._note_failure(int(missing[1]), "")  # a job that the scheduler has forgotten

    def finish(self) -> int:
        """Clear the display, and return the number of lines that it has left behind."""
        if self._display is None:
            return 0
        self._display.close()
        return self._display.lines_printed

    def _note_failure(self, number: int, said: str) -> None:
        if step := self._steps.get(number):
            step.began = None
            self.failures[str(self._jobs[number].log[0])] = step.title, said

    def _begin(self) -> None:
        workflow, dag = self._workflow, self._workflow.dag
        self._jobs = {dag.jobid(job): job for job in dag.needrun_jobs() if job.log}
        self._steps = {number: _step(job) for number, job in self._jobs.items()}
        if self._lines and self._steps:
            cores = workflow.cores if workflow.local_exec else workflow.nodes
            steps = list(self._steps.values())
            self._display = Display(steps, self._read_paces, cores or 1, self._lines)

    def _read_paces(self) -> None:
        for number, step in self._steps.items():
            if step.is_running and (pace := read_pace(_name(self._jobs[number]))):
                step.share, step.seconds_left = pace


def _name(job: Any) -> str:
    return job_name(job.rule.name, job.wildcards_dict.items())


def _step(job: Any) -> Step:
    rule, values = job.rule, job.wildcards_dict
    words = [v for name, v in values.items() if name not in _UNSPOKEN and v != "main"]
    if values.get("source"):
        words.insert(0, SOURCES[source_of(values["source"])].database.name)
    title = (rule.docstring or rule.name).strip().splitlines()[0]
    # Combinations and chunks are alike; tables, checks, variants and studies are not.
    kind = [v for name, v in values.items() if name not in ("combination", "chunk")]
    return Step(
        title=f"{title} ({', '.join(words)})" if words else title,
        kind=" ".join([rule.name, *kind]),
        may_be_long=job.resources.get("runtime", 0) >= _LONG_MINUTES,
        threads=job.threads,
    )
