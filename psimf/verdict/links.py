"""The links between neighbouring pieces."""

from itertools import combinations

import numpy as np
from scipy.special import chdtri

from psimf.core.arrays import Floats
from psimf.verdict.pieces import Pieces
from psimf.verdict.probes import Probe, Tube
from psimf.verdict.windows import windows_between

_TUBE_SHARE = 0.9
_FEWEST_IN_A_PIECE = 5


def link(pieces: Pieces, one: int, other: int) -> Probe:
    """Return the probe between two pieces: along their discriminant, in a tube that holds both."""
    means, covariances = pieces.means[[one, other]], pieces.covariances[[one, other]]
    axis, weights, d = means[1] - means[0] + 1e-12, np.ones(2), means.shape[1]
    for _ in range(3):  # Anderson and Bahadur's discriminant, for unequal covariances
        direction = np.linalg.solve(np.tensordot(weights, covariances, 1), axis)
        direction /= np.linalg.norm(direction)
        weights = 1 / np.sqrt(covariances @ direction @ direction)
    windows = windows_between(means @ direction, 1 / weights, pieces.shares[[one, other]])
    if d == 1:
        return Probe(direction, *windows)
    off_axis = np.eye(d) - np.outer(axis, direction) / (axis @ direction)
    variances, axes = np.linalg.eigh(off_axis @ covariances.mean(axis=0) @ off_axis.T)
    radii = np.sqrt(np.maximum(variances[1:], 1e-12) * chdtri(d - 1, 1 - _TUBE_SHARE))
    return Probe(direction, *windows, Tube(means[0], (axes[:, 1:] / radii).T @ off_axis))


def neighbours(pieces: Pieces, points: Floats) -> list[tuple[int, int]]:
    """List the pairs of pieces that are the two likeliest for some of the points."""
    logs = pieces.log_densities(points)
    sizes = np.bincount(logs.argmax(axis=0), minlength=len(pieces))
    if len(kept := np.flatnonzero(sizes >= _FEWEST_IN_A_PIECE)) < 2:
        return []
    likeliest = np.sort(kept[np.argsort(-logs[kept], axis=0)[:2]], axis=0)
    pairs = np.unique(likeliest[0] * len(pieces) + likeliest[1])
    return [divmod(pair, len(pieces)) for pair in pairs.tolist()]


def linked_pairs(pieces: Pieces, points: Floats) -> list[tuple[int, int]]:
    """List the neighbours, and the nearest pairs that it takes to connect them all."""
    pairs = neighbours(pieces, points)
    present, parts = sorted({piece for pair in pairs for piece in pair}), np.arange(len(pieces))
    distances = np.linalg.norm(pieces.means[:, None] - pieces.means, axis=2)
    for one, other in [*pairs, *sorted(combinations(present, 2), key=distances.__getitem__)]:
        if parts[one] != parts[other]:
            parts[parts == parts[one]] = parts[other]
            pairs += [(one, other)] * ((one, other) not in pairs)
    return pairs
