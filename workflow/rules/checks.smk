# The replicated checks. Each has a target that also renews the report.

from psimf.analysis.checks import CHECKS


rule replicate:
    """Checking"""
    input:
        signature_of("{check}"),
        stays=f"{MAIN}/stays.parquet",
        embedding=f"{MAIN}/embedding.parquet",
    output:
        runs=f"{MAIN}/{{check,stability|calibration}}/{{combination}}.json",
    log:
        f"{LOGS}/{{check}}/{{combination}}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=growing(2000),
        runtime=growing(120),
    params:
        settings=plan.params("main", "test"),
        check=lambda wildcards: settings[wildcards.check],
    script:
        "../../scripts/replicate.py"


rule stability_summary:
    """Summarising stability"""
    input:
        CURRENT,
        runs=each_combination(f"{MAIN}/stability/{{combination}}.json"),
        dataset_facts=DATASET_FACTS,
    output:
        table=shared_table("stability", "Checks"),
        summary=f"{MAIN}/summaries/stability.json",
        figure=shared_figure("stability", "Checks"),
    log:
        f"{LOGS}/stability_summary.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        alpha=settings["method"]["alpha"],
    script:
        "../../scripts/stability_summary.py"


rule calibration_summary:
    """Summarising calibration"""
    input:
        CURRENT,
        runs=each_combination(f"{MAIN}/calibration/{{combination}}.json"),
        dataset_facts=DATASET_FACTS,
    output:
        table=shared_table("calibration", "Checks"),
        summary=f"{MAIN}/summaries/calibration.json",
        figure=shared_figure("calibration", "Checks"),
    log:
        f"{LOGS}/calibration_summary.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../../scripts/calibration_summary.py"


rule sensitivity_summary:
    """Summarising the variants"""
    input:
        CURRENT,
        tests=plan.variant_tests,
        dataset_facts=DATASET_FACTS,
    output:
        table=shared_table("sensitivity", "Checks"),
        summary=f"{MAIN}/summaries/sensitivity.json",
        figure=shared_figure("sensitivity", "Checks"),
    log:
        f"{LOGS}/sensitivity_summary.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        conflicts=plan.conflicts,
        combinations=settings["combinations"],
        alpha=settings["method"]["alpha"],
    script:
        "../../scripts/sensitivity_summary.py"


rule detect:
    """Finding what could have been detected"""
    input:
        signature_of("subtypes"),
        compiled("verdict"),
        stays=f"{MAIN}/stays.parquet",
    output:
        check=f"{MAIN}/detectable/{{combination}}.json",
    log:
        f"{LOGS}/detect/{{combination}}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=growing(2000),
        runtime=growing(60),
    params:
        settings=plan.params("main", "subtypes"),
        window_hours=WINDOW_HOURS,
    script:
        "../../scripts/detectable.py"


rule detectable_summary:
    """Summarising what could have been detected"""
    input:
        CURRENT,
        checks=each_combination(f"{MAIN}/detectable/{{combination}}.json"),
        dataset_facts=DATASET_FACTS,
    output:
        table=shared_table("detectable", "Checks"),
        summary=f"{MAIN}/summaries/detectable.json",
    log:
        f"{LOGS}/detectable_summary.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../../scripts/detectable_summary.py"


CHECK_SUMMARIES = [
    rules.stability_summary,
    rules.calibration_summary,
    rules.sensitivity_summary,
    rules.detectable_summary,
]

for target in [*CHECKS, "checks"]:

    rule:
        name:
            target
        input:
            ANSWERS,
            each_source([f"{RESULTS}/{name}.csv" for name in CHECKS if target in (name, "checks")]),
