from psimf.cohort.selection import select_cohort
from psimf.core.files import write_json
from psimf.pipeline.job import running_job
from psimf.sources.database import open_tables, save_table

with running_job() as job, open_tables(job.limits, **dict(job.input.items())) as connection:
    write_json(
        job.output.counts, job.signed(select_cohort(connection, job.params.settings["cohort"]))
    )
    save_table(connection, "FROM cohort ORDER BY stay_id", job.output.cohort)
