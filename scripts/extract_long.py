from psimf.pipeline.dataset_plan import DATABASES
from psimf.pipeline.extraction import write_extract
from psimf.pipeline.job import running_job

with running_job() as job:
    long_table = job.wildcards.table
    dictionaries = DATABASES[job.source].tables[long_table].reads
    extracts = {name: job.scratch / f"{name}.parquet" for name in dictionaries}
    extracts[long_table] = job.output.extract
    for table in extracts:
        write_extract(job, table, extracts)
