"""The analysis that a job of one stage combination works on."""

from psimf.analysis.combinations import Combination, analyse_combination, read_embedding
from psimf.cohort.stays import read_stays
from psimf.pipeline.job import Job
from psimf.pipeline.own_code import build_options
from psimf.selective.method import Method


def combination_of(job: Job) -> Combination:
    settings = job.params.settings
    return analyse_combination(
        job.wildcards.combination,
        read_stays(job.input.stays, settings["window_hours"]),
        read_embedding(job.input.embedding),
        Method(**build_options(settings["method"])),
        job.threads,
    )
