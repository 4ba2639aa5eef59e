"""A bound on mean|a - b| under any shift, which spares `energy` nearly all its evaluations.

Let R be the mean distance between the rows of two nodes, and C and S the mean cosine and sine of
their differences' angles with axis 0. After a move of t along that axis, the mean distance is at
least `sqrt((R + tC)^2 + (tS)^2)`: project each moved difference on its old direction, turned by one
common angle, and take the best angle. At t = 0 both the value and the slope are exact.
"""

from typing import NamedTuple

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel, vector_kernel
from psimf.core.parallel import thread_map
from psimf.selective.clustering.blocks import fill_squares, tiles_of
from psimf.selective.clustering.energy import NEAREST

_ROUNDING = 1e-11  # of a difference of running sums, as a share of the largest


class Moments(NamedTuple):
    """`sums[i, j]` adds up R, C and S over groups before i, against j groups from `first` on.

    `group[r]` is the group that starts at row r, or -1 if none does.
    """

    sums: Floats
    group: Ints
    first: int


def no_moments(n: int) -> Moments:
    return Moments(np.zeros((1, 1, 3)), np.full(n + 1, -1), 0)


def sum_moments(rows: Floats, starts: Ints, rates: Floats, threads: int) -> Moments:
    """For groups of rows that begin at `starts`. Groups with the same rate must be adjacent."""
    changes = np.flatnonzero(np.diff(rates)) + 1
    first, last = int(changes[0]), int(changes[-1])
    sums = np.zeros((last + 1, len(starts) - first, 3))
    tiles = tiles_of(starts, first, len(rows))
    thread_map(lambda tile: _fill(sums, rows, starts, rates, first, *tile), tiles, threads)
    np.cumsum(sums, axis=1, out=sums)
    group = np.full(rows.shape[1] + 1, -1)
    group[starts] = np.arange(len(starts))
    return Moments(sums, group, first)


@vector_kernel
def _fill(
    sums: Floats, rows: Floats, starts: Ints, rates: Floats, first: int, begin: int, end: int
) -> None:
    """The columns of the groups `begin:end`, summed down the rows but not yet across."""
    origin, count = starts[begin], starts[end] - starts[begin]
    squares, along = np.empty(count), rows[0, origin : starts[end]]
    distances, cosines, sines = np.zeros(count), np.zeros(count), np.zeros(count)
    for i in range(len(sums) - 1):
        is_needed = i < end and rates[i] != rates[end - 1]
        for a in range(starts[i], starts[i + 1] if is_needed else 0):
            fill_squares(rows, a, origin, 1, squares)
            x = rows[0, a]
            for b in range(count):
                gap = x - along[b]
                distance = max(np.sqrt(squares[b] + gap * gap), NEAREST)
                inverse = 1 / distance
                distances[b] += distance
                cosines[b] += gap * inverse
                sines[b] += np.sqrt(squares[b]) * inverse
        for j in range(begin, end):
            r = c = s = 0.0
            for b in range(starts[j] - origin, starts[j + 1] - origin):
                r, c, s = r + distances[b], c + cosines[b], s + sines[b]
            column = j - first + 1
            sums[i + 1, column, 0], sums[i + 1, column, 1], sums[i + 1, column, 2] = r, c, s


@kernel
def moves_below(
    sums: Floats,
    group: Ints,
    first: int,
    spans: tuple[int, int, int, int],
    target: float,
    most: float,
) -> tuple[float, float]:
    """An interval with every move of A, of size up to `most`, that takes the mean below target."""
    is_swapped = spans[0] > spans[2]
    a0, a1, b0, b1 = (spans[2], spans[3], spans[0], spans[1]) if is_swapped else spans
    i0, i1, j0, j1 = group[a0], group[a1], group[b0] - first, group[b1] - first
    if min(i0, i1, j0, j1) < 0:
        return -np.inf, np.inf
    each = 1 / ((a1 - a0) * (b1 - b0))
    r = each * (sums[i1, j1, 0] - sums[i0, j1, 0] - sums[i1, j0, 0] + sums[i0, j0, 0])
    c = each * (sums[i1, j1, 1] - sums[i0, j1, 1] - sums[i1, j0, 1] + sums[i0, j0, 1])
    s = each * (sums[i1, j1, 2] - sums[i0, j1, 2] - sums[i1, j0, 2] + sums[i0, j0, 2])
    target += _ROUNDING * each * (sums[i1, j1, 0] + 2 * most * a1 * b1)
    steepness = c * c + s * s
    if steepness < 1e-6:
        return -np.inf, np.inf
    room = target * target * steepness - r * r * s * s
    if room <= 0:
        return np.inf, -np.inf
    middle = r * c if is_swapped else -r * c
    return (middle - np.sqrt(room)) / steepness, (middle + np.sqrt(room)) / steepness
