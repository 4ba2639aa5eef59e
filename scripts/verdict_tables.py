from psimf.core.files import read_json, write_text
from psimf.pipeline.job import running_job
from psimf.report import verdicts
from psimf.report.labels import publish_csv

with running_job() as job:
    found = list(map(read_json, job.input.verdicts))
    publish_csv(job.output.csv, verdicts.as_frame(found), job.copy)
    publish_csv(job.output.curves, verdicts.curves_frame(found), job.copy)
    write_text(job.output.markdown, verdicts.as_markdown(found, job.copy))
