"""Hierarchical clusterings: the linkages, their dendrograms and their excluded shifts."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel
from psimf.selective.clustering.agglomerate import agglomerate
from psimf.selective.clustering.chain import finish_merges
from psimf.selective.clustering.crossings import History, excluded_edges
from psimf.selective.clustering.energy import fill_energy_nodes
from psimf.selective.clustering.memory import require_matrix_fits
from psimf.selective.clustering.nodes import Nodes
from psimf.selective.clustering.partition import Partition, Shift

# Linkages on squared distances, as the arguments of `agglomerate`.
_CENTRE_LINKAGES = {
    #            by_size midpoint with_spread
    "ward": (True, False, False),
    "average": (False, False, True),
    "weighted": (False, True, True),
    "centroid": (False, False, False),
    "median": (False, True, False),
}
_TREE_DIMENSIONS, _TREE_ROWS, _GROUP_SIZE = 5, 1000, 6


@dataclass(frozen=True)
class _Dendrogram:
    """The first n - K merges of the rows `X[order]`."""

    linkage: str
    order: Ints
    nodes: Nodes
    children: Ints
    heights: Floats


def hierarchical(X: Floats, n_clusters: int, linkage: str) -> Partition:
    n, d = X.shape
    # Sorting the rows breaks ties in the same way whatever order they came in.
    order = np.lexsort(X.T)
    count = 2 * n - n_clusters
    nodes = Nodes(np.zeros((count, d)), np.ones(count), np.zeros(count))
    nodes.centre[:n] = X[order] - X[order[n // 2]]
    children, heights = _merges(nodes, n, linkage)
    children, heights = children[: n - n_clusters], heights[: n - n_clusters]
    labels = np.empty(n, np.int64)
    labels[order] = _roots(children, n)[:n]
    if linkage == "complete":
        return Partition(labels)
    dendrogram = _Dendrogram(linkage, order, nodes, children, heights)
    return Partition(labels, partial(_excluded, dendrogram))


def _merges(nodes: Nodes, n: int, linkage: str) -> tuple[Ints, Floats]:
    """At least as many merges as `nodes` has room for."""
    room, d = len(nodes.size) - n, nodes.centre.shape[1]
    if linkage in _CENTRE_LINKAGES:
        return agglomerate(nodes, n, room, *_CENTRE_LINKAGES[linkage], False)
    if linkage == "single":
        import fastcluster  # slow to import

        merges = fastcluster.linkage_vector(nodes.centre[:n], "single")
        return merges[:, :2].astype(np.int64), merges[:, 2] ** 2
    require_matrix_fits(linkage, n, bytes_per_pair=8)
    # The tree is quick for small groups in few dimensions, and leaves the matrix far smaller.
    uses_tree = linkage == "energy" and d <= _TREE_DIMENSIONS and n >= _TREE_ROWS
    early = min(n - n // _GROUP_SIZE, room) if uses_tree else 0
    first = np.empty((0, 2), np.int64), np.empty(0)
    if early:
        first = agglomerate(nodes, n, early, True, False, False, True)
    rest = finish_merges(nodes, _roots(first[0], n), n, linkage == "energy")
    return np.vstack([first[0], rest[0]]), np.append(first[1], rest[1])


def _excluded(dendrogram: _Dendrogram, shift: Shift) -> Floats:
    linkage, children, heights = dendrogram.linkage, dendrogram.children, dendrogram.heights
    n, steps = len(dendrogram.order), np.arange(len(heights))
    if linkage == "energy":
        fill_energy_nodes(dendrogram.nodes, children, heights)
    centre, size, offset = dendrogram.nodes
    nodes = Nodes(_reflect_onto_first_axis(centre, shift.direction), size, offset)

    born = np.append(np.zeros(n, np.int64), steps + 1)
    dies = np.full(len(born), len(heights) - 1)
    if linkage == "single":  # its clusters part exactly when all their rows do
        born[n:] = len(heights)
    else:
        dies[children] = steps[:, None]

    roots = _roots(children, n)
    rate = np.zeros(len(born))
    rate[roots[:n]] = shift.rates[dendrogram.order]
    first_row = _first_rows(children, size)
    rows = np.empty((centre.shape[1], n))
    if linkage == "energy":
        rows[:, first_row[:n]] = nodes.centre[:n].T

    history = History(heights, born, dies, rate[roots], first_row, rows)
    rates = np.array([rate.max(), rate.min(), 0.0])
    by_size = linkage in ("ward", "energy")
    edges = excluded_edges(nodes, history, rates, -shift.statistic, by_size, linkage == "energy")
    return np.reshape(edges, (-1, 2))


def _reflect_onto_first_axis(points: Floats, direction: Floats) -> Floats:
    """Householder's reflection that takes `direction` to the first axis."""
    sign = 1.0 if direction[0] >= 0 else -1.0
    normal = direction.copy()
    normal[0] += sign
    return sign * (np.outer(points @ normal, 2 * normal / (normal @ normal)) - points)


@kernel
def _roots(children: Ints, n: int) -> Ints:
    """The cluster that each node ends up in, named by its top node."""
    roots = np.arange(n + len(children))
    for step in range(len(children) - 1, -1, -1):
        roots[children[step, 0]] = roots[children[step, 1]] = roots[n + step]
    return roots


@kernel
def _first_rows(children: Ints, size: Floats) -> Ints:
    """Where each node starts in an order of the rows that keeps every node together."""
    n = len(size) - len(children)
    first = np.full(len(size), -1)
    used = 0
    for node in range(len(size) - 1, -1, -1):
        if first[node] < 0:
            first[node] = used
            used += int(size[node])
        if node >= n:
            a, b = children[node - n, 0], children[node - n, 1]
            first[a], first[b] = first[node], first[node] + int(size[a])
    return first
