from psimf.core.files import read_json
from psimf.pipeline.job import running_job
from psimf.report.labels import publish_csv
from psimf.report.verdicts import detectable_frame

with running_job() as job:
    publish_csv(job.output.table, detectable_frame([*map(read_json, job.input.checks)]), job.copy)
