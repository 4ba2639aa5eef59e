"""Rounding, floors and ceilings pile subjects up, and the piles would pass for subtypes."""

from dataclasses import replace

import numpy as np

from psimf.core.arrays import Floats
from psimf.curves.mixed_model import Population
from psimf.curves.trajectories import Trajectories

_LEAST_WEIGHT = 0.15


def unrounded(
    curves: Trajectories, population: Population, rng: np.random.Generator
) -> Trajectories:
    """Shift each curve at random within one rounding step, which smooths out the steps exactly.

    Only where the noise is too small to do so itself; if that is nowhere, `curves` is returned.
    """
    steps = np.zeros(len(curves.features))
    for feature in range(len(steps)):
        values = curves.values[curves.feature_of_value == feature]
        step, low = _rounding_step(values), np.quantile(values, 0.05)
        noise = np.sqrt(population.noise_variance[feature]) * population.layout.spread[feature]
        if population.layout.is_log[feature]:
            offset = population.layout.offset[feature]
            step, noise = min(step, values.min() + offset), noise * (low + offset)
        steps[feature] = step if noise < 0.6 * step else 0
    if not steps.any():
        return curves
    shifts = steps * rng.uniform(-0.5, 0.5, curves.visits.shape)
    return replace(curves, values=curves.values + np.repeat(shifts.ravel(), curves.visits.ravel()))


def _rounding_step(values: Floats) -> float:
    """The usual distance between common values; 0 if most values are rare, or the common few."""
    distinct, counts = np.unique(values, return_counts=True)
    is_common = counts >= max(3, 0.005 * len(values))
    if is_common.sum() < 4 or counts[is_common].sum() < len(values) / 2:
        return 0
    return float(np.median(np.diff(distinct[is_common])))


def weights_off_limits(curves: Trajectories) -> Floats:
    """Each subject's chance of being counted.

    With a share of its values at a limit, a subject's average moves with its true level by only
    the remaining share. Counting that share of such subjects undoes their crowding.
    """
    free = np.ones(curves.visits.shape)
    for feature, visits in enumerate(curves.visits.T):
        own = curves.feature_of_value == feature
        values = curves.values[own]
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) > 2:
            is_piled = counts[[0, -1]] > np.maximum(counts[[1, -2]], 0.01 * len(values))
            at_limit = np.isin(values, distinct[[0, -1]][is_piled])
            stuck = np.bincount(curves.subject_of_value[own], at_limit, len(curves))
            free[:, feature] -= stuck / np.maximum(visits, 1)
    weights = np.maximum(free.min(axis=1), _LEAST_WEIGHT)
    return np.minimum(weights / np.quantile(weights, 0.75), 1)
