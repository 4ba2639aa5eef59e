"""The slow fits, which only their own settings renew. Each is named after its rule."""

from dataclasses import replace

import joblib
import numpy as np
import pandas as pd

from psimf.cohort.stays import read_stays, write_columns, write_labels
from psimf.core.arrays import Floats
from psimf.core.files import PathLike, atomic, write_text
from psimf.curves.trajectories import Subjects, Trajectories
from psimf.pipeline.job import Job
from psimf.pipeline.own_code import build_options
from psimf.selective.method import Method
from psimf.study.fits import analyse_combination, find_subtypes
from psimf.study.results import Detectable, write_result
from psimf.verdict.checks import detectable_separation
from psimf.verdict.fitting import fit_verdict
from psimf.verdict.model import save_model
from psimf.verdict.settings import VerdictSettings


def compile_kernels(job: Job) -> None:
    load_kernels(job.wildcards.kernels)
    write_text(job.output.marker, "The kernels are in numba's cache.\n")


def load_kernels(kernels: str) -> None:
    curves = Trajectories.from_rows(*np.sort(np.random.default_rng(0).random((2, 100, 9))))
    if kernels == "verdict":  # of exact values, and with counts those of all inexact ones
        counts = replace(curves, values=np.floor(6 * curves.values))
        for own, scale in ((curves, "raw"), (counts, "count")):
            fit_verdict(own, VerdictSettings(scale=scale, n_splines=4))
    else:
        Method(clustering=kernels).replicate(Method().embed(curves)[0])


def test(job: Job) -> None:
    """Each stay's coefficients are its own, so one embedding serves every combination."""
    stays, method = _stays_and_method(job)
    features = len(stays.curves.features)
    coefficients, ridge = np.empty((0, method.n_basis * features)), np.zeros(features)
    if len(stays.curves):
        coefficients, ridge = method.embed(stays.curves)
    columns = {"stay_id": stays.curves.subjects}
    columns |= {f"ridge{j}": np.full(len(coefficients), value) for j, value in enumerate(ridge)}
    columns |= {f"c{k}": column for k, column in enumerate(coefficients.T)}
    write_columns(job.output.embedding, columns)
    embedding = _read_embedding(job.output.embedding)
    for name, output in job.by_combination():
        combination = analyse_combination(name, stays, embedding, method, job.threads)
        labels = [np.empty(0, np.int64)] * 3
        if analysis := combination.analysis:
            labels = [analysis.curves.subjects, analysis.result.labels, analysis.tree.labels]
        columns = dict(zip(("stay_id", "cluster", "final_cluster"), labels, strict=True))
        write_columns(output.labels, columns)
        write_result(output.summary, combination.result())


def replicate(job: Job) -> None:
    (stays, method), embedding = _stays_and_method(job), _read_embedding(job.input.embedding)
    name, check, threads = job.wildcards.combination, job.wildcards.check, job.threads
    combination = analyse_combination(name, stays, embedding, method, threads)
    write_result(job.output.runs, combination.check(check, job.params.check, threads))


def _stays_and_method(job: Job) -> tuple[Subjects, Method]:
    stays = read_stays(job.input.stays, job.params.settings["window_hours"])
    return stays, Method(**build_options(job.params.settings["method"]))


def _read_embedding(path: PathLike) -> Floats:
    return pd.read_parquet(path).filter(regex=r"^c\d+$").to_numpy().copy()


def verdict(job: Job) -> None:
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    for name, output in job.by_combination():
        fit, result = find_subtypes(name, stays, job.params.settings)
        write_labels(output.labels, fit.curves.subjects, fit.probabilities, fit.scores)
        save_model(output.model, fit.model)
        write_result(output.summary, result)
        with atomic(output.fit) as partial:
            joblib.dump(fit, partial)


def detect(job: Job) -> None:
    stays = read_stays(job.input.stays, job.params.window_hours, for_verdict=True)
    fit, result = find_subtypes(job.wildcards.combination, stays, job.params.settings)
    write_result(job.output.check, Detectable(result, detectable_separation(fit)))
