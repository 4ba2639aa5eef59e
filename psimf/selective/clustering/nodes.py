"""Dendrogram nodes, and how two are joined.

Each linkage on squared distances is `weight * |centre_A - centre_B|^2 + offset_A + offset_B`, and
`energy` is at least `weight * (|centre_A - centre_B| + offset_A + offset_B)`.
"""

from typing import NamedTuple

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel


class Linkage(NamedTuple):
    by_size: bool = False
    midpoint: bool = False
    with_spread: bool = False
    energy: bool = False


class Nodes(NamedTuple):
    """Dendrogram nodes: the n rows first, then one node per merge.

    `offset` is the node's own additive term in its dissimilarity to any other node.
    """

    centre: Floats
    size: Floats
    offset: Floats


class Members(NamedTuple):
    """Each node's rows, as a list: its first and last row, and each row's successor."""

    first: Ints
    last: Ints
    following: Ints
    rows: Floats


def unmerged(rows: Floats, merges: int) -> tuple[Nodes, Members]:
    """The rows as nodes, with room for those that the merges will make."""
    count = len(rows) + merges
    nodes = Nodes(np.zeros((count, rows.shape[1])), np.ones(count), np.zeros(count))
    nodes.centre[: len(rows)] = rows
    return nodes, Members(np.arange(count), np.arange(count), np.arange(len(rows)), rows)


def take(nodes: Nodes, chosen: Ints) -> Nodes:
    return Nodes(*(values.take(chosen, axis=0) for values in nodes))


@kernel
def centre_gap(centre: Floats, a: int, b: int, axis0: int) -> float:
    """Squared distance between two centres, over the axes from `axis0` on."""
    total = 0.0
    for axis in range(axis0, centre.shape[1]):
        gap = centre[a, axis] - centre[b, axis]
        total += gap * gap
    return total


@kernel
def size_weight(a: float, b: float, by_size: bool) -> float:
    """Ward's factor on the distance between groups of a and b rows."""
    return 2 * a * b / (a + b) if by_size else 1.0


@kernel
def join(
    nodes: Nodes, members: Members, linkage: Linkage, children: Ints, heights: Floats, first: int
) -> None:
    """Fill in the nodes from `first` on, one for each pair of children."""
    centre, size, offset = nodes
    for step in range(len(heights)):
        a, b, new = children[step, 0], children[step, 1], first + step
        size[new] = size[a] + size[b]
        share = 0.5 if linkage.midpoint else size[b] / size[new]
        for axis in range(centre.shape[1]):
            centre[new, axis] = centre[a, axis] + share * (centre[b, axis] - centre[a, axis])
        if linkage.with_spread:  # the offset is the mean squared spread
            within = (1 - share) * offset[a] + share * offset[b]
            offset[new] = within + share * (1 - share) * centre_gap(centre, a, b, 0)
        if linkage.energy:
            # The offset is minus half the mean distance between the node's rows. Solving the
            # merge's height for mean|a - b| gives that without visiting a pair of rows.
            between = heights[step] / size_weight(size[a], size[b], True) - offset[a] - offset[b]
            inner = size[a] ** 2 * offset[a] + size[b] ** 2 * offset[b]
            offset[new] = (inner - size[a] * size[b] * between) / size[new] ** 2
            members.first[new], members.last[new] = members.first[a], members.last[b]
            members.following[members.last[a]] = members.first[b]
