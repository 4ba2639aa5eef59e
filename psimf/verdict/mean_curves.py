"""Each subtype's mean curves, with pointwise 95% bands."""

from typing import Any

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.curves.design import Layout, Observations, bspline
from psimf.curves.estimation import first_guess, first_measured, fit_mixed_model
from psimf.curves.kernels import banded_product
from psimf.curves.mixed_model import MixedModel
from psimf.curves.observation_model import ObservationModel
from psimf.curves.shown import GRID, confidence_band, within_the_data
from psimf.curves.trajectories import Trajectories
from psimf.verdict.scores import Scorer

COLUMNS = ("subtype", "feature", "time", "mean", "lower", "upper")


def mean_curves(
    curves: Trajectories, patients: Ints, scorer: Scorer, weights: Floats
) -> list[tuple[Any, ...]]:
    """Return rows of `COLUMNS`, for the values as recorded. On the log scale they are geometric.

    Generalised least squares, weighted by the probabilities of membership, allows for who was
    measured when. The bands are sandwich estimates by patient, and take the weights as known.
    """
    layout, (first, last) = scorer.population.layout, curves.time_range
    labels, rows = weights.argmax(axis=1), []
    for j, (size, recording) in enumerate(zip(layout.sizes, layout.recordings, strict=True)):
        own = curves.take(np.arange(len(curves)), [j])
        if not len(own.values):
            continue
        working, basis = _working_model(own, size, recording), bspline(GRID, size)
        for group, (shift, covariance) in enumerate(_estimates(own, patients, working, weights)):
            bands = confidence_band(
                basis, working.mean + shift, covariance, patients[labels == group]
            )
            bands = working.layout.recordings[0].unlinked(bands)
            bands = within_the_data(own, patients, labels == group, bands)
            for i in np.flatnonzero(np.isfinite(bands[:, 0])):
                time = float(first + GRID[i] * (last - first))
                rows.append((group + 1, curves.features[j], time, *bands[i].tolist()))
    return sorted(rows, key=lambda row: row[0])


def _working_model(curves: Trajectories, size: int, recording: ObservationModel) -> MixedModel:
    """Fit the covariance that weights the values. The bands hold even if it is wrong."""
    plain = (
        ObservationModel("log", recording.offset)
        if recording.scale == "log"
        else ObservationModel()
    )
    layout = Layout(np.array([size]), (plain.standardised_on(curves.values),))
    return fit_mixed_model(curves.take(first_measured(curves, 0)), first_guess(layout))


def _estimates(
    curves: Trajectories, patients: Ints, population: MixedModel, weights: Floats
) -> list[tuple[Floats, Floats]]:
    """Return by subtype its coefficients less the pooled mean, and their covariance."""
    parts = [_information(population, seen) for seen in population.observe(curves)]
    own, gradients = map(np.concatenate, zip(*parts, strict=True))
    # The ridge leaves at the pooled mean what a subtype's visits say nothing about.
    ridge = 1e-3 * np.eye(len(population.mean))
    estimates = []
    for weight in weights.T:
        inverse = np.linalg.inv(np.tensordot(weight, own, 1) + ridge)
        shift = inverse @ (weight @ gradients)
        by_patient = np.zeros((patients.max() + 1, len(shift)))
        np.add.at(by_patient, patients, weight[:, None] * (gradients - own @ shift))
        estimates.append((shift, inverse @ by_patient.T @ by_patient @ inverse))
    return estimates


def _information(population: MixedModel, seen: Observations) -> tuple[Floats, Floats]:
    """Return each subject's B' V^-1 B and B' V^-1 (y - B mean), for its values' covariance V."""
    posterior, (noise,) = population.posterior(seen), population.noise_variance
    n, size = posterior.means.shape
    gram = np.zeros((n, size, size))
    for step in range(min(seen.bands.shape[1:])):
        a = np.arange(size - step)
        gram[:, a, a + step] = gram[:, a + step, a] = seen.bands[:, a, step] / noise
    unexplained = posterior.residuals - banded_product(seen.bands, posterior.means)
    return gram - gram @ posterior.covariances @ gram, unexplained / noise
