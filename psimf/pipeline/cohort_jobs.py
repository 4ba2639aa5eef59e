"""The jobs that select a source's stays and stage them. Each is named after its rule."""

from psimf.cohort.assembly import run_stages
from psimf.cohort.selection import run_cohort
from psimf.core.files import write_json
from psimf.pipeline.job import Job
from psimf.sources.registry import SOURCES


def cohort(job: Job) -> None:
    source, params = SOURCES[job.source], job.params
    counts = run_cohort(source, params.extracts, params.settings, job.limits, job.output.cohort)
    write_json(job.output.counts, counts)


def stage(job: Job) -> None:
    source, params = SOURCES[job.source], job.params
    counts = run_stages(
        source, params.extracts, job.input.cohort, params.settings, job.limits, job.output.stays
    )
    write_json(job.output.counts, counts)
