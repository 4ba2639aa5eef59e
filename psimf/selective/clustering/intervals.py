"""Unions of intervals. The kernels keep one as a sorted list of edges: low, high, low, high..."""

import numpy as np

from psimf.core.arrays import Floats, kernel


@kernel
def _edges_up_to(edges: list[float], x: float) -> int:
    low, high = 0, len(edges)
    while low < high:
        middle = (low + high) // 2
        if edges[middle] <= x:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def next_free(edges: list[float], x: float) -> float:
    """The first point from x upwards that is not inside the union."""
    count = _edges_up_to(edges, x)
    return edges[count] if count % 2 else x


@kernel
def previous_free(edges: list[float], x: float) -> float:
    """The first point from x downwards that is not inside the union."""
    count = _edges_up_to(edges, x)
    return edges[count - 1] if count % 2 else x


@kernel
def add_interval(edges: list[float], low: float, high: float) -> None:
    if low >= high:
        return
    first, last = _edges_up_to(edges, low), _edges_up_to(edges, high)
    if first and edges[first - 1] == low:
        first -= 1
    del edges[first:last]
    if last % 2 == 0:
        edges.insert(first, high)
    if first % 2 == 0:
        edges.insert(first, low)


def union(edge_lists: list[Floats]) -> Floats:
    """The edges of the union of several unions."""
    if len(edge_lists) == 1:
        return edge_lists[0]
    intervals = np.concatenate(edge_lists).reshape(-1, 2)
    low, high = np.sort(intervals, axis=0).T
    is_gap = high[:-1] < low[1:]
    return np.column_stack([low[np.append(True, is_gap)], high[np.append(is_gap, True)]]).ravel()


def complement(intervals: Floats) -> Floats:
    """The parts of [0, inf) that none of the (k, 2) intervals covers."""
    intervals = intervals[np.argsort(intervals[:, 0])]
    starts = np.maximum.accumulate(np.append(0.0, intervals[:, 1]))
    stops = np.append(intervals[:, 0], np.inf)
    return np.column_stack([starts, stops])[starts < stops]
