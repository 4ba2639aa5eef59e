# The tables and the figures. These jobs are small, and stay off the cluster.

COUNTS = [f"{MAIN}/cohort.json", f"{MAIN}/stays.json"]
GROUPINGS = {
    "stays": f"{MAIN}/stays.parquet",
    "embedding": f"{MAIN}/embedding.parquet",
    "clusters": plan.tests(ending="parquet"),
    "subtypes": each_combination(f"{MAIN}/subtypes/{{combination}}.parquet"),
    "classes": f"{MAIN}/classes.parquet",
}
# A saved model records these, so that another site learns where its own differ.
COHORT_SETTINGS = plan.params("main", "cohort") | plan.params("main", "stages")
COHORT_SETTINGS["outcomes"] = settings["outcomes"]


rule table1:
    """Writing Table 1"""
    input:
        CURRENT,
        tests=plan.tests(),
        counts=COUNTS,
        dataset_facts=DATASET_FACTS,
    output:
        csv=shared_table("table1", "Table 1"),
        markdown=f"{RESULTS}/table1.md",
        latex=f"{RESULTS}/table1.tex",
        diagnostics=shared_table("diagnostics", "Checks"),
        splits=f"{RESULTS}/splits.csv",
    log:
        f"{LOGS}/table1.log",
    priority: 10
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../../scripts/table1.py"


rule describe_cohort:
    """Describing the cohort"""
    input:
        CURRENT,
        stays=f"{MAIN}/stays.parquet",
        counts=COUNTS,
        dataset_facts=DATASET_FACTS,
    output:
        attrition=shared_table("attrition", "Cohort"),
        codes=shared_table("matched_codes", "Cohort"),
        value_counts=f"{RESULTS}/value_counts.csv",
        criteria=[f"{RESULTS}/stage_criteria.csv"] * is_staged(settings["staging"]),
        chart=shared_figure("attrition", "Cohort"),
        means=shared_figure(f"{STRATUM}_means", "Curves"),
        trajectories=multiext(f"{RESTRICTED}/trajectories", ".png", ".pdf"),
        stages=f"{RESTRICTED}/stages.parquet",
        curves=f"{RESTRICTED}/curves.parquet",
        summary=f"{MAIN}/summaries/cohort.json",
    log:
        f"{LOGS}/describe_cohort.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        window_hours=WINDOW_HOURS,
    script:
        "../../scripts/describe_cohort.py"


rule describe_groups:
    """Describing the groups and their outcomes"""
    input:
        CURRENT,
        **GROUPINGS,
        counts=COUNTS,
        models=each_combination(f"{MAIN}/models/{{combination}}.json"),
        described=rules.judge_classes.output.summary,
        dataset_facts=DATASET_FACTS,
    output:
        outcomes=shared_table("outcomes", "Outcomes"),
        survival=f"{RESULTS}/survival.csv",
        figure=shared_figure("survival", "Outcomes"),
        unmasked=f"{RESTRICTED}/outcomes.csv",
        endings=f"{RESULTS}/curve_endings.csv",
        features=f"{RESULTS}/feature_shares.csv",
        characteristics=f"{RESULTS}/subtype_characteristics.csv",
        by_stratum=f"{RESULTS}/subtypes_by_{STRATUM}.csv",
        cluster_characteristics=shared_table("characteristics", "Cohort"),
        clusters_by_stratum=f"{RESULTS}/clusters_by_{STRATUM}.csv",
        class_characteristics=[f"{RESULTS}/class_characteristics.csv"] * HAS_CLASSES,
        classes_by_stratum=[f"{RESULTS}/classes_by_{STRATUM}.csv"] * HAS_CLASSES,
        axis_risks=f"{RESULTS}/axis_risks.csv",
        prediction=shared_table("prediction", "Outcomes"),
        risk_figures=figure_folders("risks"),
        prognoses=f"{MAIN}/summaries/prognoses.json",
        cluster_means=shared_figure("cluster_means", "Curves"),
        summary=f"{MAIN}/summaries/groups.json",
        models=each_combination(f"{RESULTS}/models/{{combination}}.json"),
    log:
        f"{LOGS}/describe_groups.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        combinations=settings["combinations"],
        window_hours=WINDOW_HOURS,
        cohort_settings=COHORT_SETTINGS,
    script:
        "../../scripts/describe_groups.py"
