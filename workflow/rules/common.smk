# The checked settings, and the functions that the rules share.

import sys
from pathlib import Path

from psimf.cohort.steps import step_tables
from psimf.core.errors import InputError
from psimf.pipeline.caches import relocate_unwritable_caches
from psimf.pipeline.copy_plan import DATABASES
from psimf.pipeline.graph import JobGraph
from psimf.pipeline.layout import (
    ANALYSIS,
    COPY_FACTS,
    MAIN,
    RESTRICTED,
    RESULTS,
    SYNTHETIC_COPY,
    wildcard_of,
)
from psimf.pipeline.plan import Plan
from psimf.pipeline.rule_defaults import complete_rules, growing
from psimf.pipeline.running.session import supervise, targets_of
from psimf.pipeline.settings_files import read as check_settings_file

relocate_unwritable_caches(Path.cwd())
try:
    for config_file in workflow.configfiles:
        check_settings_file(Path(config_file))
    plan = Plan(config)
except InputError as error:
    sys.exit(f"psimf: {error}")

graph = JobGraph()
end_of_rules = complete_rules(workflow, graph, mem_mb=growing(2000), runtime=growing(15))
supervise(workflow, graph, plan)

# Snakemake prints params and puts them in its report, so the private paths travel here instead.
config["copies"] = {
    name: {"files": copy.files, "settings": copy.extract_settings}
    for name, copy in plan.copies.items()
}
settings = plan.main
config["clustering_to_compile"] = settings["method"]["clustering"]
WINDOW_HOURS = settings["staging"]["window_hours"]
KERNELS = "results/restricted/kernels.txt"


wildcard_constraints:
    source=f"({'|'.join(map(wildcard_of, DATABASES))})",
    analysis="[A-Za-z0-9_-]+",
    combination="[S0-9+-]+",
    fingerprint="[a-z]+",
    table="[A-Za-z_]+",


def each_source(patterns):
    return expand(patterns, source=[wildcard_of(name) for name in plan.copies])


def each_combination(pattern):
    return expand(pattern, combination=settings["combinations"], allow_missing=True)


def all_extracts(wildcards):
    copy = plan.copy_of(wildcards)
    return copy.extracts(*copy.tables)


def step_extracts(step):
    def paths(wildcards):
        copy = plan.copy_of(wildcards)
        return copy.extracts(*step_tables(copy.source, step, plan.params(wildcards.analysis, step)))

    return unpack(paths)


def dictionaries(wildcards):
    copy = plan.copy_of(wildcards)
    return copy.extracts(*copy.database.tables[wildcards.table].reads)


def synthetic_copy(wildcards):
    return SYNTHETIC_COPY if plan.copy_of(wildcards).is_synthetic else []


def step_settings(step):
    return lambda wildcards: plan.params(wildcards.analysis, step)


def step_output(step, name):
    return lambda wildcards: plan.path(wildcards.analysis, step, name)


def main_first(wildcards):
    """A priority: Table 1 comes before the variants."""
    return 10 if wildcards.analysis == "main" else 0


def shared(path, category):
    """An output that `snakemake --report` may hold, with the caption of its name."""
    name = Path(path).stem
    labels = {"name": name.replace("_", " "), "format": Path(path).suffix[1:]}
    if "{source}" in path:
        labels["folder"] = RESULTS
    return report(path, caption=f"../report/{name}.rst", category=category, labels=labels)


def shared_table(name, category):
    return shared(f"{RESULTS}/{name}.csv", category)


def shared_figure(name, category):
    return [shared(f"{RESULTS}/figures/{name}.png", category), f"{RESULTS}/figures/{name}.pdf"]


def figure_of_each(name, category):
    """A figure for each combination."""
    path = f"{RESULTS}/figures/{name}/{{combination}}"
    labels = {"name": f"{name} of {{combination}}", "format": "png", "folder": RESULTS}
    caption = f"../report/{name}_figure.rst"
    return [report(f"{path}.png", caption=caption, category=category, labels=labels), f"{path}.pdf"]


def figures_of(name, **source):
    path = f"{RESULTS}/figures/{name}/{{combination}}.png"
    return expand(path, **source, combination=settings["combinations"], allow_missing=True)


def check_outputs(wildcards):
    checks = plan.wanted_checks(targets_of(workflow))
    figures = [f"figures/{check}.png" for check in checks if check != "detectable"]
    return [f"{RESULTS}/{name}" for name in (*(f"{check}.csv" for check in checks), *figures)]
