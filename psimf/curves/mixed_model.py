"""One homogeneous Gaussian population, fitted by pooling all subjects.

A curve is a spline with random coefficients, plus noise. The spline is much
richer than the embedding's basis, because what that basis misses is what sparse visits turn into
false clusters.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from psimf.core.arrays import Floats
from psimf.curves.basis import bspline
from psimf.curves.trajectories import Trajectories

_MOST_SPLINES = 12
_MOST_FITTED_SUBJECTS = 3000
_MOST_STEPS = 200
_TOLERANCE_PER_VALUE = 1e-5
_LEAST_NOISE = 1e-8


@dataclass(frozen=True, eq=False)
class Population:
    """The law of the spline coefficients of all features together, on standardised values."""

    is_log: bool
    centre: Floats
    spread: Floats
    mean: Floats
    covariance: Floats
    noise_variance: Floats
    log_likelihood: float

    def sample(
        self, curves: Trajectories, splines: Floats, rng: np.random.Generator
    ) -> Trajectories:
        """New values at the same visit times. `splines` is the basis there."""
        draws = rng.multivariate_normal(self.mean, self.covariance, len(curves), method="eigh")
        per_value = np.repeat(draws.reshape(-1, splines.shape[1]), curves.visits.ravel(), axis=0)
        feature = curves.feature_of_value
        noise = rng.normal(0, np.sqrt(self.noise_variance)[feature])
        values = np.einsum("ij,ij->i", splines, per_value) + noise
        values = self.centre[feature] + self.spread[feature] * values
        return replace(curves, values=np.exp(values) if self.is_log else values)


def spline_basis(curves: Trajectories) -> Floats:
    return bspline(curves.times, min(_MOST_SPLINES, len(np.unique(curves.times))))


def fit_population(curves: Trajectories, splines: Floats, is_log: bool) -> Population:
    """Maximum likelihood by the EM algorithm. The likelihood is that of the raw values."""
    rows = np.arange(0, len(curves), -(-len(curves) // _MOST_FITTED_SUBJECTS))
    splines, curves = splines[np.isin(curves.subject_of_value, rows)], curves.subset(rows)
    (n, m), size = curves.visits.shape, splines.shape[1]
    feature, counts = curves.feature_of_value, curves.visits.sum(axis=0)
    values = np.log(curves.values) if is_log else curves.values
    centre = np.bincount(feature, values) / counts
    spread = np.sqrt(np.bincount(feature, (values - centre[feature]) ** 2) / counts)
    jacobian = -counts @ np.log(spread) - (values.sum() if is_log else 0)
    values = (values - centre[feature]) / spread[feature]

    # All that the likelihood needs of a curve is B'B, B'y and y'y.
    sum_by_curve = sparse.csr_array((np.ones(len(values)), np.arange(len(values)), curves.starts))
    blocks = np.stack([sum_by_curve @ (splines * column[:, None]) for column in splines.T], axis=1)
    gram = np.einsum("njab,jk->njakb", blocks.reshape(n, m, size, size), np.eye(m))
    gram = gram.reshape(n, m * size, m * size)
    projection = (sum_by_curve @ (splines * values[:, None])).reshape(n, m * size)
    squares = np.bincount(feature, values**2)

    def squared_error(coefficients: Floats) -> Floats:
        fitted = (gram @ coefficients[..., None])[..., 0]
        return squares + _by_feature((coefficients * (fitted - 2 * projection)).sum(axis=0), m)

    mean, covariance, noise = np.zeros(m * size), np.eye(m * size), np.full(m, 0.5)
    likelihood = -np.inf
    for _ in range(_MOST_STEPS):
        weight = np.repeat(1 / noise, size)
        system = np.eye(m * size) + covariance @ (weight[:, None] * gram)
        posterior = np.linalg.solve(system, covariance)
        score = weight * (projection - gram @ mean)
        deviation = (posterior @ score[..., None])[..., 0]
        distance = squared_error(mean) @ (1 / noise) - np.sum(score * deviation)
        volume = np.linalg.slogdet(system)[1].sum() + counts @ np.log(2 * np.pi * noise)
        previous, likelihood = likelihood, -(distance + volume) / 2
        if likelihood - previous < _TOLERANCE_PER_VALUE * len(values):
            break
        uncertainty = _by_feature(np.einsum("nab,nab->a", gram, posterior), m)
        noise = np.maximum((squared_error(mean + deviation) + uncertainty) / counts, _LEAST_NOISE)
        mean = mean + deviation.mean(axis=0)
        covariance = np.cov(deviation.T, ddof=0) + posterior.mean(axis=0)
        covariance = (covariance + covariance.T) / 2
    return Population(is_log, centre, spread, mean, covariance, noise, likelihood + jacobian)


def _by_feature(per_coefficient: Floats, features: int) -> Floats:
    return per_coefficient.reshape(features, -1).sum(axis=1)
