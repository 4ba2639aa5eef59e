# The tables and the figures. These jobs stay off the cluster.

DATASET = {"dataset_facts": DATASET_FACTS, "counts": [f"{MAIN}/cohort.json", f"{MAIN}/stays.json"]}
FITS = DATASET | {
    "verdicts": rules.verdict.output.summary,
    "stays": f"{MAIN}/stays.parquet",
    "embedding": f"{MAIN}/embedding.parquet",
    "clusters": plan.tests(ending="parquet"),
    "subtypes": each_combination(f"{MAIN}/subtypes/{{combination}}.parquet"),
    "classes": f"{MAIN}/classes.parquet",
}
# A saved model records these, so that another site learns where its own differ.
COHORT_SETTINGS = plan.params("main", "cohort") | plan.params("main", "stages")
COHORT_SETTINGS["outcomes"] = settings["outcomes"]


use rule job as table1 with:
    input:
        CURRENT,
        **DATASET,
        tests=plan.tests(),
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
    params:
        job="describing_jobs:table1",


use rule job as describe_cohort with:
    input:
        CURRENT,
        **DATASET,
        stays=f"{MAIN}/stays.parquet",
    output:
        trajectories=multiext(f"{RESTRICTED}/trajectories", ".png", ".pdf"),
        stages=f"{RESTRICTED}/stages.parquet",
        curves=f"{RESTRICTED}/curves.parquet",
    log:
        f"{LOGS}/describe_cohort.log",
    localrule: True
    params:
        job="describing_jobs:describe_cohort",


TABLES = (
    f"value_counts subtype_curves class_pairs survival curve_endings feature_shares axis_risks "
    f"subtype_characteristics subtypes_by_{STRATUM} clusters_by_{STRATUM}"
).split()
TABLES += ["stage_criteria"] * is_staged(settings["staging"])
TABLES += ["score_characteristics", "splines", "added_value"] * is_detailed(settings)
TABLES += ["subgroups"] * bool(settings["outcomes"]["subgroups"])
TABLES += ["class_characteristics", f"classes_by_{STRATUM}", "early"] * HAS_CLASSES
TABLES += "class_models class_curves class_alternatives class_estimates grolts".split() * IS_FITTING
# Only the results say how many figures these hold.
FIT_FIGURES = ["axes", "classes"] + ["fitted"] * IS_FITTING
FIGURE_FOLDERS = ["risks"] + ["other_classes"] * IS_FITTING
FIGURE_FOLDERS += ["splines", "subgroups", "early", "incidence"] * is_detailed(settings)


# These need no outcome, so they are drawn while the regressions run.
use rule job as draw_fits with:
    input:
        CURRENT,
        **FITS,
        described=rules.judge_classes.output.summary,
    output:
        shared_figure("attrition", "Cohort"),
        shared_figure(f"{STRATUM}_means", "Curves"),
        shared_figure("cluster_means", "Curves"),
        figure_of_each("subtypes", "Subtypes"),
        [directory(f"{RESULTS}/figures/{name}") for name in FIT_FIGURES],
    log:
        f"{LOGS}/draw_fits.log",
    localrule: True
    params:
        job="describing_jobs:draw_fits",


use rule job as describe_groups with:
    input:
        CURRENT,
        **FITS,
        models=rules.verdict.output.model,
        described=rules.judge_classes.output.summary,
    output:
        [f"{RESULTS}/{name}.csv" for name in TABLES],
        [f"{RESULTS}/{name}.md" for name in ["subtypes", *["classes"] * HAS_CLASSES]],
        [shared_table(name, "Cohort") for name in ("attrition", "matched_codes", "characteristics")],
        [shared_table(name, "Subtypes") for name in ("subtypes", "axes", "classes")],
        [shared_table(name, "Outcomes") for name in ("outcomes", "prediction")],
        shared_figure("survival", "Outcomes"),
        [directory(f"{RESULTS}/figures/{name}") for name in FIGURE_FOLDERS],
        [f"{RESTRICTED}/survival.{form}" for form in ("png", "pdf") * is_detailed(settings)],
        models=each_combination(f"{RESULTS}/models/{{combination}}.json"),
        unmasked=f"{RESTRICTED}/outcomes.csv",
        summary=f"{MAIN}/summaries/results.json",
    log:
        f"{LOGS}/describe_groups.log",
    priority: 5
    localrule: True
    params:
        job="describing_jobs:describe_groups",
        cohort_settings=COHORT_SETTINGS,
