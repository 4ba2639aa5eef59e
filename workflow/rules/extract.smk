# Read the tables of each copy into small Parquet files, and check them.

from psimf.pipeline.layout import SHORT_EXTRACTS


use rule short_job as synthesize with:
    input:
        lambda wildcards: due_if(plan.datasets["mimic"].lacks_extracts, "synthesize"),
    output:
        directory(SYNTHETIC_DATASET),
    log:
        "results/logs/synthesize.log",
    params:
        job="reading_jobs:synthesize",
        synthetic=settings["synthetic"],


# Also the other long tables, of which only some items are kept.
use rule job as extract_labevents with:
    input:
        synthetic_dataset,
    output:
        extract=f"{RESTRICTED}/extract/{{table}}.{{fingerprint}}.parquet",
    log:
        f"{LOGS}/extract/{{table}}.{{fingerprint}}.log",
    priority: 20
    threads: 4
    params:
        job="reading_jobs:extract_labevents",


use rule job as extract with:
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
    threads: 2
    params:
        job="reading_jobs:extract",
        extracts=lambda wildcards: dataset_of(wildcards).extracts,
