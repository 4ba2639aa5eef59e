# Select the stays and give them curves and strata, for the main analysis and for any variant that differs.


use rule short_job as cohort with:
    input:
        DATASET_FACTS,
        signature_of("cohort"),
    output:
        cohort=f"{ANALYSIS}/cohort.parquet",
        counts=f"{ANALYSIS}/cohort.json",
    log:
        f"{LOGS}/cohort/{{analysis}}.log",
    priority: main_first
    params:
        job="cohort_jobs:cohort",
        settings=step_settings("cohort"),
        extracts=step_extracts("cohort"),


use rule short_job as stage with:
    input:
        signature_of("stages"),
        cohort=step_output("cohort", "cohort.parquet"),
    output:
        stays=f"{ANALYSIS}/stays.parquet",
        counts=f"{ANALYSIS}/stays.json",
    log:
        f"{LOGS}/stage/{{analysis}}.log",
    priority: main_first
    threads: 2
    params:
        job="cohort_jobs:stage",
        settings=step_settings("stages"),
        extracts=step_extracts("stages"),
