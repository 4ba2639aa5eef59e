"""k-means, conditioning on every one of Lloyd's iterations (Chen and Witten 2023)."""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from psimf.core.arrays import Floats, Ints
from psimf.selective.clustering.intervals import complement
from psimf.selective.clustering.partition import Partition, Shift

_MAX_ITERATIONS = 300


def kmeans(X: Floats, n_clusters: int, seed: int) -> Partition:
    """Start from rows that the seed alone picks: a start that reads the data is more selection."""
    start = np.random.default_rng(seed).choice(len(X), n_clusters, replace=False)
    centres = X[start]
    assignments: list[Ints] = []
    for _ in range(_MAX_ITERATIONS):
        assignments.append(cdist(X, centres, "sqeuclidean").argmin(axis=1).astype(np.int32))
        if len(assignments) > 1 and np.array_equal(assignments[-2], assignments[-1]):
            break
        centres = _update(centres, X, assignments[-1])
    history = np.array(assignments)
    return Partition(history[-1], partial(_excluded, X, start, history), history)


def _update(centres: Floats, X: Floats, assignment: Ints) -> Floats:
    """Cluster means; an empty cluster keeps its centre."""
    counts = np.bincount(assignment, minlength=len(centres))[:, None]
    sums = np.column_stack([np.bincount(assignment, column, len(centres)) for column in X.T])
    return np.where(counts > 0, sums / np.maximum(counts, 1), centres)


def _excluded(X: Floats, start: Ints, history: Ints, shift: Shift) -> Floats:
    """Where some row would prefer another centre at some iteration: a quadratic in the shift."""
    # A centre moves at the mean rate of its rows, so the rate rides along as a last column.
    moving = np.column_stack([X - X.mean(axis=0), shift.rates])
    along = moving[:, :-1] @ shift.direction
    centres = moving[start]
    kept = np.array([[0.0, np.inf]])
    for assignment in history:
        rate = moving[:, -1:] - centres[:, -1]
        gap = along[:, None] - centres[:, :-1] @ shift.direction
        distance = cdist(moving[:, :-1], centres[:, :-1], "sqeuclidean")
        terms = np.array([rate**2, 2 * rate * gap, distance])
        margins = terms - np.take_along_axis(terms, assignment[None, :, None], axis=2)
        lost = _negative_intervals(*margins.reshape(3, -1)) + shift.statistic
        lost = lost[(lost[:, 1] > kept[:, 0].min(initial=np.inf))]
        kept = complement(np.vstack([complement(kept), lost]))
        centres = _update(centres, moving, assignment)
    return complement(kept) - shift.statistic


def _negative_intervals(a: Floats, b: Floats, c: Floats) -> Floats:
    """Where a x^2 + b x + c < 0, given that c >= 0 but for rounding."""
    # Rates lie in [-1, 1]. A smaller term is the rounding error of two equal rates.
    scale = np.sqrt(np.abs(c))
    a, b = np.where(np.abs(a) < 1e-20, 0.0, a), np.where(np.abs(b) < 1e-11 * scale, 0.0, b)
    discriminant = b * b - 4 * a * c
    crosses = discriminant > 0
    a, b, c = a[crosses], b[crosses], c[crosses]
    q = -(b + np.copysign(np.sqrt(discriminant[crosses]), b)) / 2
    with np.errstate(divide="ignore"):  # a line has its second root at infinity
        low, high = np.sort([q / a, c / q], axis=0)
    opens_down, infinite = a < 0, np.full(len(a), np.inf)
    return np.vstack(
        [
            np.column_stack([low, high])[~opens_down],
            np.column_stack([-infinite, low])[opens_down],
            np.column_stack([high, infinite])[opens_down],
        ]
    )
