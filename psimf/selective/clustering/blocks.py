"""Exact distances between all rows, a tile of columns at a time, in vector instructions."""

from itertools import pairwise

import numpy as np

from psimf.core.arrays import Floats, Ints, vector_kernel

_TILE_VALUES = 3000  # fill most of a first-level cache


def tiles_of(starts: Ints, first: int, d: int) -> list[tuple[int, int]]:
    """Runs of groups from `first` on, last first. Group j has rows `starts[j]:starts[j + 1]`."""
    width = max(_TILE_VALUES // (d + 3), 256)
    cuts = starts.searchsorted(np.arange(starts[first], starts[-1], width)).tolist()
    return list(pairwise(sorted({*cuts, len(starts) - 1})))[::-1]


@vector_kernel
def fill_squares(rows: Floats, a: int, start: int, axis0: int, squares: Floats) -> None:
    """Squared distances from row a to those from `start` on, over the axes from `axis0` on.

    `rows` is (d, n). Three axes go in one pass, since storing the sums is what takes the time.
    """
    # Numba checks a signed index for being negative, which would turn the loads into gathers.
    first, count, axis = np.uint64(start), np.uint64(len(squares)), axis0
    for b in range(count):
        squares[b] = 0.0
    while axis + 3 <= len(rows):
        x, y, z = rows[axis, a], rows[axis + 1, a], rows[axis + 2, a]
        for b in range(count):
            j = first + b
            u, v, w = x - rows[axis, j], y - rows[axis + 1, j], z - rows[axis + 2, j]
            squares[b] += u * u + v * v + w * w
        axis += 3
    while axis < len(rows):
        x = rows[axis, a]
        for b in range(count):
            u = x - rows[axis, first + b]
            squares[b] += u * u
        axis += 1
