"""One Gaussian population of curves, and draws of the latent values given the recorded ones.

A latent curve is a spline with random coefficients, plus noise, and the values are a recording of
it. The calibration check simulates from this model, and the verdict takes its scores from it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from psimf.core.arrays import Floats
from psimf.curves.covariates import Covariate, covariate_matrix
from psimf.curves.design import Design, Layout, Observations, bspline, in_chunks
from psimf.curves.kernels import banded_product, cell_terms, condition, propagate
from psimf.curves.observation_model import ObservationModel
from psimf.curves.trajectories import Trajectories

_SWEEPS, _SUBJECTS_FOR_NOISE = 2, 100
# Each proposal keeps this share of the last draw: fresh ones leap, and near ones are accepted.
_MEMORIES = 10 * (0.0, 0.7)


@dataclass(frozen=True, eq=False)
class Posterior:
    """By subject: its coefficients' deviation from its `prior` mean, and the data behind that.

    `residuals` is B'(y - B prior) of the exact values, and `errors` their squares by feature.
    `sites` is what `propagate` says of the others. The likelihood is that of latent values.
    """

    prior: Floats
    means: Floats
    covariances: Floats
    residuals: Floats
    errors: Floats
    sites: Floats
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class MixedModel:
    """The law of the spline coefficients of all features together, on the latent scale.

    `effects` has a row of coefficients for each column of the `covariates`.
    """

    layout: Layout
    mean: Floats
    covariance: Floats
    noise_variance: Floats
    log_likelihood: float = -np.inf
    covariates: tuple[Covariate, ...] = ()
    effects: Floats | None = None
    is_converged: bool = True

    def observe(self, curves: Trajectories) -> Iterator[Observations]:
        return in_chunks(curves, self.layout, self.covariates)

    def prior(self, covariates: Floats) -> Floats:
        """Return each subject's expected coefficients."""
        if self.effects is None:
            return np.tile(self.mean, (len(covariates), 1))
        return self.mean + covariates @ self.effects

    def without(self, name: str) -> "MixedModel":
        """Return the population averaged over one covariate."""
        if self.effects is None:
            return self
        kept = tuple(own for own in self.covariates if own.name != name)
        rows = [own in kept for own in self.covariates for _ in range(own.width)]
        return replace(self, covariates=kept, effects=self.effects[rows] if kept else None)

    def sample(
        self, curves: Trajectories, design: Design, rng: np.random.Generator
    ) -> Trajectories:
        """Draw new values at the same visit times."""
        draws = rng.multivariate_normal(self.mean, self.covariance, len(curves), method="cholesky")
        draws += self.prior(covariate_matrix(self.covariates, curves)) - self.mean
        feature = curves.feature_of_value
        noise = np.sqrt(self.noise_variance)[feature] * rng.standard_normal(len(feature))
        return self.recorded(curves, design.evaluate(draws) + noise, rng)

    def recorded(
        self, curves: Trajectories, latent: Floats, rng: np.random.Generator
    ) -> Trajectories:
        """Return the curves with the values that these latent ones would be recorded as."""
        feature = curves.feature_of_value
        values = self.layout.by_feature(lambda own, z: own.record(z, rng), latent, feature)
        return replace(curves, values=values)

    def most_noise_over_fitted(self, curves: Trajectories) -> float:
        """Return how many times the fitted noise these visits would allow, in the worst feature.

        With no more visits than splines, the least variance of the curves at those visits could be
        noise as well. A tenth of the subjects are enough to rule that out.
        """
        ratios, owner = [], self.layout.feature_of_spline
        for j, size in enumerate(self.layout.sizes):
            own = curves.take(np.flatnonzero(curves.visits[:, j])[:_SUBJECTS_FOR_NOISE], [j])
            covariance = self.covariance[np.ix_(owner == j, owner == j)]
            least = [
                np.linalg.eigvalsh(at @ covariance @ at.T)[0] if 0 < len(at) <= size else 0
                for at in np.split(bspline(own.times, size), own.starts[1:-1])
            ]
            ratios.append(1 + np.quantile(least, 0.1) / self.noise_variance[j])
        return float(max(ratios))

    @cached_property
    def _precision(self) -> tuple[Floats, float]:
        """The inverse of the covariance, and the covariance's log determinant."""
        inverse = np.asarray(np.linalg.inv(self.covariance), np.float64)
        return inverse, float(np.linalg.slogdet(self.covariance)[1])

    def posterior(self, seen: Observations) -> Posterior:
        """Condition on the exact values, and then on the others."""
        owner, noise = self.layout.feature_of_spline, self.noise_variance
        prior, (precision, prior_volume) = self.prior(seen.covariates), self._precision
        residuals = seen.projections - banded_product(seen.bands, prior)
        means, covariances, volume = condition(seen.bands, residuals, 1 / noise[owner], precision)
        fitted = np.einsum("ij,ij->j", prior, seen.projections + residuals)
        errors = seen.squares - np.bincount(owner, fitted)
        unexplained = errors - np.bincount(owner, np.einsum("ij,ij->j", means, residuals))
        volume += len(prior) * prior_volume + float(seen.counts @ np.log(2 * np.pi * noise))
        likelihood, sites = -(unexplained @ (1 / noise) + volume) / 2, np.zeros((6, 0))
        if len((rest := seen.inexact).first):
            rows = *seen.cells(self.layout), rest.evaluate(prior), noise[seen.inexact_feature]
            given = rest.subject, rest.first, rest.splines, np.array(rows)
            sites, more = propagate(*given, means, covariances, owner, _SWEEPS)
            likelihood += more
        return Posterior(prior, means, covariances, residuals, errors, sites, float(likelihood))


def draw_latent(
    population: MixedModel, seen: Observations, posterior: Posterior, rng: np.random.Generator
) -> Floats:
    """Return a latent value for each recorded one. Finely rounded ones are spread over a step."""

    def unrounded(recording: ObservationModel, values: Floats) -> Floats:
        if not recording.step:
            return recording.latent(values)
        low, high = recording.cells(values)
        drawn = low + (high - low) * rng.random(len(values))
        return np.where(np.isfinite(drawn), drawn, recording.latent(values))

    latent, is_exact = np.empty(len(seen.values)), seen.is_exact
    with np.errstate(invalid="ignore"):
        latent[is_exact] = population.layout.by_feature(
            unrounded, seen.values[is_exact], seen.feature[is_exact]
        )
    if not is_exact.all():
        cells, noise = (
            seen.cells(population.layout),
            population.noise_variance[seen.inexact_feature],
        )
        curves = _draw_curves(seen, posterior, cells, noise, rng)
        latent[~is_exact] = _draw_in_cells(cells, curves, noise, rng)
    return latent


def _draw_curves(
    seen: Observations, posterior: Posterior, cells: Floats, noise: Floats, rng: np.random.Generator
) -> Floats:
    """Return the curves at the inexact values, by Metropolis steps from the Gaussian posterior.

    That approximation alone would round off a pile, such as all who never said yes, into a hump.
    """
    design, (n, size), (precisions, shifts) = (
        seen.inexact,
        posterior.means.shape,
        posterior.sites[:2],
    )
    baseline, centre = design.evaluate(posterior.prior), design.evaluate(posterior.means)
    ridge = 1e-10 * posterior.covariances.max() * np.eye(size)
    normal = rng.standard_normal((n, size, len(_MEMORIES)))
    draws = np.linalg.cholesky(posterior.covariances + ridge) @ normal
    current, weights = np.zeros(len(centre)), np.full(n, -np.inf)
    for step, memory in enumerate(_MEMORIES):
        proposed = memory * current + (1 - memory**2) ** 0.5 * design.evaluate(draws[..., step])
        curve = centre + proposed
        ratios = cell_terms(cells, baseline + curve, noise)[0]
        ratios = np.bincount(design.subject, ratios - curve * (shifts - precisions * curve / 2), n)
        is_accepted = ratios + rng.exponential(size=n) > weights
        current = np.where(is_accepted[design.subject], proposed, current)
        weights = np.where(is_accepted, ratios, weights)
    return baseline + centre + current


def _draw_in_cells(cells: Floats, means: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
    """Draw from truncated normals; for a count, from the normal with the posterior's moments."""
    uniform, sd = rng.uniform(1e-12, 1 - 1e-12, len(means)), np.sqrt(noise)
    _, slopes, curvatures = cell_terms(cells, means, noise)
    rest = np.sqrt(np.maximum(1 - noise * curvatures, 0))
    matched = means + noise * slopes + sd * rest * ndtri(uniform)
    sign = np.where(cells[0] > means, -1, 1)  # the lower tail keeps its digits
    low, high = ndtr(sign * (cells - means) / sd)
    truncated = means + sign * sd * ndtri(low + (high - low) * uniform)
    return np.where(np.isfinite(truncated), truncated, matched)


Population = MixedModel  # its name in the pickles of version 0.2.0
