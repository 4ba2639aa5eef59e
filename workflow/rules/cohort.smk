# Select the stays and stage them, for the main analysis and for any variant that differs.


rule cohort:
    input:
        after_table1,
        **plan.extracts("patients", "admissions", "icustays", "diagnoses_icd", "d_icd_diagnoses"),
    output:
        cohort=f"{ANALYSIS}/cohort.parquet",
        counts=f"{ANALYSIS}/cohort.json",
    log:
        "results/logs/{analysis}/cohort.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=growing(2000),
        runtime=growing(15),
    params:
        settings=step_settings("cohort"),
    script:
        "../../scripts/cohort.py"


rule stage:
    input:
        after_table1,
        **plan.extracts("labevents", "d_labitems", "icustays", "admissions", "patients"),
        cohort=step_output("cohort", "cohort.parquet"),
    output:
        stays=f"{ANALYSIS}/stays.parquet",
        counts=f"{ANALYSIS}/stays.json",
    log:
        "results/logs/{analysis}/stage.log",
    conda:
        "../../environment.yml"
    threads: 2
    resources:
        mem_mb=growing(2000),
        runtime=growing(15),
    params:
        settings=step_settings("stages"),
    script:
        "../../scripts/stage.py"
