# The first source's models, or saved ones, frozen and applied to each other source.

from psimf.pipeline.layout import located
from psimf.pipeline.saved_models import find_saved_models

with without_traceback():
    saved_models = find_saved_models(settings)
config["saved_models"] = saved_models.paths if saved_models else None
SECOND_SOURCES = [wildcard_of(name) for name in list(plan.datasets)[0 if saved_models else 1 :]]
FIRST_MODELS = each_combination(
    f"{located(RESULTS, [*plan.datasets][0])}/models/{{combination}}.json"
)
COMPARISONS = expand(f"{MAIN}/replication.json", source=SECOND_SOURCES)


rule apply_models:
    """Applying the frozen models"""
    input:
        CURRENT,
        **GROUPINGS,
        counts=COUNTS,
        models=[] if saved_models else FIRST_MODELS,
        verdicts=VERDICTS,
        dataset_facts=DATASET_FACTS,
    output:
        comparisons=f"{MAIN}/replication.json",
        labels=each_combination(f"{MAIN}/frozen/{{combination}}.parquet"),
    log:
        f"{LOGS}/apply_models.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=growing(2000),
        runtime=growing(15),
    params:
        combinations=settings["combinations"],
        window_hours=WINDOW_HOURS,
        cohort_settings=COHORT_SETTINGS,
        digests=saved_models and saved_models.digests,
    script:
        "../../scripts/apply_models.py"


rule replication_figure:
    """Drawing the replication"""
    input:
        CURRENT,
        comparisons=f"{MAIN}/replication.json",
    output:
        figure=figure_of_each("replication", "Replication"),
    log:
        f"{LOGS}/replication_figure.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        combinations=settings["combinations"],
    script:
        "../../scripts/replication_figure.py"


rule replication:
    """Comparing the sources"""
    input:
        CURRENT,
        comparisons=COMPARISONS,
    output:
        csv=shared("results/replication.csv", "Replication"),
        markdown="results/replication.md",
        hospitals="results/replication_hospitals.csv",
        outcomes="results/replication_outcomes.csv",
    log:
        "results/logs/replication.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../../scripts/replication.py"
