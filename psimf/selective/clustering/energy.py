"""Szekely and Rizzo's minimum-energy linkage: Ward's update on unsquared distances.

Its dissimilarity is `|A||B| / (|A| + |B|) * (2 mean|a - b| - mean|a - a'| - mean|b - b'|)`.
A shift moves only the first mean, which is convex in it.
"""

import numpy as np

from psimf.core.arrays import Floats, kernel, vector_kernel
from psimf.selective.clustering.blocks import fill_squares
from psimf.selective.clustering.intervals import next_free, previous_free

# Newton's error is about the square of its last step.
_LAST_STEP = 1e-8
_MAX_STEPS = 100
NEAREST = 1e-150  # keeps derivatives finite where two rows meet


@kernel
def energy_interval(
    rows: Floats,
    spans: tuple[int, int, int, int],
    rate: float,
    target: float,
    low: float,
    high: float,
    edges: list[float],
) -> tuple[float, float]:
    """Narrow (low, high) to the shifts at which mean|a - b| is below `target`.

    Newton's steps on a convex function never pass a root from outside. They skip whatever
    `edges` already excludes, so most pairs are dismissed after one evaluation.
    """
    for _ in range(_MAX_STEPS):
        low = next_free(edges, low)
        if low >= high:
            return 0.0, 0.0
        mean, slope = _mean_distance(rows, spans, rate * low)
        slope *= rate
        if mean < target:
            if slope > 0:
                high = min(high, low + (target - mean) / slope)
            break
        if slope >= 0:
            return 0.0, 0.0
        step = (target - mean) / slope
        low += step
        if step <= _LAST_STEP * target:
            break
    for _ in range(_MAX_STEPS):
        high = previous_free(edges, high)
        if high <= low:
            return 0.0, 0.0
        mean, slope = _mean_distance(rows, spans, rate * high)
        slope *= rate
        if mean <= target:
            break
        if slope <= 0:
            return 0.0, 0.0
        step = (mean - target) / slope
        high -= step
        if step <= _LAST_STEP * target:
            break
    return low, high


@vector_kernel
def _mean_distance(
    rows: Floats, spans: tuple[int, int, int, int], shift: float
) -> tuple[float, float]:
    """mean|a - b| and its derivative, with A moved along axis 0. `rows` is (d, n)."""
    a_start, a_stop, b_start, b_stop = spans
    count = b_stop - b_start
    squares = np.empty(count)
    along = rows[0, b_start:b_stop]
    total = slope = 0.0
    for a in range(a_start, a_stop):
        fill_squares(rows, a, b_start, 1, squares)
        x = rows[0, a] + shift
        row_total = row_slope = 0.0
        for b in range(count):
            gap = x - along[b]
            distance = max(np.sqrt(squares[b] + gap * gap), NEAREST)
            row_total += distance
            row_slope += gap / distance
        total += row_total
        slope += row_slope
    pairs = (a_stop - a_start) * count
    return total / pairs, slope / pairs
