# The first source's models, or saved ones, frozen and applied to each other source.

from psimf.pipeline.layout import located
from psimf.pipeline.saved_models import find_saved_models

try:
    saved_models = find_saved_models(settings)
except InputError as error:
    sys.exit(f"psimf: {error}")
config["saved_models"] = saved_models.paths if saved_models else None
SECOND_SOURCES = [wildcard_of(name) for name in list(plan.copies)[0 if saved_models else 1 :]]
FIRST_MODELS = each_combination(
    f"{located(RESULTS, [*plan.copies][0])}/models/{{combination}}.json"
)
COMPARISONS = expand(f"{MAIN}/replication.json", source=SECOND_SOURCES)


rule apply_models:
    """Applying the frozen models"""
    input:
        **GROUPINGS,
        counts=COUNTS,
        kernels=VERDICT_KERNELS,
        models=[] if saved_models else FIRST_MODELS,
        verdicts=VERDICTS,
        copy_facts=COPY_FACTS,
    output:
        comparisons=f"{MAIN}/replication.json",
        labels=each_combination(f"{MAIN}/frozen/{{combination}}.parquet"),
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
        comparisons=f"{MAIN}/replication.json",
    output:
        figure=figure_of_each("replication", "Replication"),
    localrule: True
    script:
        "../../scripts/replication_figure.py"


rule replication:
    """Comparing the sources"""
    input:
        comparisons=COMPARISONS,
    output:
        csv=shared("results/replication.csv", "Replication"),
        markdown="results/replication.md",
        hospitals="results/replication_hospitals.csv",
        outcomes="results/replication_outcomes.csv",
    localrule: True
    script:
        "../../scripts/replication.py"
