"""One Gaussian population of curves, fitted by pooling all subjects.

A curve is a spline with random coefficients, plus noise. The calibration check simulates from
this model, and the subtype verdict takes each subject's scores from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError
from psimf.curves.basis import sparse_bspline
from psimf.curves.posterior import banded_product, condition, summarise
from psimf.curves.trajectories import Trajectories

_CUBIC_WIDTH = 4
_VALUES_AT_ONCE = 500_000
_MOST_STEPS = 100
_TOLERANCE_PER_VALUE = 1e-4
# Of standardised values. They keep the model proper when the curves have no noise or few shapes.
_LEAST_NOISE = 1e-6
_LEAST_VARIANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Layout:
    """By feature: its number of splines, and how its values are standardised.

    `offset` is added before any log is taken.
    """

    sizes: Ints
    is_log: Ints
    offset: Floats
    centre: Floats
    spread: Floats

    @property
    def feature_of_spline(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def standardised(self, curves: Trajectories) -> Floats:
        feature = curves.feature_of_value
        return (_on_scale(curves, self.is_log, self.offset) - self.centre[feature]) / self.spread[
            feature
        ]

    def in_units(self, values: Floats, feature: Ints) -> Floats:
        values = self.centre[feature] + self.spread[feature] * values
        return np.exp(values, out=values, where=self.is_log[feature] > 0) - self.offset[feature]

    def design(self, times: Floats, feature: Ints) -> "Design":
        first, splines = np.zeros(len(times), np.int64), np.zeros((len(times), _CUBIC_WIDTH))
        for number, (size, end) in enumerate(zip(self.sizes, self.sizes.cumsum(), strict=True)):
            own = np.flatnonzero(feature == number)
            for start in range(0, len(own), _VALUES_AT_ONCE):
                rows = own[start : start + _VALUES_AT_ONCE]
                basis, width = sparse_bspline(times[rows], size), min(size, _CUBIC_WIDTH)
                first[rows] = end - size + basis.indices[::width]
                splines[rows, :width] = basis.data.reshape(-1, width)
        return Design(first, splines, int(self.sizes.sum()))


@dataclass(frozen=True, eq=False)
class Design:
    """The splines at each value's time: `splines[i]` from column `first[i]` on, and else 0."""

    first: Ints
    splines: Floats
    size: int

    def evaluate(self, coefficients: Floats, row_of_value: Ints | int = 0) -> Floats:
        padded = np.pad(np.atleast_2d(coefficients), ((0, 0), (0, _CUBIC_WIDTH))).ravel()
        first = row_of_value * (self.size + _CUBIC_WIDTH) + self.first
        values = np.zeros(len(first))
        for k in range(_CUBIC_WIDTH):
            values += padded[first + k] * self.splines[:, k]
        return values

    def summarise(self, curves: Trajectories, values: Floats) -> tuple[Floats, Floats]:
        features = len(curves.features)
        return summarise(curves.starts, features, self.first, self.splines, values, self.size)


@dataclass(frozen=True, eq=False)
class Posterior:
    """By subject: its coefficients' deviation from the mean, and the data behind that."""

    means: Floats
    covariances: Floats
    bands: Floats
    residual_projections: Floats


@dataclass(frozen=True, eq=False)
class Population:
    """The law of the spline coefficients of all features together, on standardised values."""

    layout: Layout
    mean: Floats
    covariance: Floats
    noise_variance: Floats
    log_likelihood: float

    def design(self, curves: Trajectories) -> Design:
        return self.layout.design(curves.times, curves.feature_of_value)

    def sample(
        self, curves: Trajectories, design: Design, rng: np.random.Generator
    ) -> Trajectories:
        """New values at the same visit times."""
        draws = rng.multivariate_normal(self.mean, self.covariance, len(curves), method="cholesky")
        feature = curves.feature_of_value
        noise = np.sqrt(self.noise_variance)[feature] * rng.standard_normal(len(feature))
        values = design.evaluate(draws, curves.subject_of_value) + noise
        return replace(curves, values=self.layout.in_units(values, feature))

    def posterior(self, curves: Trajectories) -> Posterior:
        design = self.design(curves)
        residuals = self.layout.standardised(curves) - design.evaluate(self.mean)
        bands, projections = design.summarise(curves, residuals)
        covariances = np.zeros((len(curves), design.size, design.size))
        weights = 1 / self.noise_variance[self.layout.feature_of_spline]
        precision = np.asarray(np.linalg.inv(self.covariance), np.float64)
        means, _, _ = condition(bands, projections, weights, precision, covariances)
        return Posterior(means, covariances, bands, projections)


def fit_population(
    curves: Trajectories, sizes: Sequence[int], is_log: Sequence[bool], offset: ArrayLike = 0
) -> Population:
    """Maximum likelihood, with these splines and scales by feature.

    The likelihood is that of the raw values, so it compares scales. The steps are MacKay's
    fixed-point form of EM, which needs far fewer of them when a variance tends to 0.
    """
    feature, counts, n = curves.feature_of_value, curves.visits.sum(axis=0), len(curves)
    logs = np.array(is_log, np.int64)
    offsets = logs * np.asarray(offset, float)
    values = _on_scale(curves, logs, offsets)
    centre = np.bincount(feature, values) / counts
    spread = np.sqrt(np.bincount(feature, (values - centre[feature]) ** 2) / counts)
    layout = Layout(
        np.array(sizes, np.int64), logs, offsets, centre, np.where(spread > 0, spread, 1)
    )
    jacobian = -counts @ np.log(layout.spread) - values @ logs[feature]
    values, design = layout.standardised(curves), layout.design(curves.times, feature)
    bands, projections = design.summarise(curves, values)
    squares, owner = np.bincount(feature, values**2), layout.feature_of_spline

    mean, noise = np.zeros(design.size), np.full(len(counts), 0.2)
    covariance = 0.4 * (np.eye(design.size) + (owner[:, None] == owner))
    best = Population(layout, mean, covariance, noise, -np.inf)
    for _ in range(_MOST_STEPS):
        variances, axes = np.linalg.eigh(covariance)
        variances = np.maximum(variances, _LEAST_VARIANCE)
        root, whitener = axes * np.sqrt(variances), axes / np.sqrt(variances)
        residuals = projections - banded_product(bands, np.tile(mean, (n, 1)))
        total, weights = np.zeros((1, design.size, design.size)), 1 / noise[owner]
        means, traces, volume = condition(bands, residuals, weights, whitener @ whitener.T, total)
        errors = squares - np.bincount(owner, mean * (projections + residuals).sum(axis=0))
        explained = np.einsum("ij,ij->j", means, residuals)
        volume += n * np.log(variances).sum() + counts @ np.log(2 * np.pi * noise)
        likelihood = jacobian - (errors @ (1 / noise) - explained @ weights + volume) / 2
        gain = likelihood - best.log_likelihood
        if gain > 0:
            best = Population(layout, mean, root @ root.T, noise, float(likelihood))
        if not gain > _TOLERANCE_PER_VALUE * len(values):
            break
        fitted = np.einsum("ij,ij->j", means, banded_product(bands, means))
        errors += np.bincount(owner, fitted - 2 * explained)
        spare = np.maximum(counts - np.bincount(owner, traces) / noise, 1)
        noise = np.maximum(errors / spare, _LEAST_NOISE)
        shift, spread = _step(means @ whitener, whitener.T @ total[0] @ whitener / n)
        mean, covariance = mean + root @ shift, root @ spread @ root.T
    return best


def _step(means: Floats, uncertainty: Floats) -> tuple[Floats, Floats]:
    """The next mean and covariance, in coordinates where they are now 0 and the identity."""
    unknown, axes = np.linalg.eigh(uncertainty)
    damping = 1e-3  # leaves alone the directions that no visit informs
    known = np.maximum(1 - unknown, 0) + damping
    shift = axes @ (axes.T @ means.mean(axis=0) / known)
    centred = means - means.mean(axis=0)
    scatter = centred.T @ centred / len(means) + damping * np.eye(len(known))
    stretch = (axes / np.sqrt(known)) @ axes.T
    return shift, stretch @ scatter @ stretch


def _on_scale(curves: Trajectories, is_log: Ints, offset: Floats) -> Floats:
    feature = curves.feature_of_value
    logged, values = is_log[feature] > 0, curves.values + offset[feature]
    if count := np.count_nonzero(values[logged] <= 0):
        raise InputError(
            f"{count:,} values are 0 or less and have no log. Correct them, or fit with the scale "
            "set to raw."
        )
    return np.log(values, out=values, where=logged)
