"""The paper's test of combinations, as jobs run it."""

from collections.abc import Iterator
from types import SimpleNamespace

from psimf.analysis.combinations import (
    Combination,
    analyse_combination,
    read_embedding,
    write_embedding,
)
from psimf.cohort.stays import Stays, read_stays
from psimf.pipeline.job import Job
from psimf.pipeline.own_code import build_options
from psimf.selective.method import Method


def combinations_of(job: Job) -> Iterator[tuple[Combination, SimpleNamespace]]:
    """Embed the curves, and then yield each combination's analysis with its own outputs."""
    stays, method = _stays_and_method(job)
    write_embedding(job.output.embedding, stays, method)
    embedding = read_embedding(job.output.embedding)
    for name, output in job.by_combination():
        yield analyse_combination(name, stays, embedding, method, job.threads), output


def combination_of(job: Job) -> Combination:
    """Repeat the analysis of the job's one combination, from the saved embedding."""
    stays, method = _stays_and_method(job)
    embedding = read_embedding(job.input.embedding)
    return analyse_combination(job.wildcards.combination, stays, embedding, method, job.threads)


def _stays_and_method(job: Job) -> tuple[Stays, Method]:
    settings = job.params.settings
    stays = read_stays(job.input.stays, settings["window_hours"])
    return stays, Method(**build_options(settings["method"]))
