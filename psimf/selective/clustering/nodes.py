"""Dendrogram nodes, and how two are joined."""

from typing import NamedTuple

from psimf.core.arrays import Floats, kernel


class Nodes(NamedTuple):
    """Dendrogram nodes: the n rows first, then one node per merge.

    `offset` is the node's own additive term in its dissimilarity to any other node.
    """

    centre: Floats
    size: Floats
    offset: Floats


@kernel
def centre_gap(centre: Floats, a: int, b: int, axis0: int) -> float:
    """Squared distance between two centres, over the axes from `axis0` on."""
    total = 0.0
    for axis in range(axis0, centre.shape[1]):
        total += (centre[a, axis] - centre[b, axis]) ** 2
    return total


@kernel
def size_weight(a: float, b: float, by_size: bool) -> float:
    """Ward's factor on the distance between groups of a and b rows."""
    return 2 * a * b / (a + b) if by_size else 1.0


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
def join_by_energy(nodes: Nodes, a: int, b: int, new: int, height: float) -> None:
    """Here the offset is minus half the mean distance between a node's rows.

    Solving the merge's height for mean|a - b| gives that without visiting a pair of rows.
    """
    size, offset = nodes.size, nodes.offset
    join(nodes, a, b, new, False, False)
    between = height / size_weight(size[a], size[b], True) - offset[a] - offset[b]
    inner = size[a] ** 2 * offset[a] + size[b] ** 2 * offset[b]
    offset[new] = (inner - size[a] * size[b] * between) / size[new] ** 2
