# The checked settings, and the functions that the rules share.

import os
import sys
from contextlib import contextmanager
from pathlib import Path

from psimf.cohort.features import is_staged
from psimf.cohort.steps import step_tables
from psimf.core.errors import InputError
from psimf.pipeline.layout import ANALYSIS, DATASET_FACTS, LOGS, MAIN, RESTRICTED, RESULTS
from psimf.pipeline.layout import SYNTHETIC_DATASET, relocate_unwritable_caches, wildcard_of
from psimf.pipeline.own_code import code_digest, files_digest, own_code_digests
from psimf.pipeline.plan import DATABASES, Plan, refuse_to_replace
from psimf.pipeline.job import CALM
from psimf.pipeline.schedulers import register_executors
from psimf.pipeline.settings_files import read as check_settings_file
from psimf.study.labels import is_detailed, words_of
from psimf.selective.settings import EXACT_CLUSTERINGS


@contextmanager
def without_traceback():
    try:
        yield
    except InputError as error:
        sys.exit(f"psimf: {error}")


relocate_unwritable_caches(Path.cwd())
register_executors()
with without_traceback():
    for config_file in workflow.configfiles:
        check_settings_file(Path(config_file))
    plan = Plan(config)
for notice in plan.notices:
    print(f"psimf: {notice}", file=sys.stderr)

# Snakemake prints params and puts them in its report, so the private paths travel here instead.
config["datasets"] = {
    name: {"files": dataset.files, "settings": dataset.extract_settings}
    for name, dataset in plan.datasets.items()
}
config["study"] = plan.shareable_settings
settings = plan.main
STRATUM = words_of(settings).stratum
WINDOW_HOURS = settings["staging"]["window_hours"]


wildcard_constraints:
    source=f"({'|'.join(map(wildcard_of, DATABASES))})",
    analysis="[A-Za-z0-9_-]+",
    combination="[A-Za-z0-9_+-]+",
    fingerprint="[a-z]+",
    table="[A-Za-z_]+",


def growing(first):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


def each_source(patterns):
    return expand(patterns, source=[wildcard_of(name) for name in plan.datasets])


def each_combination(pattern):
    return expand(pattern, combination=settings["combinations"], allow_missing=True)


@without_traceback()
def dataset_of(wildcards):
    """Only a target that needs data gets here, so only such a run must give every path."""
    refuse_to_replace(plan.left_out)
    return plan.dataset_of(wildcards)


def step_extracts(step):
    def paths(wildcards):
        dataset = dataset_of(wildcards)
        tables = step_tables(dataset.source, step, plan.params(wildcards.analysis, step))
        return {table: dataset.extracts[table] for table in tables}

    return paths


def long_extracts(wildcards):
    dataset = dataset_of(wildcards)
    return [dataset.extracts[table] for table in dataset.long_tables]


def synthetic_dataset(wildcards):
    return SYNTHETIC_DATASET if dataset_of(wildcards).is_synthetic else []


def step_settings(step):
    return lambda wildcards: plan.params(wildcards.analysis, step)


def step_output(step, name):
    return lambda wildcards: plan.path(wildcards.analysis, step, name)


def main_first(wildcards):
    """A priority: Table 1 comes before the variants."""
    return 10 if wildcards.analysis == "main" else 0


def compiled(kernels):
    """The input of a job that needs the kernels of "verdict", or of an exact clustering."""
    return f"results/restricted/kernels/{kernels}.{code_digest('fitting_jobs')}.txt"


def clustering_of(analysis):
    """Any other clustering needs just the embedding's kernels, which come with the default's."""
    clustering = plan.params(analysis, "test")["method"]["clustering"]
    return clustering if clustering in EXACT_CLUSTERINGS else "energy"


def sampler_threads(wildcards):
    """An exact test takes seconds, but a sampled one clusters thousands of times."""
    method = plan.params(wildcards.analysis, "test")["method"]
    return 1 if method["clustering"] in EXACT_CLUSTERINGS and method["inference"] == "auto" else 4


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
    outputs = []
    for combination in settings["combinations"]:
        path = f"{RESULTS}/figures/{name}/{combination}"
        labels = {"name": f"{name} of {combination}", "format": "png", "folder": RESULTS}
        caption = f"../report/{name}_figure.rst"
        png = report(f"{path}.png", caption=caption, category=category, labels=labels)
        outputs += [png, f"{path}.pdf"]
    return outputs


def targets():
    """What the user asked for, from the settings object of Snakemake's API."""
    return [*(workflow.dag_settings.targets or ["all"]), *workflow.dag_settings.forcerun]
