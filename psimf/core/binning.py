"""Histograms that may be shared: no bin holds just a few subjects, and no edge is one's value."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.privacy import SMALLEST_GROUP

_MOST_HIDDEN = 0.2
_CELL_WIDTHS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.75, 1.0)  # in SD
_REACH = 6  # SD, and a whole number of cells of each width


class Histogram(NamedTuple):
    edges: list[float]
    counts: list[int]


class Density(NamedTuple):
    """Square cells, each as (column, row, count). Cell (0, 0) has its lower left corner at 0."""

    width: float
    cells: list[list[int]]
    hidden_share: float


def histogram(values: ArrayLike) -> Histogram:
    """Thin bins are merged with the next, and the few most extreme values are left off."""
    ordered = np.sort(values)
    tail = max(SMALLEST_GROUP - 1, len(ordered) // 400)
    if len(ordered) < 4 * SMALLEST_GROUP or ordered[tail] == ordered[-1 - tail]:
        return Histogram([], [])
    span = ordered[-1 - tail] - ordered[tail]
    width = float(f"{span / min(np.sqrt(len(ordered)), 40):.1g}")
    places = np.floor(ordered / width).astype(np.int64)
    first, last = int(places[tail]), int(places[-1 - tail])
    edges, counts, waiting = [first], [], 0
    for place in range(first, last + 1):
        waiting += int(np.count_nonzero(places == place))
        if not 0 < waiting < SMALLEST_GROUP:
            edges.append(place + 1)
            counts.append(waiting)
            waiting = 0
    return Histogram([edge * width for edge in edges], counts)


def density(points: ArrayLike) -> Density:
    """Of points in SD: the finest grid that shows most of them. Thin cells are left empty."""
    points = np.asarray(points, float)
    near = points[(np.abs(points) < _REACH).all(axis=1)]
    for width in _CELL_WIDTHS:
        cells, counts = np.unique(np.floor(near / width).astype(int), axis=0, return_counts=True)
        shown = np.column_stack([cells, counts])[counts >= SMALLEST_GROUP]
        hidden = 1 - shown[:, 2].sum() / max(len(points), 1)
        if hidden <= _MOST_HIDDEN:
            break
    return Density(width, shown.tolist(), round(float(hidden), 2))
