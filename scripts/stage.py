from psimf.cohort.steps import run_stages
from psimf.core.files import write_json
from psimf.pipeline.job import running_job
from psimf.sources.registry import SOURCES

with running_job() as job:
    source, params = SOURCES[job.source], job.params
    counts = run_stages(
        source, params.extracts, job.input.cohort, params.settings, job.limits, job.output.stays
    )
    write_json(job.output.counts, counts)
