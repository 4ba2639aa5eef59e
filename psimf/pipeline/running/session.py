"""The steps around Snakemake's execution of the jobs."""

import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.exceptions import LockException
from snakemake.logging import logger

from psimf.core.errors import InputError
from psimf.pipeline.graph import JobGraph
from psimf.pipeline.guard import refuse_to_replace
from psimf.pipeline.plan import Plan
from psimf.pipeline.renewal import Renewal, force
from psimf.pipeline.running import CALM, closing
from psimf.pipeline.running.schedulers import adapt_commands, cancel_every_job
from psimf.pipeline.running.warm_jobs import fork_local_jobs
from psimf.pipeline.running.watcher import Watcher

_MOST_LINES = 47  # make adds three when it installs
_WARNINGS_SHOWN = 2


def supervise(workflow: Any, graph: JobGraph, plan: Plan) -> None:
    """Snakemake's onstart comes too late for this, and it calls no hook if no job is due."""
    execute = workflow.execute

    def supervised(**arguments: Any) -> None:
        try:
            renewal = Renewal(graph, _own_targets(workflow, graph))
            if renewal.reads_data:
                refuse_to_replace(plan.left_out)
        except InputError as error:
            sys.exit(f"psimf: {error}")
        force(workflow, graph, renewal.outdated())
        cancel_every_job()
        notices = [*plan.notices, *filter(None, [adapt_commands(arguments["executor_settings"])])]
        for notice in notices:
            print(f"psimf: {notice}", file=sys.stderr)
        executor = arguments["executor_plugin"]
        is_pending = workflow.remote_execution_settings.immediate_submit
        if executor.common_settings.dryrun_exec or executor.name == "touch" or is_pending:
            execute(**arguments)
        else:
            _Session(workflow, graph, plan, renewal).run(lambda: execute(**arguments), notices)

    if workflow.is_main_process:  # and not in a job on a cluster
        workflow.execute = supervised


def targets_of(workflow: Any) -> list[str]:
    """Names of rules, and paths from the working directory."""
    settings = workflow.dag_settings
    targets = [*(settings.targets or [workflow.default_target]), *settings.forcerun]
    return [Path(os.path.relpath(target)).as_posix() for target in targets]


def _own_targets(workflow: Any, graph: JobGraph) -> list[str]:
    """A target of a workflow built on ours may need any of our results."""
    others = [rule for rule in workflow.rules if rule not in graph.rules]
    targets = targets_of(workflow)
    if any(t == rule.name or rule.is_producer(t) for t in targets for rule in others):
        targets.append(graph.rules[-1].name)  # all
    return targets


class _Session:
    def __init__(self, workflow: Any, graph: JobGraph, plan: Plan, renewal: Renewal) -> None:
        self._workflow, self._plan, self._renewal = workflow, plan, renewal
        self._terminal = [h for h in logger.handlers if h.name == "DefaultStreamHandler"]
        self._is_calm = CALM in os.environ and bool(self._terminal)
        lines = 12 if len(plan.copies) == 1 else 4
        shows_progress = self._is_calm and not {"all", "progress"} & {
            str(part) for part in workflow.output_settings.quiet or ()
        }
        self._watcher = Watcher(workflow, lines if shows_progress else 0)
        self._statuses = fork_local_jobs({rule.name for rule in graph.rules})
        self._lines_used = 0

    def run(self, execute: Callable[[], None], notices: list[str]) -> None:
        self._lines_used += len(notices)
        try:
            self._watch(execute)
        except LockException:
            sys.exit(
                "psimf: Another run is using this folder, or one was killed. If none is running, "
                "run psimf run --unlock (or make ARGS=--unlock), and then this command again."
            )
        except Exception:
            if self._workflow.scheduler is None:  # no job began, and Snakemake will say why
                raise
            if self._renewal.has_begun_replacing():
                self._tidy()
            if not self._explain_failure() or not self._is_calm:
                raise
            sys.exit(1)
        for notice in [] if self._is_calm else notices:  # they have scrolled away
            self._say(f"psimf: {notice}")
        if self._is_calm and not self._watcher.has_run_jobs:
            self._say("Nothing to be done: the results are up to date.")
        self._tidy()
        if not self._workflow.execution_settings.no_hooks:
            room = _MOST_LINES - self._lines_used if self._is_calm else sys.maxsize
            if self._renewal.simulates:
                print(closing.simulations())
            if self._renewal.reads_data:
                print(closing.answers(self._plan.copies, room - self._renewal.simulates))

    def _watch(self, execute: Callable[[], None]) -> None:
        logger.addHandler(self._watcher)
        for handler in self._terminal if self._is_calm else []:
            handler.setLevel(logging.CRITICAL)
        try:
            execute()
        finally:
            self._lines_used += self._watcher.finish()
            logger.removeHandler(self._watcher)
            for handler in self._terminal:
                handler.setLevel(logging.NOTSET)
            warnings = list(dict.fromkeys(self._watcher.warnings)) if self._is_calm else []
            for warning in warnings[:_WARNINGS_SHOWN]:
                self._say(f"Snakemake: {' '.join(warning.split())}")

    def _tidy(self) -> None:
        if note := self._renewal.remove_leftovers(spared=self._plan.input_files):
            self._say(f"psimf: {note}")

    def _explain_failure(self) -> bool:
        """False if the cause lies outside psimf's jobs, so that Snakemake must give it."""
        watcher = self._watcher
        if not watcher.failures and self._is_calm and not watcher.was_interrupted:
            for text in watcher.errors[:1]:
                self._say(text)
        if watcher.was_interrupted:
            self._say("psimf: Interrupted. The same command goes on from here.")
        elif watcher.failures:
            self._say(closing.failure_lines(watcher.failures, self._statuses))
        return watcher.was_interrupted or bool(watcher.failures)

    def _say(self, text: str) -> None:
        self._lines_used += len(text.splitlines())
        print(text, file=sys.stderr, flush=True)
