"""Agglomeration without a distance matrix.

Each linkage on squared distances is `weight * |centre_A - centre_B|^2 + offset_A + offset_B`, and
`energy` is at least `weight * (|centre_A - centre_B| + offset_A + offset_B)`. So a k-d tree finds
nearest neighbours. Merging the closest pair first, from a heap, also suits `centroid` and
`median`, whose inversions rule out the nearest-neighbour chain.
"""

import heapq

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel
from psimf.selective.clustering.boxtree import MAX_DEPTH, BoxTree, box_gap, build_tree, enclose
from psimf.selective.clustering.nodes import Nodes, centre_gap, join, join_by_energy, size_weight

_GONE = -1
_FIRST, _LAST, _NEXT = range(3)
# Boxes only ever widen, so the tree is rebuilt once this share of its nodes is left.
_REBUILD_AT = 0.6


@kernel
def agglomerate(
    nodes: Nodes,
    n: int,
    merges: int,
    by_size: bool,
    midpoint: bool,
    with_spread: bool,
    energy: bool,
) -> tuple[Ints, Floats]:
    """Fill in the nodes after the first n; return each merge's two children and its height."""
    children, heights = np.empty((merges, 2), np.int64), np.empty(merges)
    place, leaf = np.full(n + merges, _GONE), np.empty(n + merges, np.int64)
    neighbour = np.empty(n + merges, np.int64)
    boxes, bounds = np.empty(MAX_DEPTH, np.int64), np.empty(MAX_DEPTH)
    tree = _index(nodes, np.arange(n), place, leaf)
    # A node's rows form a list: its first row, its last row, and each row's successor.
    members = np.arange(n + merges).repeat(3).reshape(-1, 3)

    heap = [(0.0, 0) for _ in range(n)]
    for node in tree.items:
        height, neighbour[node] = _nearest(
            tree, nodes, node, by_size, energy, members, boxes, bounds
        )
        heap[node] = (height, node)
    heapq.heapify(heap)

    for step in range(merges):
        height, a = heapq.heappop(heap)
        while place[a] == _GONE or place[neighbour[a]] == _GONE:
            if place[a] != _GONE:
                height, neighbour[a] = _nearest(
                    tree, nodes, a, by_size, energy, members, boxes, bounds
                )
                heapq.heappush(heap, (height, a))
            height, a = heapq.heappop(heap)
        b, new = neighbour[a], n + step
        children[step, 0], children[step, 1], heights[step] = a, b, height
        if energy:
            join_by_energy(nodes, a, b, new, height)
            members[new, _FIRST], members[new, _LAST] = members[a, _FIRST], members[b, _LAST]
            members[members[a, _LAST], _NEXT] = members[b, _FIRST]
        else:
            join(nodes, a, b, new, midpoint, with_spread)

        _replace(tree, nodes, a, b, new, place, leaf)
        if tree.first_leaf > 1 and n - step - 1 < _REBUILD_AT * len(tree.items):
            tree = _index(nodes, np.array([i for i in tree.items if i != _GONE]), place, leaf)

        height, neighbour[new] = _nearest(tree, nodes, new, by_size, energy, members, boxes, bounds)
        heapq.heappush(heap, (height, new))
    return children, heights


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
    tree: BoxTree,
    nodes: Nodes,
    node: int,
    by_size: bool,
    energy: bool,
    members: Ints,
    boxes: Ints,
    bounds: Floats,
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
                    gap, offsets = centre_gap(centre, node, other, 0), offset[node] + offset[other]
                    value = _lower_bound(weight, gap, offsets, energy)
                    if energy and value < best:
                        value = weight * (
                            _mean_distance(centre, size, members, node, other) + offsets
                        )
                    if value < best:
                        best, nearest = value, other
            continue
        for child in range(2 * box, 2 * box + 2):
            weight = size_weight(size[node], least_size[child], by_size)
            gap = box_gap(lower, upper, child, centre, node, 0)
            boxes[depth] = child
            bounds[depth] = _lower_bound(weight, gap, offset[node] + least_offset[child], energy)
            depth += 1
        top, below = depth - 1, depth - 2
        if bounds[top] > bounds[below]:
            boxes[top], boxes[below] = boxes[below], boxes[top]
            bounds[top], bounds[below] = bounds[below], bounds[top]
    return best, nearest


@kernel
def _lower_bound(weight: float, square: float, offsets: float, energy: bool) -> float:
    """Exact for the linkages on squared distances."""
    return max(weight * (np.sqrt(square) + offsets), 0.0) if energy else weight * square + offsets


@kernel
def _mean_distance(centre: Floats, size: Floats, members: Ints, a: int, b: int) -> float:
    total, i = 0.0, members[a, _FIRST]
    for _ in range(int(size[a])):
        j = members[b, _FIRST]
        for _ in range(int(size[b])):
            total += np.sqrt(centre_gap(centre, i, j, 0))
            j = members[j, _NEXT]
        i = members[i, _NEXT]
    return total / (size[a] * size[b])
