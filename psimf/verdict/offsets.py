"""How far the subjects in the middle of a view stand off to one side."""

import numpy as np

from psimf.core.arrays import Floats, Mask

_CHANCE_SDS = 2.5


def thirds(positions: Floats) -> Mask:
    """Return a row for each third. They show a slight bend better than a window's few subjects."""
    return np.argsort(np.argsort(positions)) * 3 // len(positions) == np.arange(3)[:, None]


def bend(points: Floats, positions: Floats, members: Mask) -> float:
    """Return the middle's offset in SD. A ring has no net offset, but its squares do."""
    across = cross_sections(points, positions)
    squares = np.minimum(across**2, 9 * across.var(axis=0))
    plain, squared = (offset_of_middle(x, positions, members) for x in (across, squares))
    return float(np.hypot(plain, squared / 2))


def cross_sections(points: Floats, positions: Floats) -> Floats:
    """Return what is left of the points once their straight trend along `positions` is removed."""
    along, centred = positions - positions.mean(), points - points.mean(axis=0)
    return centred - np.outer(along, along @ centred / (along @ along + 1e-12))


def offset_of_middle(sections: Floats, positions: Floats, members: Mask) -> float:
    """Return how far the middle stands off the line between the sides, in SD; 0 if by chance."""
    inside = members.any(axis=0)
    sections, along, members = sections[inside], positions[inside], members[:, inside]
    counts = members.sum(axis=1)
    means = members @ sections / counts[:, None]
    within = sections - members.T @ means
    variances, axes = np.linalg.eigh(within.T @ within / max(len(within) - 3, 1))
    kept = variances > max(1e-4 * variances[-1], 1e-12)
    centres = members @ along / counts
    share = (centres[1] - centres[0]) / max(centres[2] - centres[0], 1e-12)
    contrast = np.array([share - 1, 1, -share])
    offset = contrast @ means @ axes[:, kept] / np.sqrt(variances[kept])
    # Hotelling's statistic has this mean, for each term, where there is no bend.
    chance = contrast**2 @ (1 / counts) * len(within) / max(len(within) - len(offset) - 4, 1)
    excess = offset @ offset - chance * len(offset)
    return float(excess**0.5) if excess > chance * _CHANCE_SDS * (2 * len(offset)) ** 0.5 else 0.0
