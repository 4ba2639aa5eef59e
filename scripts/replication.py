from psimf.core.files import read_json, write_text
from psimf.pipeline.job import running_job
from psimf.report import replication
from psimf.report.labels import publish_csv

with running_job() as job:
    results = [found for path in job.input.comparisons for found in read_json(path)]
    data = {"label": replication.data_label(results)}
    publish_csv(job.output.csv, replication.as_frame(results), data)
    publish_csv(job.output.hospitals, replication.hospitals_frame(results), data)
    publish_csv(job.output.outcomes, replication.outcomes_frame(results), data)
    write_text(job.output.markdown, replication.as_markdown(results))
