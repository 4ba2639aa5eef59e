# The replicated checks. Each has a target that also renews the report.

from psimf.study.labels import CHECKS


use rule long_job as replicate with:
    input:
        signature_of("{check}"),
        stays=f"{MAIN}/stays.parquet",
        embedding=f"{MAIN}/embedding.parquet",
    output:
        runs=f"{MAIN}/{{check,stability|calibration}}/{{combination}}.json",
    log:
        f"{LOGS}/{{check}}/{{combination}}.log",
    params:
        job="fitting_jobs:replicate",
        settings=plan.params("main", "test"),
        check=lambda wildcards: settings[wildcards.check],


use rule job as detect with:
    input:
        signature_of("subtypes"),
        compiled("verdict"),
        stays=f"{MAIN}/stays.parquet",
    output:
        check=f"{MAIN}/detectable/{{combination}}.json",
    log:
        f"{LOGS}/detect/{{combination}}.log",
    params:
        job="fitting_jobs:detect",
        settings=plan.params("main", "subtypes"),
        window_hours=WINDOW_HOURS,


for check in CHECKS:

    rule:
        name:
            f"{check}_summary"
        input:
            CURRENT,
            **DATASET,
            runs=(
                plan.variant_tests
                if check == "sensitivity"
                else each_combination(f"{MAIN}/{check}/{{combination}}.json")
            ),
        output:
            shared_table(check, "Checks"),
            [] if check == "detectable" else shared_figure(check, "Checks"),
            summary=f"{MAIN}/summaries/{check}.json",
        log:
            f"{LOGS}/{check}_summary.log",
        localrule: True
        conda:
            "../../environment.yml"
        params:
            job="describing_jobs:summarise_check",
            check=check,
            conflicts=plan.conflicts,
        script:
            "../../scripts/job.py"


CHECK_SUMMARIES = [getattr(rules, f"{check}_summary") for check in CHECKS]

for target in [*CHECKS, "checks"]:

    rule:
        name:
            target
        input:
            ANSWERS,
            each_source([f"{RESULTS}/{name}.csv" for name in CHECKS if target in (name, "checks")]),
