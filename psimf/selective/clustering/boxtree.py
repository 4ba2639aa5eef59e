"""A k-d tree over dendrogram nodes, whose boxes bound a linkage from below."""

from typing import NamedTuple

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel
from psimf.selective.clustering.nodes import Nodes

_LEAF_SIZE = 12
MAX_DEPTH = 64


class BoxTree(NamedTuple):
    """Box b has children 2b and 2b + 1, from root 1, and holds `items[start[b]:stop[b]]`."""

    items: Ints
    start: Ints
    stop: Ints
    lower: Floats
    upper: Floats
    least_size: Floats
    least_offset: Floats
    first_leaf: int


@kernel
def build_tree(nodes: Nodes, items: Ints) -> BoxTree:
    """Split `items`, reordered in place, at the median of each box's widest side."""
    first_leaf = 1
    while first_leaf * _LEAF_SIZE < len(items):
        first_leaf *= 2
    count, d = 2 * first_leaf, nodes.centre.shape[1]
    tree = BoxTree(
        items,
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.full((count, d), np.inf),
        np.full((count, d), -np.inf),
        np.full(count, np.inf),
        np.full(count, np.inf),
        first_leaf,
    )
    tree.stop[1] = len(items)
    for box in range(1, count):
        start, stop = tree.start[box], tree.stop[box]
        enclose(tree, box, nodes, start, stop)
        if box < first_leaf:
            widest, width = 0, -1.0
            for axis in range(d):
                if tree.upper[box, axis] - tree.lower[box, axis] > width:
                    widest, width = axis, tree.upper[box, axis] - tree.lower[box, axis]
            middle = (start + stop) // 2
            _select(items, nodes.centre, widest, start, stop - 1, middle)
            tree.start[2 * box], tree.stop[2 * box] = start, middle
            tree.start[2 * box + 1], tree.stop[2 * box + 1] = middle, stop
    return tree


@kernel
def enclose(tree: BoxTree, box: int, nodes: Nodes, start: int, stop: int) -> None:
    """Widen a box's bounds to hold `items[start:stop]`."""
    for place in range(start, stop):
        node = tree.items[place]
        for axis in range(nodes.centre.shape[1]):
            tree.lower[box, axis] = min(tree.lower[box, axis], nodes.centre[node, axis])
            tree.upper[box, axis] = max(tree.upper[box, axis], nodes.centre[node, axis])
        tree.least_size[box] = min(tree.least_size[box], nodes.size[node])
        tree.least_offset[box] = min(tree.least_offset[box], nodes.offset[node])


@kernel
def _select(items: Ints, centre: Floats, axis: int, left: int, right: int, rank: int) -> None:
    """Hoare's quickselect."""
    while left < right:
        pivot = centre[items[rank], axis]
        i, j = left, right
        while i <= j:
            while centre[items[i], axis] < pivot:
                i += 1
            while centre[items[j], axis] > pivot:
                j -= 1
            if i <= j:
                items[i], items[j] = items[j], items[i]
                i, j = i + 1, j - 1
        if j < rank:
            left = i
        if rank < i:
            right = j


@kernel
def box_gap(lower: Floats, upper: Floats, box: int, centre: Floats, node: int, axis0: int) -> float:
    """Squared distance from a node's centre to a box, over the axes from `axis0` on."""
    total = 0.0
    for axis in range(axis0, centre.shape[1]):
        x = centre[node, axis]
        total += max(lower[box, axis] - x, x - upper[box, axis], 0.0) ** 2
    return total
