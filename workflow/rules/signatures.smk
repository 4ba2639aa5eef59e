# The inputs that renew a rule when its settings, its data or the code change.

from psimf.pipeline.layout import SIGNATURES, source_of
from psimf.pipeline.renewal import ANSWERS_STEP, PAGE_STEP, SIMULATIONS_STEP, Renewal, trigger

renewal = Renewal()
# An input of all rules that make tables or figures, so that any change of the settings renews them.
CURRENT = SIGNATURES.format(step=ANSWERS_STEP)


def due_if(is_due, name):
    """An input that makes its job run if it is due, and otherwise has no effect."""
    # Never mark a rule's output as ancient: Snakemake may then skip jobs that follow that rule.
    path = trigger(name, is_due)
    return path if is_due else ancient(path)


def step_name(step, source, analysis="main"):
    """The variants are renewed together."""
    return f"{source}.{step if analysis == 'main' else 'variants'}"


def signature_of(step):
    """The input that renews a slow step when its own settings change; `step` may be a wildcard."""

    def path(wildcards):
        source, analysis = source_of(wildcards.source), wildcards.get("analysis", "main")
        return SIGNATURES.format(step=step_name(step.format(**wildcards), source, analysis))

    return path


def before_removing(wildcards):
    """A step is cleared only when its inputs are there, so that a failed run removes little."""
    if wildcards.step == ANSWERS_STEP:
        return [*each_source(plan.tests()), *expand(SIGNATURES, step=ANALYSIS_STEPS)]
    if wildcards.step == PAGE_STEP:
        return CURRENT
    if wildcards.step == SIMULATIONS_STEP:
        return REPLICATES
    source = wildcards.step.partition(".")[0]
    return [] if source == "study" else DATASET_FACTS.format(source=wildcard_of(source))


def files_of(own_rules, **wildcards):
    """The outputs and logs of these rules, for every combination."""
    patterns = [str(path) for own in own_rules for path in (*own.output, *own.log)]
    return expand(patterns, combination=settings["combinations"], **wildcards)
