# Read each table of the copy once.


rule synthesize:
    output:
        directory(SYNTHETIC_COPY),
    log:
        "results/logs/synthesize.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=growing(2000),
        runtime=growing(20),
    params:
        synthetic=settings["synthetic"],
        version=__version__,
    script:
        "../../scripts/synthesize.py"


rule extract:
    input:
        SYNTHETIC_COPY if plan.is_synthetic else [],
    output:
        extract="results/restricted/extract/{table,(?!labevents)[a-z_]+}.{fingerprint}.parquet",
    log:
        "results/logs/extract/{table}.{fingerprint}.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(15),
    script:
        "../../scripts/extract.py"


use rule extract as extract_labevents with:
    input:
        SYNTHETIC_COPY if plan.is_synthetic else [],
        d_labitems=plan.extract("d_labitems"),
    output:
        extract="results/restricted/extract/{table,labevents}.{fingerprint}.parquet",
    priority: 10
    threads: 4
    resources:
        mem_mb=growing(2000),
        runtime=growing(60),


rule describe_copy:
    input:
        **plan.extracts(),
    output:
        copy_facts=COPY_FACTS,
    log:
        "results/logs/describe_copy.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../../scripts/describe_copy.py"
