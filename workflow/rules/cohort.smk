# Select the stays and stage them, for the main analysis and for any variant that differs.


rule cohort:
    """Selecting the cohort"""
    input:
        COPY_FACTS,
        step_extracts("cohort"),
    output:
        cohort=f"{ANALYSIS}/cohort.parquet",
        counts=f"{ANALYSIS}/cohort.json",
    priority: main_first
    params:
        settings=step_settings("cohort"),
    script:
        "../../scripts/cohort.py"


rule stage:
    """Staging"""
    input:
        step_extracts("stages"),
        cohort=step_output("cohort", "cohort.parquet"),
    output:
        stays=f"{ANALYSIS}/stays.parquet",
        counts=f"{ANALYSIS}/stays.json",
    priority: main_first
    threads: 2
    params:
        settings=step_settings("stages"),
    script:
        "../../scripts/stage.py"
