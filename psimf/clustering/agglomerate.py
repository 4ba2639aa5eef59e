"""Agglomeration without a distance matrix, for the linkages on squared distances.

Each of them is `weight * |centre_A - centre_B|^2 + offset_A + offset_B`, so a k-d tree finds
nearest neighbours. Merging the closest pair first, from a heap, also suits `centroid` and
`median`, whose inversions rule out the nearest-neighbour chain.
"""

import heapq

import numpy as np

from psimf.arrays import Floats, Ints, kernel
from psimf.clustering.boxtree import (
    MAX_DEPTH,
    BoxTree,
    Nodes,
    box_gap,
    build_tree,
    centre_gap,
    enclose,
    size_weight,
)

_GONE = -1
# Boxes only ever widen, so the tree is rebuilt once this share of its nodes is left.
_REBUILD_AT = 0.6


@kernel
def agglomerate(
    nodes: Nodes, n: int, by_size: bool, midpoint: bool, with_spread: bool
) -> tuple[Ints, Floats]:
    """Fill in the nodes after the first n; return each merge's two children and its height."""
    merges = len(nodes.size) - n
    children, heights = np.empty((merges, 2), np.int64), np.empty(merges)
    place, leaf = np.full(n + merges, _GONE), np.empty(n + merges, np.int64)
    neighbour = np.empty(n + merges, np.int64)
    boxes, bounds = np.empty(MAX_DEPTH, np.int64), np.empty(MAX_DEPTH)
    tree = _index(nodes, np.arange(n), place, leaf)

    heap = [(0.0, 0) for _ in range(n)]
    for node in tree.items:
        height, neighbour[node] = _nearest(tree, nodes, node, by_size, boxes, bounds)
        heap[node] = (height, node)
    heapq.heapify(heap)

    for step in range(merges):
        height, a = heapq.heappop(heap)
        while place[a] == _GONE or place[neighbour[a]] == _GONE:
            if place[a] != _GONE:
                height, neighbour[a] = _nearest(tree, nodes, a, by_size, boxes, bounds)
                heapq.heappush(heap, (height, a))
            height, a = heapq.heappop(heap)
        b, new = neighbour[a], n + step
        children[step, 0], children[step, 1], heights[step] = a, b, height
        join(nodes, a, b, new, midpoint, with_spread)

        _replace(tree, nodes, a, b, new, place, leaf)
        if tree.first_leaf > 1 and n - step - 1 < _REBUILD_AT * len(tree.items):
            tree = _index(nodes, np.array([i for i in tree.items if i != _GONE]), place, leaf)

        height, neighbour[new] = _nearest(tree, nodes, new, by_size, boxes, bounds)
        heapq.heappush(heap, (height, new))
    return children, heights


@kernel
def join(nodes: Nodes, a: int, b: int, new: int, midpoint: bool, with_spread: bool) -> None:
    """Set the size, centre and mean squared spread of the union of a and b."""
    nodes.size[new] = nodes.size[a] + nodes.size[b]
    share = 0.5 if midpoint else nodes.size[b] / nodes.size[new]
    for axis in range(nodes.centre.shape[1]):
        from_a = nodes.centre[a, axis]
        nodes.centre[new, axis] = from_a + share * (nodes.centre[b, axis] - from_a)
    if with_spread:
        within = (1 - share) * nodes.offset[a] + share * nodes.offset[b]
        nodes.offset[new] = within + share * (1 - share) * centre_gap(nodes.centre, a, b, 0)


@kernel
def _replace(
    tree: BoxTree, nodes: Nodes, a: int, b: int, new: int, place: Ints, leaf: Ints
) -> None:
    """Not to be inlined: numba drops writes to a tuple's arrays beside a list comprehension."""
    tree.items[place[a]], tree.items[place[b]] = new, _GONE
    place[new], leaf[new] = place[a], leaf[a]
    place[a] = place[b] = _GONE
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


@kernel
def _nearest(
    tree: BoxTree, nodes: Nodes, node: int, by_size: bool, boxes: Ints, bounds: Floats
) -> tuple[float, int]:
    """Depth-first search, nearer child first; `boxes` and `bounds` are its stack."""
    centre, size, offset = nodes
    items, start, stop, lower, upper, least_size, least_offset, first_leaf = tree
    best, nearest = np.inf, node
    boxes[0], bounds[0], depth = 1, 0.0, 1
    while depth:
        depth -= 1
        box = boxes[depth]
        if bounds[depth] >= best:
            continue
        if box >= first_leaf:
            for position in range(start[box], stop[box]):
                other = items[position]
                if other != _GONE and other != node:
                    weight = size_weight(size[node], size[other], by_size)
                    value = weight * centre_gap(centre, node, other, 0) + offset[other]
                    if value < best:
                        best, nearest = value, other
            continue
        for child in range(2 * box, 2 * box + 2):
            weight = size_weight(size[node], least_size[child], by_size)
            gap = box_gap(lower, upper, child, centre, node, 0)
            boxes[depth], bounds[depth] = child, weight * gap + least_offset[child]
            depth += 1
        top, below = depth - 1, depth - 2
        if bounds[top] > bounds[below]:
            boxes[top], boxes[below] = boxes[below], boxes[top]
            bounds[top], bounds[below] = bounds[below], bounds[top]
    return best + offset[node], nearest
