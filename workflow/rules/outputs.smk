# The tables, the figures and the page. These jobs are small, and stay off the cluster.


rule table1:
    input:
        tests=plan.tests(),
        copy_facts=COPY_FACTS,
    output:
        csv=shared("results/table1.csv", "Table 1"),
        markdown="results/table1.md",
        latex="results/table1.tex",
        diagnostics=shared("results/diagnostics.csv", "Checks"),
        splits="results/splits.csv",
    log:
        "results/logs/table1.log",
    priority: 10
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        window_hours=settings["staging"]["window_hours"],
    script:
        "../../scripts/table1.py"


rule describe_cohort:
    input:
        stays=f"{MAIN}/stays.parquet",
        counts=[f"{MAIN}/cohort.json", f"{MAIN}/stays.json"],
        copy_facts=COPY_FACTS,
    output:
        attrition=shared("results/attrition.csv", "Cohort"),
        codes=shared("results/matched_codes.csv", "Cohort"),
        value_counts="results/value_counts.csv",
        chart=shared_figure("attrition", "Cohort"),
        stage_means=shared_figure("stage_means", "Curves"),
        trajectories=multiext("results/restricted/trajectories", ".png", ".pdf"),
        stages="results/restricted/stages.parquet",
    log:
        "results/logs/describe_cohort.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        window_hours=settings["staging"]["window_hours"],
    script:
        "../../scripts/describe_cohort.py"


rule describe_clusters:
    input:
        stays=f"{MAIN}/stays.parquet",
        labels=plan.tests(ending="parquet"),
        copy_facts=COPY_FACTS,
    output:
        characteristics=shared("results/characteristics.csv", "Cohort"),
        by_stage="results/clusters_by_stage.csv",
        figure=shared_figure("cluster_means", "Curves"),
    log:
        "results/logs/describe_clusters.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        combinations=settings["combinations"],
        window_hours=settings["staging"]["window_hours"],
    script:
        "../../scripts/describe_clusters.py"


rule report_page:
    input:
        tests=plan.tests(),
        copy_facts=COPY_FACTS,
        files=[
            *expand(
                "results/{name}.csv",
                name="diagnostics splits matched_codes value_counts characteristics clusters_by_stage".split(),
            ),
            *expand(
                "results/figures/{name}.png", name=["attrition", "stage_means", "cluster_means"]
            ),
        ],
        checks=check_outputs,
        counts=rules.describe_cohort.input.counts,
    output:
        page=shared("results/report.html", "Table 1"),
        provenance="results/provenance.json",
    log:
        "results/logs/report_page.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        settings=plan.shareable_settings,
        signatures=plan.signatures(),
    script:
        "../../scripts/report_page.py"
