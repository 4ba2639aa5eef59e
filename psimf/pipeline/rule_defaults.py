"""The parts that all rules share, so that a rule shows only what is its own."""

from collections.abc import Callable
from typing import Any

from psimf.pipeline.graph import SIGNATURE, JobGraph
from psimf.pipeline.layout import RESULTS
from psimf.pipeline.paths import workflow_folder


def growing(first: int) -> Callable[..., int]:
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


def complete_rules(workflow: Any, graph: JobGraph, **resources: Any) -> Callable[[], None]:
    """Give each rule with a script its log, environment, signature and usual resources.

    Returns a function that ends this, so that the rules of a workflow built on ours stay its own.
    """
    define = workflow.rule

    def rule(**where: Any) -> Callable[[Any], Any]:
        def decorate(info: Any) -> Any:
            if info.script:
                changes = workflow.modifier.ruleinfo_overwrite  # of `use rule ... with`
                giver = changes if changes and changes.resources else info
                own = giver.resources[1] if giver.resources else {}
                workflow.resources(**resources | own)(giver)
                workflow.conda(str(workflow_folder() / "environment.yml"))(info)
            before = set(workflow.rules)
            function = define(**where)(info)
            for made in set(workflow.rules) - before:
                graph.rules.append(made)
                if info.script:
                    _add_log_and_signature(made, graph)
            return function

        return decorate

    workflow.rule = rule
    return lambda: setattr(workflow, "rule", define)


def _add_log_and_signature(rule: Any, graph: JobGraph) -> None:
    rule.log_modifier = rule.output_modifier
    rule.set_log(_log_of(rule))
    rule.set_params(**{SIGNATURE: lambda values: graph.job(rule, dict(values.items())).signature})


def _log_of(rule: Any) -> str:
    folder = RESULTS if "source" in rule.wildcard_names else "results"
    own = [f"{{{name}}}" for name in rule.wildcard_names - {"source"}]
    own.sort(key=lambda wildcard: rule.output[0].index(wildcard[:-1]))
    return f"{folder}/logs/{rule.name}{'/' if own else ''}{'.'.join(own)}.log"
