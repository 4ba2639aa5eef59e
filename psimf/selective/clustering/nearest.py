"""Each node's nearest neighbour under a linkage, from a k-d tree or from blocked distances."""

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel
from psimf.selective.clustering.boxtree import MAX_DEPTH, BoxTree, box_gap
from psimf.selective.clustering.nodes import Linkage, Members, Nodes, centre_gap, size_weight
from psimf.selective.clustering.panel import (
    BLOCK,
    FAR,
    WIDTH,
    Panel,
    fill_gaps,
    likely_nearest,
    within,
)

GONE = -1


@kernel
def search_tree(
    tree: BoxTree,
    nodes: Nodes,
    members: Members,
    linkage: Linkage,
    asked: Ints,
    heights: Floats,
    neighbours: Ints,
) -> None:
    """Set `heights` and `neighbours` at `asked`. The search is depth first, nearer child first."""
    centre, size, offset = nodes
    first, _, following, rows = members
    items, start, stop, lower, upper, least_size, least_offset, first_leaf = tree
    by_size, energy = linkage.by_size, linkage.energy
    boxes, bounds = np.empty(MAX_DEPTH, np.int64), np.empty(MAX_DEPTH)
    for node in asked:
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
                    if other in (GONE, node):
                        continue
                    weight = size_weight(size[node], size[other], by_size)
                    gap, offsets = centre_gap(centre, node, other, 0), offset[node] + offset[other]
                    value = _lower_bound(weight, gap, offsets, energy)
                    if energy and value < best:
                        mean = _mean_distance(rows, first, following, size, node, other)
                        value = weight * (mean + offsets)
                    if value < best:
                        best, nearest = value, other
                continue
            for child in range(2 * box, 2 * box + 2):
                weight = size_weight(size[node], least_size[child], by_size)
                gap = box_gap(lower, upper, child, centre, node, 0)
                offsets = offset[node] + least_offset[child]
                boxes[depth], bounds[depth] = child, _lower_bound(weight, gap, offsets, energy)
                depth += 1
            top, below = depth - 1, depth - 2
            if bounds[top] > bounds[below]:
                boxes[top], boxes[below] = boxes[below], boxes[top]
                bounds[top], bounds[below] = bounds[below], bounds[top]
        heights[node], neighbours[node] = best, nearest


@kernel
def search_panel(
    panel: Panel,
    nodes: Nodes,
    members: Members,
    linkage: Linkage,
    asked: Ints,
    heights: Floats,
    neighbours: Ints,
    begin: int,
    end: int,
) -> None:
    """The same at `asked[begin:end]`, the panel's queries. `heights` holds estimates on entry."""
    centre, size, offset = nodes
    first, _, following, rows = members
    gaps = np.empty((len(panel.tiles), BLOCK, WIDTH), np.float32)
    flags, found = np.empty(WIDTH, np.uint8), np.empty(len(gaps) * WIDTH + 1, np.int64)
    for query in range(begin, end):
        node, row = asked[query], (query - begin) % BLOCK
        if row == 0:
            fill_gaps(panel, query, gaps)
        gaps[node // WIDTH, row, node % WIDTH] = FAR
        found[0], count = likely_nearest(panel, gaps, query, row, heights[node]), 1
        best, nearest = np.inf, node
        for is_guess in (True, False):
            if not is_guess:
                count = within(panel, gaps, query, row, best, flags, found)
            for place in range(count):
                other = found[place]
                if other >= len(size) or other in (node, nearest):
                    continue
                weight = size_weight(size[node], size[other], linkage.by_size)
                gap, offsets = centre_gap(centre, node, other, 0), offset[node] + offset[other]
                value = _lower_bound(weight, gap, offsets, linkage.energy)
                if linkage.energy and value < best:
                    mean = _mean_distance(rows, first, following, size, node, other)
                    value = weight * (mean + offsets)
                if value < best or (value == best and other < nearest):
                    best, nearest = value, other
        heights[node], neighbours[node] = best, nearest


@kernel
def _lower_bound(weight: float, square: float, offsets: float, energy: bool) -> float:
    """Exact for the linkages on squared distances."""
    return max(weight * (np.sqrt(square) + offsets), 0.0) if energy else weight * square + offsets


@kernel
def _mean_distance(
    rows: Floats, first: Ints, following: Ints, size: Floats, a: int, b: int
) -> float:
    total, i = 0.0, first[a]
    for _ in range(int(size[a])):
        j = first[b]
        for _ in range(int(size[b])):
            total += np.sqrt(centre_gap(rows, i, j, 0))
            j = following[j]
        i = following[i]
    return total / (size[a] * size[b])
