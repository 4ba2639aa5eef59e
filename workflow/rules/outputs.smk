# The tables, the figures and the page. These jobs are small, and stay off the cluster.


rule table1:
    """Writing Table 1"""
    input:
        tests=plan.tests(),
        copy_facts=COPY_FACTS,
    output:
        csv=shared_table("table1", "Table 1"),
        markdown=f"{RESULTS}/table1.md",
        latex=f"{RESULTS}/table1.tex",
        diagnostics=shared_table("diagnostics", "Checks"),
        splits=f"{RESULTS}/splits.csv",
    priority: 10
    localrule: True
    params:
        window_hours=WINDOW_HOURS,
    script:
        "../../scripts/table1.py"


rule describe_cohort:
    """Describing the cohort"""
    input:
        stays=f"{MAIN}/stays.parquet",
        counts=[f"{MAIN}/cohort.json", f"{MAIN}/stays.json"],
        copy_facts=COPY_FACTS,
    output:
        attrition=shared_table("attrition", "Cohort"),
        codes=shared_table("matched_codes", "Cohort"),
        value_counts=f"{RESULTS}/value_counts.csv",
        chart=shared_figure("attrition", "Cohort"),
        stage_means=shared_figure("stage_means", "Curves"),
        trajectories=multiext(f"{RESTRICTED}/trajectories", ".png", ".pdf"),
        stages=f"{RESTRICTED}/stages.parquet",
    localrule: True
    params:
        window_hours=WINDOW_HOURS,
    script:
        "../../scripts/describe_cohort.py"


rule describe_clusters:
    """Describing the clusters"""
    input:
        stays=f"{MAIN}/stays.parquet",
        labels=plan.tests(ending="parquet"),
        copy_facts=COPY_FACTS,
    output:
        characteristics=shared_table("characteristics", "Cohort"),
        by_stage=f"{RESULTS}/clusters_by_stage.csv",
        figure=shared_figure("cluster_means", "Curves"),
    localrule: True
    params:
        combinations=settings["combinations"],
        window_hours=WINDOW_HOURS,
    script:
        "../../scripts/describe_clusters.py"


PAGE_TABLES = "diagnostics splits matched_codes value_counts characteristics clusters_by_stage"
PAGE_FIGURES = "attrition stage_means cluster_means"


rule report_page:
    """Writing the report"""
    input:
        tests=plan.tests(),
        copy_facts=COPY_FACTS,
        files=[
            *(f"{RESULTS}/{name}.csv" for name in PAGE_TABLES.split()),
            *(f"{RESULTS}/figures/{name}.png" for name in PAGE_FIGURES.split()),
        ],
        checks=check_outputs,
        counts=rules.describe_cohort.input.counts,
    output:
        page=shared(f"{RESULTS}/report.html", "Table 1"),
        provenance=f"{RESULTS}/provenance.json",
    localrule: True
    params:
        settings=plan.shareable_settings,
    script:
        "../../scripts/report_page.py"


# What the default target makes.
ANSWERS = each_source(
    [
        *rules.table1.output,
        *rules.describe_cohort.output,
        *rules.describe_clusters.output,
        *rules.report_page.output,
    ]
)
