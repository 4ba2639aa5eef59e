from psimf.core.files import write_json
from psimf.pipeline.combination import combination_of
from psimf.pipeline.job import running_job

with running_job() as job:
    combination = combination_of(job)
    combination.write_labels(job.output.labels)
    write_json(job.output.summary, combination.summary())
