"""How deep a dip the bend of one continuum could make.

When the time of a peak varies, the scores form a horseshoe, whose shadow has two humps. Two signs
tell it from two groups. Subjects between two groups look like a blend of them, whereas those in
the middle of a horseshoe stand off to one side. And retiming a curve cannot take it beyond its own
highest and lowest values, whereas a group with another level or height does go beyond them.
"""

import numpy as np

from psimf.core.arrays import Floats, Mask
from psimf.verdict.sample import Sample
from psimf.verdict.windows import Windows

# Set by simulation, so that the margin lies below the dips of the continua tried.
_STEEPNESS = 1.5
_TIMING_ONLY, _NOT_TIMING = 0.4, 0.8
_CHANCE_SDS = 1.5


def margin_for_bend(sample: Sample, direction: Floats, windows: Windows) -> float:
    """The share of its bound to which the middle window may fall in one bent population."""
    members = windows.members(sample.points @ direction)
    if len(direction) == 1 or not members.any(axis=1).all():
        return 1
    bend = _bend(sample.points, direction, members)
    if not bend:
        return 1
    timing = np.interp(_overreach(sample, members), [_TIMING_ONLY, _NOT_TIMING], [1, 0])
    return float((1 + bend) ** (-_STEEPNESS * timing))


def direction_of_bend(points: Floats, direction: Floats, windows: Windows) -> Floats:
    """Where, across `direction`, the middle window stands off; a unit vector, or 0 in one score."""
    members = windows.members(points @ direction)
    offset = np.array([-1, 2, -1]) @ (
        members @ points / np.maximum(members.sum(axis=1), 1)[:, None]
    )
    offset -= direction * (direction @ offset)
    return offset / max(float(np.linalg.norm(offset)), 1e-9)


def _bend(points: Floats, direction: Floats, members: Mask) -> float:
    """How far the middle's cross-section is from the average of the sides', in SD, beyond chance.

    Cross-sections are compared by their means and their mean squares: a ring has no net offset.
    """
    inside, counts = members.any(axis=0), members.sum(axis=1)
    across = points[inside] - np.outer(points[inside] @ direction, direction)
    across -= across.mean(axis=0)
    features = np.column_stack([across, np.minimum(across**2, 9)])
    means = members[:, inside] @ features / counts[:, None]
    within = features - members[:, inside].T @ means
    variances, axes = np.linalg.eigh(within.T @ within / max(len(within) - 3, 1))
    kept = variances > 1e-3 * variances[-1]
    offset = (means[1] - (means[0] + means[2]) / 2) @ axes[:, kept]
    chance = (kept.sum() + _CHANCE_SDS * np.sqrt(2 * kept.sum())) * ([0.25, 1, 0.25] @ (1 / counts))
    return float(np.sqrt(max(offset**2 @ (1 / variances[kept]) - chance, 0)))


def _overreach(sample: Sample, members: Mask) -> float:
    """How far the sides' extremes pass the middle's, as a share of the distance of their curves.

    It is 1 for a difference in level, and near 0 for one in timing.
    """
    extremes = sample.extremes.reshape(len(sample), -1)
    seen = members @ np.isfinite(extremes).astype(float)
    typical = members @ np.nan_to_num(extremes) / np.maximum(seen, 1)
    beyond = np.where(seen.all(axis=0), typical[[0, 2]] - typical[1], 0)
    beyond = np.maximum(beyond.reshape(2, 2, -1).max(axis=1), 0)
    curves = members @ sample.points * sample.sizes / members.sum(axis=1)[:, None]
    distances = np.linalg.norm(curves[[0, 2]] - curves[1], axis=1)
    return float(np.linalg.norm(beyond, axis=1).sum() / max(distances.sum(), 1e-12))
