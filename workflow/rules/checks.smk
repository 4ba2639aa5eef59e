# The replicated checks. Each has a target that also renews the report.

from psimf.analysis.checks import CHECKS


rule replicate:
    """Checking"""
    input:
        stays=f"{MAIN}/stays.parquet",
        embedding=f"{MAIN}/embedding.parquet",
    output:
        runs=f"{MAIN}/{{check,stability|calibration}}/{{combination}}.json",
    resources:
        runtime=growing(120),
    params:
        settings=plan.params("main", "test"),
        check=lambda wildcards: settings[wildcards.check],
    script:
        "../../scripts/replicate.py"


rule stability_summary:
    """Summarising stability"""
    input:
        runs=each_combination(f"{MAIN}/stability/{{combination}}.json"),
        copy_facts=COPY_FACTS,
    output:
        table=shared_table("stability", "Checks"),
        figure=shared_figure("stability", "Checks"),
    localrule: True
    params:
        alpha=settings["method"]["alpha"],
    script:
        "../../scripts/stability_summary.py"


rule calibration_summary:
    """Summarising calibration"""
    input:
        runs=each_combination(f"{MAIN}/calibration/{{combination}}.json"),
        copy_facts=COPY_FACTS,
    output:
        table=shared_table("calibration", "Checks"),
        figure=shared_figure("calibration", "Checks"),
    localrule: True
    script:
        "../../scripts/calibration_summary.py"


rule sensitivity_summary:
    """Summarising the variants"""
    input:
        tests=plan.variant_tests,
        copy_facts=COPY_FACTS,
    output:
        table=shared_table("sensitivity", "Checks"),
        figure=shared_figure("sensitivity", "Checks"),
    localrule: True
    params:
        conflicts=plan.conflicts,
        combinations=settings["combinations"],
        alpha=settings["method"]["alpha"],
    script:
        "../../scripts/sensitivity_summary.py"


rule detect:
    """Finding what could have been detected"""
    input:
        kernels=VERDICT_KERNELS,
        stays=f"{MAIN}/stays.parquet",
    output:
        check=f"{MAIN}/detectable/{{combination}}.json",
    resources:
        runtime=growing(60),
    params:
        settings=settings["subtypes"],
        window_hours=WINDOW_HOURS,
    script:
        "../../scripts/detectable.py"


rule detectable_summary:
    """Summarising what could have been detected"""
    input:
        checks=each_combination(f"{MAIN}/detectable/{{combination}}.json"),
        copy_facts=COPY_FACTS,
    output:
        table=shared_table("detectable", "Checks"),
    localrule: True
    script:
        "../../scripts/detectable_summary.py"


for target in [*CHECKS, "checks"]:

    rule:
        name:
            target
        input:
            ANSWERS,
            each_source([f"{RESULTS}/{name}.csv" for name in CHECKS if target in (name, "checks")]),
