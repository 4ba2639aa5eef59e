"""What psimf adds to Snakemake: the parts that all rules share, and the steps around a run."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError
from psimf.pipeline.graph import SIGNATURE, JobGraph
from psimf.pipeline.guard import refuse_to_replace
from psimf.pipeline.layout import RESULTS
from psimf.pipeline.plan import Plan
from psimf.pipeline.renewal import Renewal, force
from psimf.pipeline.settings import workflow_folder


def growing(first: int) -> Callable[..., int]:
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


def complete_rules(workflow: Any, graph: JobGraph, **resources: Any) -> None:
    """Give each later rule with a script its log, environment, signature and usual resources."""
    define = workflow.rule

    def rule(**where: Any) -> Callable[[Any], Any]:
        def decorate(info: Any) -> Any:
            if not info.script:
                return define(**where)(info)
            changes = workflow.modifier.ruleinfo_overwrite  # of `use rule ... with`
            giver = changes if changes and changes.resources else info
            workflow.resources(**resources | (giver.resources[1] if giver.resources else {}))(giver)
            workflow.conda(str(workflow_folder() / "environment.yml"))(info)
            function = define(**where)(info)
            made = workflow.get_rule(info.name or where["name"])
            made.log_modifier = made.output_modifier
            made.set_log(_log_of(made))
            made.set_params(**{SIGNATURE: lambda w: graph.job(made, dict(w.items())).signature})
            return function

        return decorate

    workflow.rule = rule


def _log_of(rule: Any) -> str:
    folder = RESULTS if "source" in rule.wildcard_names else "results"
    own = [f"{{{name}}}" for name in rule.wildcard_names - {"source"}]
    own.sort(key=lambda wildcard: rule.output[0].index(wildcard[:-1]))
    return f"{folder}/logs/{rule.name}{'/' if own else ''}{'.'.join(own)}.log"


def keep_results_current(workflow: Any, graph: JobGraph, plan: Plan) -> None:
    """Snakemake's own onstart comes too late for this, and not at all if no job is due."""
    execute = workflow.execute

    def execute_and_tidy(**arguments: Any) -> Any:
        try:
            every_target = [rule.name for rule in workflow.rules if rule.norun]
            renewal = Renewal(graph, targets_of(workflow), every_target)
            if renewal.reads_data:
                refuse_to_replace(plan.left_out)
        except InputError as error:
            sys.exit(f"psimf: {error}")
        force(workflow, renewal.outdated())
        succeeded = False
        try:
            execute(**arguments)
            succeeded = True
        finally:
            if _ran_jobs_to_their_end(workflow) and (succeeded or renewal.has_begun_replacing()):
                renewal.remove_leftovers(spared=plan.input_files)

    if workflow.is_main_process:  # and not in a job on a cluster
        workflow.execute = execute_and_tidy


def targets_of(workflow: Any) -> list[str]:
    """Names of rules, and paths from the working directory."""
    settings = workflow.dag_settings
    targets = [*(settings.targets or [workflow.default_target]), *settings.forcerun]
    return [Path(os.path.relpath(target)).as_posix() for target in targets]


def _ran_jobs_to_their_end(workflow: Any) -> bool:
    is_pretence = workflow.dryrun or workflow.touch
    is_pending = workflow.remote_execution_settings.immediate_submit
    return workflow.scheduler is not None and not is_pretence and not is_pending
