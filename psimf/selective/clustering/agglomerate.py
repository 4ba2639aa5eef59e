"""Agglomeration one merge at a time, closest pair first, without a distance matrix.

This suits small samples, ties, and `centroid` and `median`, whose inversions rule out both the
nearest-neighbour chain and merging in rounds.
"""

import heapq

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel
from psimf.selective.clustering.boxtree import BoxTree, build_tree, enclose
from psimf.selective.clustering.nearest import GONE, search_tree
from psimf.selective.clustering.nodes import Linkage, Members, Nodes, join

# Boxes only ever widen, so the tree is rebuilt once this share of its nodes is left.
_REBUILD_AT = 0.6


@kernel
def agglomerate(
    nodes: Nodes, members: Members, linkage: Linkage, merges: int
) -> tuple[Ints, Floats]:
    """Fill in the nodes after the rows; return each merge's two children and its height."""
    n = len(members.rows)
    children, heights = np.empty((merges, 2), np.int64), np.empty(merges)
    place, leaf = np.full(n + merges, GONE), np.empty(n + merges, np.int64)
    neighbour, apart = np.empty(n + merges, np.int64), np.empty(n + merges)
    every = np.arange(n + merges)
    tree = _index(nodes, np.arange(n), place, leaf)
    search_tree(tree, nodes, members, linkage, tree.items, apart, neighbour)
    heap = [(apart[node], node) for node in range(n)]
    heapq.heapify(heap)

    for step in range(merges):
        height, a = heapq.heappop(heap)
        while place[a] == GONE or place[neighbour[a]] == GONE:
            if place[a] != GONE:
                search_tree(tree, nodes, members, linkage, every[a : a + 1], apart, neighbour)
                heapq.heappush(heap, (apart[a], a))
            height, a = heapq.heappop(heap)
        b, new = neighbour[a], n + step
        children[step, 0], children[step, 1], heights[step] = a, b, height
        join(nodes, members, linkage, children[step : step + 1], heights[step : step + 1], new)

        _replace(tree, nodes, a, b, new, place, leaf)
        if tree.first_leaf > 1 and n - step - 1 < _REBUILD_AT * len(tree.items):
            tree = _index(nodes, np.array([i for i in tree.items if i != GONE]), place, leaf)

        search_tree(tree, nodes, members, linkage, every[new : new + 1], apart, neighbour)
        heapq.heappush(heap, (apart[new], new))
    return children, heights


@kernel
def _replace(
    tree: BoxTree, nodes: Nodes, a: int, b: int, new: int, place: Ints, leaf: Ints
) -> None:
    """Not to be inlined: numba drops writes to a tuple's arrays beside a list comprehension."""
    tree.items[place[a]], tree.items[place[b]] = new, GONE
    place[new], leaf[new] = place[a], leaf[a]
    place[a] = place[b] = GONE
    box = leaf[new]
    while box:
        enclose(tree, box, nodes, place[new], place[new] + 1)
        box //= 2


@kernel
def _index(nodes: Nodes, items: Ints, place: Ints, leaf: Ints) -> BoxTree:
    tree = build_tree(nodes, items)
    for box in range(tree.first_leaf, 2 * tree.first_leaf):
        for position in range(tree.start[box], tree.stop[box]):
            place[items[position]], leaf[items[position]] = position, box
    return tree
