"""Hierarchical clusterings: the linkages, their dendrograms and their excluded shifts."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel
from psimf.selective.clustering.agglomerate import agglomerate
from psimf.selective.clustering.chain import finish_merges
from psimf.selective.clustering.crossings import History, excluded_shifts, previous_higher
from psimf.selective.clustering.memory import groups_that_fit, require_matrix_fits, require_rows_fit
from psimf.selective.clustering.moments import no_moments, sum_moments
from psimf.selective.clustering.nodes import Linkage, join, unmerged
from psimf.selective.clustering.partition import Partition, Shift, row_order
from psimf.selective.clustering.rounds import lowest_first, merge_in_rounds

_LINKAGES = {
    "energy": Linkage(by_size=True, energy=True),
    "ward": Linkage(by_size=True),
    "average": Linkage(with_spread=True),
    "weighted": Linkage(midpoint=True, with_spread=True),
    "centroid": Linkage(),
    "median": Linkage(midpoint=True),
    "single": Linkage(),
    "complete": Linkage(),
}
_WITH_INVERSIONS = ("centroid", "median")
# Below this, setting up rounds and moments costs more than they save.
_MANY_ROWS = 1000
# Where rounds fail, `energy` takes its first merges from the tree, in up to so many dimensions.
_FEW_DIMENSIONS, _GROUP_SIZE = 5, 6
_MOST_GROUPS, _MOST_MOMENT_GROUPS = 16_000, 4000  # 1 GB and about 0.1 GB


@dataclass(frozen=True)
class _Dendrogram:
    """The first n - K merges of `rows`, which are `X[order]` about another origin."""

    name: str
    order: Ints
    rows: Floats
    children: Ints
    heights: Floats


def hierarchical(X: Floats, n_clusters: int, linkage: str, threads: int = 1) -> Partition:
    require_rows_fit(*X.shape)
    # Sorting the rows breaks ties in the same way whatever order they came in.
    n, order = len(X), row_order(X)
    rows = X[order] - X[order[n // 2]]
    children, heights = _merges(rows, linkage, threads)
    children, heights = children[: n - n_clusters], heights[: n - n_clusters]
    labels = np.empty(n, np.int64)
    labels[order] = _roots(children, n)[:n]
    if linkage == "complete":
        return Partition(labels)
    dendrogram = _Dendrogram(linkage, order, rows, children, heights)
    return Partition(labels, partial(_excluded, dendrogram, threads))


def _merges(rows: Floats, name: str, threads: int) -> tuple[Ints, Floats]:
    """All n - 1 merges in their order: the two children of each, and its height."""
    (n, d), linkage = rows.shape, _LINKAGES[name]
    if name == "single":
        import fastcluster  # slow to import

        found = fastcluster.linkage_vector(rows, "single")
        return found[:, :2].astype(np.int64), found[:, 2] ** 2
    if name == "complete":
        require_matrix_fits(name, n, bytes_per_pair=8)
    groups = groups_that_fit(min(_groups_to_bound(n, d), _MOST_GROUPS)) if linkage.energy else 1
    nodes, members = unmerged(rows, n - 1)

    def finish(children: Ints, heights: Floats) -> tuple[Ints, Floats]:
        if len(heights) == n - 1:
            return children, heights
        rest = finish_merges(nodes, _roots(children, n), n, linkage.energy, threads)
        return np.vstack([children, rest[0]]), np.append(heights, rest[1])

    if n >= _MANY_ROWS and name not in ("complete", *_WITH_INVERSIONS):
        if early := merge_in_rounds(nodes, members, linkage, groups, threads):
            return lowest_first(*finish(*early))
        nodes, members = unmerged(rows, n - 1)
    if linkage.energy:
        uses_tree = d <= _FEW_DIMENSIONS and n >= _MANY_ROWS
        groups = groups_that_fit(min(n // _GROUP_SIZE, _MOST_GROUPS) if uses_tree else n)
    if name == "complete" or groups == n:
        return finish_merges(nodes, np.arange(n), n, linkage.energy, threads)
    return finish(*agglomerate(nodes, members, linkage, n - groups))


def _groups_to_bound(n: int, d: int) -> int:
    """Down to this many groups, their centres bound `energy` well enough (as measured)."""
    return n * d // (d + 24)


def _excluded(dendrogram: _Dendrogram, threads: int, shift: Shift) -> Floats:
    linkage, children, heights = _LINKAGES[dendrogram.name], dendrogram.children, dendrogram.heights
    (n, d), steps = dendrogram.rows.shape, np.arange(len(heights))
    nodes, members = unmerged(dendrogram.rows, len(steps))
    join(nodes, members, linkage, children, heights, n)
    nodes = nodes._replace(centre=_reflect_onto_first_axis(nodes.centre, shift.direction))

    born = np.append(np.zeros(n, np.int64), steps + 1)
    dies = np.full(len(born), len(heights) - 1)
    if dendrogram.name == "single":  # its clusters part exactly when all their rows do
        born[n:] = len(heights)
    else:
        dies[children] = steps[:, None]

    roots = _roots(children, n)
    rate = np.zeros(len(born))
    rate[roots[:n]] = shift.rates[dendrogram.order]
    rate = rate[roots]
    tops = np.flatnonzero(roots == np.arange(len(roots)))
    first_row = _first_rows(children, nodes.size, tops[np.argsort(rate[tops], kind="stable")])
    rows, moments = np.empty((d, n)), no_moments(n)
    if linkage.energy:
        rows[:, first_row[:n]] = nodes.centre[:n].T
    if linkage.energy and n >= _MANY_ROWS:
        step = min(n - min(_groups_to_bound(n, min(d, 8)), _MOST_MOMENT_GROUPS), len(heights) - 1)
        groups = np.flatnonzero((born <= step) & (step <= dies))
        groups = groups[np.argsort(first_row[groups])]
        moments = sum_moments(rows, np.append(first_row[groups], n), rate[groups], threads)

    history = History(heights, previous_higher(heights), born, dies, rate, first_row, rows)
    return excluded_shifts(nodes, history, moments, linkage, -shift.statistic, threads)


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
def _first_rows(children: Ints, size: Floats, tops: Ints) -> Ints:
    """Where each node starts in an order of the rows that keeps every node together."""
    n, first, used = len(size) - len(children), np.empty(len(size), np.int64), 0
    for top in tops:
        first[top] = used
        used += int(size[top])
    for step in range(len(children) - 1, -1, -1):
        a, b = children[step, 0], children[step, 1]
        first[a], first[b] = first[n + step], first[n + step] + int(size[a])
    return first
