"""Drawing the latent values, given the recorded ones.

In one Gaussian population the draws are Gaussian, however coarse the recording.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from psimf.core.arrays import Floats
from psimf.curves.inexact import cell_terms
from psimf.curves.mixed_model import Population, Posterior
from psimf.curves.observations import Observations
from psimf.curves.recording import Recording

# Each proposal keeps this share of the last draw: fresh ones leap, and near ones are accepted.
_MEMORIES = 10 * (0.0, 0.7)


def draw_latent(
    population: Population, seen: Observations, posterior: Posterior, rng: np.random.Generator
) -> Floats:
    """Return a latent value for each recorded one. Finely rounded ones are spread over a step."""

    def unrounded(recording: Recording, values: Floats) -> Floats:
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
