from pathlib import Path

from psimf.pipeline.copy_plan import DATABASES
from psimf.pipeline.job import running_job
from psimf.pipeline.layout import SYNTHETIC_COPY
from psimf.sources.copies.locate import TableSource, locate_copy
from psimf.sources.extract import extract_table

with running_job() as job:
    table, database = job.wildcards.table, DATABASES[job.source]
    copy = job.config["copies"][job.source]
    if table in copy["files"]:
        source = TableSource(table, tuple(map(Path, copy["files"][table])), database)
    else:
        source = locate_copy(Path(SYNTHETIC_COPY), database, [table])[table]
    dictionaries = dict(job.input.items())
    extract_table(source, job.output.extract, job.limits, job.say, copy["settings"], **dictionaries)
