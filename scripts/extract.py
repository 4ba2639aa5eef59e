from pathlib import Path

from psimf.pipeline.job import running_job
from psimf.pipeline.plan import SYNTHETIC_COPY
from psimf.sources.copies.locate import TableSource, locate_copy
from psimf.sources.extract import extract_table

with running_job() as job:
    table, output = job.wildcards.table, Path(job.output.extract)
    if files := job.config["source_files"].get(table):
        source = TableSource(table, tuple(map(Path, files)))
    else:
        source = locate_copy(Path(SYNTHETIC_COPY))[table]
    extract_table(source, output, job.limits, job.say, {"lab_items": []}, **dict(job.input.items()))
    # Going back to an earlier copy must extract again, so that all later steps rerun.
    for stale in set(output.parent.glob(f"{table}.*.parquet")) - {output}:
        stale.unlink()
