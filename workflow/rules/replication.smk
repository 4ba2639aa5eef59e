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


use rule short_job as apply_models with:
    input:
        CURRENT,
        **FITS,
        models=[] if saved_models else FIRST_MODELS,
    output:
        comparisons=f"{MAIN}/replication.json",
        labels=each_combination(f"{MAIN}/frozen/{{combination}}.parquet"),
        figure=figure_of_each("replication", "Replication"),
        classes=directory(f"{RESULTS}/figures/validation"),
    log:
        f"{LOGS}/apply_models.log",
    params:
        job="describing_jobs:apply_models",
        cohort_settings=COHORT_SETTINGS,
        digests=saved_models and saved_models.digests,


use rule job as replication with:
    input:
        CURRENT,
        comparisons=COMPARISONS,
    output:
        expand("results/validation{table}.csv", table=["", "_curves", "_prediction"]),
        csv=shared("results/replication.csv", "Replication"),
        markdown="results/replication.md",
        hospitals="results/replication_hospitals.csv",
        outcomes="results/replication_outcomes.csv",
    log:
        "results/logs/replication.log",
    localrule: True
    params:
        job="describing_jobs:replication",
