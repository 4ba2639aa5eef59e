from psimf.cohort.steps import run_cohort
from psimf.core.files import write_json
from psimf.pipeline.job import running_job
from psimf.sources.registry import SOURCES

with running_job() as job:
    source, params = SOURCES[job.source], job.params
    counts = run_cohort(source, params.extracts, params.settings, job.limits, job.output.cohort)
    write_json(job.output.counts, counts)
