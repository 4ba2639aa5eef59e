# Read the tables of each copy into small Parquet files, and check them.


rule synthesize:
    """Making a synthetic copy"""
    input:
        lambda wildcards: due_if(plan.datasets["mimic"].lacks_extracts, "synthesize"),
    output:
        directory(SYNTHETIC_DATASET),
    log:
        "results/logs/synthesize.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=growing(2000),
        runtime=growing(15),
    params:
        synthetic=settings["synthetic"],
    script:
        "../../scripts/synthesize.py"


# Also the other long tables, of which only some items are kept.
rule extract_labevents:
    """Reading a long table"""
    input:
        synthetic_dataset,
    output:
        extract=f"{RESTRICTED}/extract/{{table}}.{{fingerprint}}.parquet",
    log:
        f"{LOGS}/extract/{{table}}.{{fingerprint}}.log",
    priority: 20
    conda:
        "../../environment.yml"
    threads: 4
    resources:
        mem_mb=growing(2000),
        runtime=growing(60),
    script:
        "../../scripts/extract_long.py"


rule extract:
    """Reading the other tables, and checking the copy"""
    input:
        lambda wildcards: due_if(
            dataset_of(wildcards).lacks_extracts, f"dataset{wildcards.source}.txt"
        ),
        synthetic_dataset,
        long_extracts,
    output:
        extracts=directory(SHORT_EXTRACTS),
        dataset_facts=DATASET_FACTS,
    log:
        f"{LOGS}/extract.log",
    priority: 10
    conda:
        "../../environment.yml"
    threads: 2
    resources:
        mem_mb=growing(2000),
        runtime=growing(60),
    params:
        extracts=lambda wildcards: dataset_of(wildcards).extracts,
    script:
        "../../scripts/extract.py"
