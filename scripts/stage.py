from psimf.cohort.staging import assign_stages
from psimf.core.files import write_json
from psimf.pipeline.job import running_job
from psimf.sources.database import open_tables, save_table

with running_job() as job, open_tables(job.limits, **dict(job.input.items())) as connection:
    write_json(job.output.counts, job.signed(assign_stages(connection, **job.params.settings)))
    save_table(connection, "FROM stays ORDER BY stay_id", job.output.stays)
