# The checked settings, and the functions that the rules share.

import sys
import time
from pathlib import Path

from psimf import __version__
from psimf.core.errors import InputError
from psimf.pipeline.caches import relocate_unwritable_caches
from psimf.pipeline.closing import failure_message, success_message
from psimf.pipeline.plan import CHECKS, SYNTHETIC_COPY, Plan, wanted_checks
from psimf.pipeline.settings import refuse_repeated_keys

STARTED = time.time() - 2  # some file systems round times down
relocate_unwritable_caches(Path.cwd())
try:
    for config_file in workflow.configfiles:
        refuse_repeated_keys(config_file)
    plan = Plan(config)
except InputError as error:
    sys.exit(f"psimf: {error}")

# Snakemake prints params and puts them in its report, so the private paths travel here instead.
config["source_files"] = plan.files
settings = plan.main
ANALYSIS = "results/restricted/analyses/{analysis}"
MAIN = ANALYSIS.format(analysis="main")
COPY_FACTS = "results/restricted/copy.json"
KERNELS = f"results/restricted/kernels-{__version__}.txt"


wildcard_constraints:
    analysis="[A-Za-z0-9_-]+",
    combination="[S0-9+-]+",
    fingerprint="[a-z]+",
    table="[a-z_]+",


def growing(first):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


def step_settings(step):
    return lambda wildcards: plan.params(wildcards.analysis, step)


def step_output(step, name):
    return lambda wildcards: plan.path(wildcards.analysis, step, name)


def after_table1(wildcards):
    """Variants wait for the main answer."""
    return [] if wildcards.analysis == "main" else ancient("results/table1.csv")


def shared(path, category):
    """An output that `snakemake --report` may hold, with the caption of its name."""
    name = Path(path).stem
    labels = {"name": name.replace("_", " "), "format": Path(path).suffix[1:]}
    return report(path, caption=f"../report/{name}.rst", category=category, labels=labels)


def shared_figure(name, category):
    return [shared(f"results/figures/{name}.png", category), f"results/figures/{name}.pdf"]


def check_outputs(wildcards):
    patterns = ["results/{check}.csv", "results/figures/{check}.png"]
    return expand(patterns, check=wanted_checks(workflow.dag_settings.targets))
