"""The parts that all rules share, so that a rule shows only what is its own."""

from collections.abc import Callable
from typing import Any

from psimf.pipeline.graph import SIGNATURE, JobGraph
from psimf.pipeline.layout import RESULTS
from psimf.pipeline.paths import workflow_folder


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
