# The replicated checks. Each waits for Table 1, and has a target that also renews the report.


rule replicate:
    input:
        table1=ancient("results/table1.csv"),
        stays=f"{MAIN}/stays.parquet",
        embedding=f"{MAIN}/embedding.parquet",
    output:
        runs=f"{MAIN}/{{check,stability|calibration}}/{{combination}}.json",
    log:
        "results/logs/{check}/{combination}.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=growing(2000),
        runtime=growing(120),
    params:
        settings=plan.params("main", "test"),
        check=lambda wildcards: settings[wildcards.check],
    script:
        "../../scripts/replicate.py"


rule stability_summary:
    input:
        runs=expand(f"{MAIN}/stability/{{name}}.json", name=settings["combinations"]),
        copy_facts=COPY_FACTS,
    output:
        table=shared("results/stability.csv", "Checks"),
        figure=shared_figure("stability", "Checks"),
    log:
        "results/logs/stability_summary.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        alpha=settings["method"]["alpha"],
    script:
        "../../scripts/stability_summary.py"


rule calibration_summary:
    input:
        runs=expand(f"{MAIN}/calibration/{{name}}.json", name=settings["combinations"]),
        copy_facts=COPY_FACTS,
    output:
        table=shared("results/calibration.csv", "Checks"),
        figure=shared_figure("calibration", "Checks"),
    log:
        "results/logs/calibration_summary.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    script:
        "../../scripts/calibration_summary.py"


rule sensitivity_summary:
    input:
        tests=[path for name in plan.analyses for path in plan.tests(name)],
        copy_facts=COPY_FACTS,
    output:
        table=shared("results/sensitivity.csv", "Checks"),
        figure=shared_figure("sensitivity", "Checks"),
    log:
        "results/logs/sensitivity_summary.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        conflicts=plan.conflicts,
        combinations=settings["combinations"],
        alpha=settings["method"]["alpha"],
    script:
        "../../scripts/sensitivity_summary.py"


for target in [*CHECKS, "checks"]:

    rule:
        name:
            target
        input:
            rules.report_page.output,
            rules.describe_cohort.output,
