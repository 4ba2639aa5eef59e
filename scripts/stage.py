from psimf.cohort.steps import run_stages
from psimf.core.files import write_json
from psimf.pipeline.job import running_job
from psimf.sources.registry import SOURCES

with running_job() as job:
    extracts = dict(job.input.items())
    cohort = extracts.pop("cohort")
    counts = run_stages(
        SOURCES[job.source], extracts, cohort, job.params.settings, job.limits, job.output.stays
    )
    write_json(job.output.counts, counts)
