"""Each subtype's mean curves, with pointwise 95% bands."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from psimf.core.arrays import Floats, Ints
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.mixed_model import Population, Posterior
from psimf.curves.posterior import banded_product
from psimf.curves.trajectories import Trajectories
from psimf.verdict.scores import Scorer

COLUMNS = ("subtype", "feature", "time", "mean", "lower", "upper")
_GRID = np.linspace(0, 1, 29)
# A time is shown if enough of the subtype's subjects have a visit within this many grid steps.
_NEARBY_STEPS = 2


def mean_curves(
    curves: Trajectories, patients: Ints, scorer: Scorer, chances: Floats
) -> list[tuple[Any, ...]]:
    """Rows of `COLUMNS`. On the log scale the means are geometric.

    Generalised least squares, weighted by the chances of membership, allows for who was measured
    when. The bands are sandwich estimates by patient, and take those chances as known.
    """
    layout, (first, last) = scorer.population.layout, curves.time_range
    feature = np.repeat(np.arange(len(curves.features)), len(_GRID))
    times = np.tile(_GRID, len(curves.features))
    design = layout.design(times, feature)
    basis = np.column_stack([design.evaluate(unit) for unit in np.eye(design.size)])
    labels, rows = chances.argmax(axis=1), []
    for group, (shift, covariance) in enumerate(_estimates(curves, patients, scorer, chances)):
        mean = basis @ (scorer.population.mean + shift)
        errors = np.sqrt(np.maximum(np.einsum("ta,ab,tb->t", basis, covariance, basis), 0))
        spare = max(len(np.unique(patients[labels == group])) - 1, 1)
        half = stdtrit(spare, 0.975) * np.sqrt(1 + 1 / spare) * errors
        for i in np.flatnonzero(_nearby_subjects(curves, labels == group) >= SMALLEST_GROUP):
            values = layout.in_units(mean[i] + half[i] * np.array([0, -1, 1]), feature[[i] * 3])
            time = float(first + times[i] * (last - first))
            rows.append((group + 1, curves.features[feature[i]], time, *values.tolist()))
    return rows


def _estimates(
    curves: Trajectories, patients: Ints, scorer: Scorer, chances: Floats
) -> list[tuple[Floats, Floats]]:
    """By subtype: its coefficients less the pooled mean, and their covariance."""
    population, size = scorer.population, len(scorer.loadings)
    information = np.zeros((chances.shape[1], size, size))
    gradients = np.empty((len(curves), size))
    for rows, posterior in scorer.posteriors(curves):
        own, gradients[rows] = _information(population, posterior)
        information += np.tensordot(chances[rows].T, own, 1)
    # The ridge leaves at the pooled mean what a subtype's visits say nothing about.
    inverses = np.linalg.inv(information + 1e-3 * np.eye(size))
    shifts = np.einsum("kab,kb->ka", inverses, chances.T @ gradients)
    by_patient = np.zeros((patients.max() + 1, *shifts.shape))
    for rows, posterior in scorer.posteriors(curves):
        residuals = gradients[rows, None] - shifts @ _information(population, posterior)[0]
        np.add.at(by_patient, patients[rows], chances[rows, :, None] * residuals)
    influences = by_patient.swapaxes(0, 1) @ inverses
    return [(shift, own.T @ own) for shift, own in zip(shifts, influences, strict=True)]


def _information(population: Population, posterior: Posterior) -> tuple[Floats, Floats]:
    """Each subject's B' V^-1 B and B' V^-1 (y - B mean), for the covariance V of its values."""
    weights = 1 / population.noise_variance[population.layout.feature_of_spline]
    n, size = posterior.means.shape
    gram = np.zeros((n, size, size))
    for step in range(min(posterior.bands.shape[1:])):
        a = np.arange(size - step)
        gram[:, a, a + step] = gram[:, a + step, a] = posterior.bands[:, a, step] * weights[a]
    unexplained = posterior.residual_projections - banded_product(posterior.bands, posterior.means)
    return gram - gram @ posterior.covariances @ gram, weights * unexplained


def _nearby_subjects(curves: Trajectories, is_member: np.ndarray) -> Ints:
    """By feature and time of the grid."""
    seen = np.zeros((len(curves), len(curves.features), len(_GRID)), bool)
    steps = np.floor(curves.times * (len(_GRID) - 1) + 0.5 + 1e-9).astype(np.int64)
    seen[curves.subject_of_value, curves.feature_of_value, steps] = True
    near = np.abs(np.subtract.outer(*[np.arange(len(_GRID))] * 2)) <= _NEARBY_STEPS
    return (seen[is_member] @ near.astype(np.float32) > 0).sum(axis=0).ravel()
