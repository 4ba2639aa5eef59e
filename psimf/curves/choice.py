"""Choosing each feature's scale and number of splines, and then fitting all features together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from psimf.core.arrays import Ints
from psimf.core.errors import InputError
from psimf.curves.covariates import Covariate
from psimf.curves.estimation import first_guess, fit_population, side_by_side
from psimf.curves.layout import Layout
from psimf.curves.mixed_model import Population
from psimf.curves.recording import Recording
from psimf.curves.scales import candidate_recordings
from psimf.curves.trajectories import Trajectories

_SPLINE_COUNTS = (2, 4, 6, 8, 12, 20)
# The joint fit's cost grows with the cube of this, and few of its components are kept.
_SPLINES_IN_ALL = 96
_SUBJECTS_TO_CHOOSE, _SUBJECTS_TO_FIT, _SUBJECTS_PER_LEVEL = 500, 2500, 100


def choose_population(
    curves: Trajectories,
    scale: str | Mapping[str, str],
    n_splines: int | str,
    covariates: Sequence[Covariate] = (),
) -> tuple[Population, Trajectories]:
    """Return the population, and the subjects that it was fitted on.

    Large cohorts are fitted on their first subjects, so the order must be arbitrary.
    """
    scales = scales_by_feature(scale, curves.features)
    alone = [_choose(curves, j, own, n_splines, covariates) for j, own in enumerate(scales)]
    rows = [first_measured(curves, j, _SUBJECTS_TO_FIT) for j in range(len(alone))]
    for codes in (own.codes(curves) for own in covariates if own.levels):
        rows += [np.flatnonzero(codes == code)[:_SUBJECTS_PER_LEVEL] for code in np.unique(codes)]
    fitted = curves.take(np.unique(np.concatenate(rows)))
    start = side_by_side(alone)
    # A direction that the smaller sample left empty could otherwise never grow back.
    start = replace(start, covariance=start.covariance + 1e-3 * np.eye(len(start.mean)))
    return fit_population(fitted, start), fitted


def scales_by_feature(scale: str | Mapping[str, str], features: Sequence[str]) -> list[str]:
    if isinstance(scale, str):
        return [scale] * len(features)
    if unknown := [str(name) for name in scale if name not in features]:
        raise InputError(
            f"scale names {', '.join(unknown)}, but the features are {', '.join(features)}."
        )
    return [scale.get(name, "auto") for name in features]


def first_measured(curves: Trajectories, feature: int, most: int = _SUBJECTS_TO_CHOOSE) -> Ints:
    return np.flatnonzero(curves.visits[:, feature])[:most]


def _choose(
    cohort: Trajectories,
    feature: int,
    scale: str,
    n_splines: int | str,
    covariates: Sequence[Covariate],
) -> Population:
    """Take the likeliest scale; then more splines, or fewer, while Akaike's criterion improves."""
    recordings = candidate_recordings(cohort.take(np.arange(len(cohort)), [feature]), scale)
    curves = cohort.take(first_measured(cohort, feature), [feature])
    distinct = len(np.unique(curves.times))
    most = min(distinct, max(_SPLINES_IN_ALL // len(cohort.features), 4))
    counts = sorted({min(count, most) for count in _SPLINE_COUNTS})
    counts = counts if isinstance(n_splines, str) else [n_splines]

    def fit(size: int, recording: Recording) -> Population:
        return fit_population(
            curves, first_guess(Layout(np.array([size]), (recording,)), covariates)
        )

    place = min(2 - any(own.is_discrete for own in recordings), len(counts) - 1)
    best = min((fit(counts[place], own) for own in recordings), key=_aic)
    recording = next(own for own in recordings if own.scale == best.layout.recordings[0].scale)
    for step in (1, -1):
        start = place
        while 0 <= place + step < len(counts):
            if not _aic(other := fit(counts[place + step], recording)) < _aic(best):
                break
            best, place = other, place + step
        if place != start:
            break
    return best


def _aic(population: Population) -> float:
    size, (recording,) = len(population.mean), population.layout.recordings
    effects = 0 if population.effects is None else population.effects.size
    links = max(len(recording.thresholds) - 2, 0) + len(recording.limits)
    return size * (size + 3) + 2 * (effects + links - population.log_likelihood)
