"""The shifts at which a dendrogram changes (Gao, Bien and Witten 2024).

A shift changes no distance inside a cluster. So the clusters survive exactly when each pair of
nodes that move at different rates stays further apart than the highest merge made while both
existed. A pair breaks that on at most one interval. Axis 0 is the direction of the shift.
"""

from typing import NamedTuple

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel
from psimf.selective.clustering.boxtree import MAX_DEPTH, BoxTree, box_gap, build_tree
from psimf.selective.clustering.energy import energy_interval
from psimf.selective.clustering.intervals import add_interval, next_free
from psimf.selective.clustering.nodes import Nodes, centre_gap, size_weight

_SHORTEST_EPOCH = 32


class History(NamedTuple):
    """Node i exists at the steps `born[i]` to `dies[i]`, both included, and moves at `rate[i]`.

    Its rows are the columns of `rows` from `first_row[i]` on.
    """

    heights: Floats
    born: Ints
    dies: Ints
    rate: Floats
    first_row: Ints
    rows: Floats


@kernel
def excluded_edges(
    nodes: Nodes, history: History, rates: Floats, floor: float, by_size: bool, energy: bool
) -> list[float]:
    """The union of all pairs' intervals with (-inf, floor), as sorted edges."""
    heights, born, dies, rate = history.heights, history.born, history.dies, history.rate
    higher = _previous_higher(heights)
    edges = [-np.inf, floor]
    stack = np.empty(MAX_DEPTH, np.int64)
    # One tree per epoch, in which the clusters halve, so that its nodes are of a like size.
    begin = 0
    while begin < len(heights):
        end = begin + max((history.rows.shape[1] - begin) // 2, _SHORTEST_EPOCH)
        present = [i for i in range(len(born)) if born[i] < end and max(begin, born[i]) <= dies[i]]
        for tree_rate in rates:
            tree = build_tree(nodes, np.array([i for i in present if rate[i] == tree_rate]))
            for node in present:
                if dies[node] < end and rate[node] != tree_rate and len(tree.items):
                    _scan(tree, nodes, history, higher, node, by_size, energy, edges, stack)
        begin = end
    return edges


@kernel
def _scan(
    tree: BoxTree,
    nodes: Nodes,
    history: History,
    higher: Ints,
    a: int,
    by_size: bool,
    energy: bool,
    edges: list[float],
    stack: Ints,
) -> None:
    """Add the intervals of node `a` against the tree's nodes that outlive it."""
    centre, size, offset = nodes
    heights, born, dies, rates, first_row, rows = history
    items, start, stop, lower, upper, least_size, least_offset, first_leaf = tree
    rate = rates[a] - rates[items[0]]
    ceiling = heights[_highest_step(higher, born[a], dies[a])]
    stack[0], depth = 1, 1
    while depth:
        depth -= 1
        box = stack[depth]
        limit = ceiling / size_weight(size[a], least_size[box], by_size)
        limit -= offset[a] + least_offset[box]
        room = (limit * limit if energy else limit) - box_gap(lower, upper, box, centre, a, 1)
        if room <= 0:
            continue
        low, high = _shifts(lower[box, 0] - centre[a, 0], upper[box, 0] - centre[a, 0], room, rate)
        if next_free(edges, low) >= high:
            continue
        if box < first_leaf:
            stack[depth], stack[depth + 1] = 2 * box, 2 * box + 1
            depth += 2
            continue
        for position in range(start[box], stop[box]):
            b = items[position]
            if born[b] > dies[a] or dies[b] < dies[a] or (dies[b] == dies[a] and b < a):
                continue
            height = heights[_highest_step(higher, max(born[a], born[b]), dies[a])]
            limit = height / size_weight(size[a], size[b], by_size) - offset[a] - offset[b]
            room = (limit * limit if energy else limit) - centre_gap(centre, a, b, 1)
            if room <= 0:
                continue
            gap = centre[b, 0] - centre[a, 0]
            low, high = _shifts(gap, gap, room, rate)
            if next_free(edges, low) >= high:
                continue
            if energy and size[a] + size[b] > 2:  # the centroids only bound mean|a - b|
                i, j = first_row[a], first_row[b]
                spans = (i, i + int(size[a]), j, j + int(size[b]))
                low, high = energy_interval(rows, spans, rate, limit, low, high, edges)
            add_interval(edges, low, high)


@kernel
def _shifts(nearest: float, furthest: float, room: float, rate: float) -> tuple[float, float]:
    """The shifts that bring a node within sqrt(room) of a stretch of axis 0."""
    reach = np.sqrt(room)
    one, other = (nearest - reach) / rate, (furthest + reach) / rate
    return min(one, other), max(one, other)


@kernel
def _previous_higher(heights: Floats) -> Ints:
    """For each merge, the last earlier one that is higher, or -1. Only inversions have one."""
    higher = np.empty(len(heights), np.int64)
    for step in range(len(heights)):
        earlier = step - 1
        while earlier >= 0 and heights[earlier] <= heights[step]:
            earlier = higher[earlier]
        higher[step] = earlier
    return higher


@kernel
def _highest_step(higher: Ints, first: int, last: int) -> int:
    while higher[last] >= first:
        last = higher[last]
    return last
