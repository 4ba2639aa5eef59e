"""The shifts at which a dendrogram changes (Gao, Bien and Witten 2024).

A shift changes no distance inside a cluster. So the clusters survive exactly when each pair of
nodes that move at different rates stays further apart than the highest merge made while both
existed. A pair breaks that on at most one interval. Axis 0 is the direction of the shift.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel
from psimf.core.parallel import thread_map
from psimf.selective.clustering.boxtree import MAX_DEPTH, BoxTree, box_gap, build_tree
from psimf.selective.clustering.energy import energy_interval
from psimf.selective.clustering.intervals import add_interval, next_free, union
from psimf.selective.clustering.moments import Moments, moves_below
from psimf.selective.clustering.nodes import Linkage, Nodes, centre_gap, size_weight
from psimf.selective.clustering.panel import (
    BLOCK,
    WIDTH,
    Panel,
    fill_gaps,
    make_panel,
    tree_prunes,
    within,
)

_SHORTEST_EPOCH = 128
# Tasks do not depend on the number of threads, so that rounding does not either.
_NODES_PER_TASK = 1024


class History(NamedTuple):
    """Node i exists at the steps `born[i]` to `dies[i]`, both included, and moves at `rate[i]`.

    Its rows are the columns of `rows` from `first_row[i]` on. `higher` is `previous_higher`.
    """

    heights: Floats
    higher: Ints
    born: Ints
    dies: Ints
    rate: Floats
    first_row: Ints
    rows: Floats


def excluded_shifts(
    nodes: Nodes, history: History, moments: Moments, linkage: Linkage, floor: float, threads: int
) -> Floats:
    """The union of all pairs' intervals with (-inf, floor), as (k, 2) intervals."""
    born, dies, rate = history.born, history.dies, history.rate
    d, n = history.rows.shape
    edges, rates, begin = np.array([-np.inf, floor]), np.unique(rate[:n]), 0
    # Nodes are searched by epoch, in which the clusters halve, so that they are of a like size.
    while begin < len(history.heights):
        end = begin + max((n - begin) // 2, _SHORTEST_EPOCH)
        present = np.flatnonzero((born < end) & (np.maximum(begin, born) <= dies))
        for own_rate in rates:
            is_target = rate[present] == own_rate
            targets, asked = present[is_target], present[~is_target & (dies[present] < end)]
            if not len(targets) or not len(asked):
                continue
            scan: Callable[..., Floats]
            if tree_prunes(len(targets), d):
                scan = partial(_scan_tree, build_tree(nodes, targets))
            else:
                scan = partial(_scan_panel, make_panel(nodes, asked, targets, linkage, 1), targets)
            scan = partial(scan, nodes, history, moments, linkage, asked, edges)
            cuts = [*range(0, len(asked), max(_NODES_PER_TASK, len(asked) // 16 + 1)), len(asked)]
            edges = union(thread_map(scan, list(pairwise(cuts)), threads))
        begin = end
    return edges.reshape(-1, 2)


@kernel
def _scan_panel(
    panel: Panel,
    targets: Ints,
    nodes: Nodes,
    history: History,
    moments: Moments,
    linkage: Linkage,
    asked: Ints,
    known: Floats,
    span: tuple[int, int],
) -> Floats:
    """The edges `known`, with the intervals of a span of `asked` against the panel's targets."""
    edges = list(known)
    gaps = np.empty((len(panel.tiles), BLOCK, WIDTH), np.float32)
    flags, found = np.empty(WIDTH, np.uint8), np.empty(len(gaps) * WIDTH + 1, np.int64)
    for query in range(span[0], span[1]):
        a, row = asked[query], (query - span[0]) % BLOCK
        if row == 0:
            fill_gaps(panel, query, gaps)
        ceiling = history.heights[_highest_step(history.higher, history.born[a], history.dies[a])]
        count = min(within(panel, gaps, query, row, ceiling, flags, found), len(targets))
        for place in range(count):
            found[place] = targets[found[place]]
        _add_pairs(nodes, history, moments, linkage, a, found[:count], edges)
    return np.array(edges)


@kernel
def _scan_tree(
    tree: BoxTree,
    nodes: Nodes,
    history: History,
    moments: Moments,
    linkage: Linkage,
    asked: Ints,
    known: Floats,
    span: tuple[int, int],
) -> Floats:
    """The same against a tree, which also skips boxes whose shifts are excluded already."""
    centre, size, offset = nodes
    items, start, stop, lower, upper, least_size, least_offset, first_leaf = tree
    edges, stack = list(known), np.empty(MAX_DEPTH, np.int64)
    for a in asked[span[0] : span[1]]:
        rate = history.rate[a] - history.rate[items[0]]
        ceiling = history.heights[_highest_step(history.higher, history.born[a], history.dies[a])]
        stack[0], depth = 1, 1
        while depth:
            depth -= 1
            box = stack[depth]
            limit = ceiling / size_weight(size[a], least_size[box], linkage.by_size)
            limit -= offset[a] + least_offset[box]
            room = limit * limit if linkage.energy else limit
            room -= box_gap(lower, upper, box, centre, a, 1)
            if room <= 0:
                continue
            x = centre[a, 0]
            low, high = _shifts(lower[box, 0] - x, upper[box, 0] - x, room, rate)
            if next_free(edges, low) >= high:
                continue
            if box < first_leaf:
                stack[depth], stack[depth + 1] = 2 * box, 2 * box + 1
                depth += 2
            else:
                leaf = items[start[box] : stop[box]]
                _add_pairs(nodes, history, moments, linkage, a, leaf, edges)
    return np.array(edges)


@kernel
def _add_pairs(
    nodes: Nodes,
    history: History,
    moments: Moments,
    linkage: Linkage,
    a: int,
    others: Ints,
    edges: list[float],
) -> None:
    """Add the intervals of node `a` against those of `others` that outlive it."""
    centre, size, offset = nodes
    heights, higher, born, dies, rates, first_row, rows = history
    sums, group, first_group = moments
    for b in others:
        if born[b] > dies[a] or dies[b] < dies[a] or (dies[b] == dies[a] and b < a):
            continue
        height = heights[_highest_step(higher, max(born[a], born[b]), dies[a])]
        limit = height / size_weight(size[a], size[b], linkage.by_size) - offset[a] - offset[b]
        room = (limit * limit if linkage.energy else limit) - centre_gap(centre, a, b, 1)
        if room <= 0:
            continue
        gap, rate = centre[b, 0] - centre[a, 0], rates[a] - rates[b]
        low, high = _shifts(gap, gap, room, rate)
        if next_free(edges, low) >= high:
            continue
        if linkage.energy and size[a] + size[b] > 2:  # the centroids only bound mean|a - b|
            i, j = first_row[a], first_row[b]
            spans = (i, i + int(size[a]), j, j + int(size[b]))
            back, forth = moves_below(sums, group, first_group, spans, limit, abs(gap) + limit)
            if back >= forth:
                continue
            back, forth = _shifts(back, forth, 0.0, rate)
            low, high = max(low, back), min(high, forth)
            if next_free(edges, low) >= high:
                continue
            low, high = energy_interval(rows, spans, rate, limit, low, high, edges)
        add_interval(edges, low, high)


@kernel
def _shifts(nearest: float, furthest: float, room: float, rate: float) -> tuple[float, float]:
    """The shifts that bring a node within sqrt(room) of a stretch of axis 0."""
    reach = np.sqrt(room)
    one, other = (nearest - reach) / rate, (furthest + reach) / rate
    return min(one, other), max(one, other)


@kernel
def previous_higher(heights: Floats) -> Ints:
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
