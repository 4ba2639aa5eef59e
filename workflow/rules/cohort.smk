# Select the stays and give them curves and strata, for the main analysis and for any variant that differs.


rule cohort:
    """Selecting the cohort"""
    input:
        DATASET_FACTS,
        signature_of("cohort"),
    output:
        cohort=f"{ANALYSIS}/cohort.parquet",
        counts=f"{ANALYSIS}/cohort.json",
    log:
        f"{LOGS}/cohort/{{analysis}}.log",
    priority: main_first
    conda:
        "../../environment.yml"
    resources:
        mem_mb=growing(2000),
        runtime=growing(15),
    params:
        settings=step_settings("cohort"),
        extracts=step_extracts("cohort"),
    script:
        "../../scripts/cohort.py"


rule stage:
    """Making the curves and strata"""
    input:
        signature_of("stages"),
        cohort=step_output("cohort", "cohort.parquet"),
    output:
        stays=f"{ANALYSIS}/stays.parquet",
        counts=f"{ANALYSIS}/stays.json",
    log:
        f"{LOGS}/stage/{{analysis}}.log",
    priority: main_first
    conda:
        "../../environment.yml"
    threads: 2
    resources:
        mem_mb=growing(2000),
        runtime=growing(15),
    params:
        settings=step_settings("stages"),
        extracts=step_extracts("stages"),
    script:
        "../../scripts/stage.py"
