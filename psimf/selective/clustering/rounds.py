"""Agglomeration in rounds: each merges all pairs of nodes that are each other's nearest.

That gives the usual dendrogram if no union is nearer to a third node than both its halves were
(Bruynooghe's reducibility). A round's searches are independent, so they run in blocks and threads.
"""

from itertools import pairwise

import numpy as np

from psimf.core.arrays import Floats, Ints, Mask, kernel
from psimf.core.parallel import thread_map
from psimf.selective.clustering.boxtree import build_tree
from psimf.selective.clustering.nearest import search_panel, search_tree
from psimf.selective.clustering.nodes import Linkage, Members, Nodes, join, take
from psimf.selective.clustering.panel import make_panel, tree_prunes

_MOST_PASSES = 200
_SEARCHES_PER_TASK = 256


def merge_in_rounds(
    nodes: Nodes, members: Members, linkage: Linkage, groups: int, threads: int
) -> tuple[Ints, Floats] | None:
    """Merge until at most `groups` nodes are left: children and heights, not sorted by height.

    None where merging one pair at a time is better: for tied heights, and if rounds merge little.
    The rows must be sorted.
    """
    n = made = len(members.rows)
    children, heights = np.empty((n - 1, 2), np.int64), np.empty(n - 1)
    # The last slot is no node, and stands for a neighbour not yet known.
    apart, neighbour, is_alive = np.zeros(2 * n), np.full(2 * n, -1), np.arange(2 * n) < n

    def merge(a: Ints, b: Ints) -> Ints:
        nonlocal made
        new, steps = made + np.arange(len(a)), slice(made - n, made - n + len(a))
        children[steps, 0], children[steps, 1] = a, b
        heights[steps] = apart[new] = apart[a]
        join(nodes, members, linkage, children[steps], heights[steps], made)
        is_alive[new] = True
        is_alive[a] = is_alive[b] = False
        made += len(a)
        return new

    # Equal rows would all pick the same neighbour, so each joins the one before it first.
    repeats = np.flatnonzero((members.rows[1:] == members.rows[:-1]).all(axis=1)) + 1
    starts_run = np.diff(repeats, prepend=-1) > 1
    merge(np.where(starts_run, repeats - 1, n - 1 + np.arange(len(repeats))), repeats)

    alive, work = np.flatnonzero(is_alive), 0
    while len(alive) > groups:
        is_asked, nearest = ~is_alive[neighbour[alive]], apart[alive]
        found, order = _search(nodes, members, linkage, alive, is_asked, nearest, threads)
        apart[alive], neighbour[alive[is_asked]] = nearest, alive[found[is_asked]]

        alive = alive[order]
        partner = neighbour[alive]
        places = np.flatnonzero((neighbour[partner] == alive) & (alive < partner))
        alive[places] = merge(alive[places], partner[places])
        work += len(alive)
        is_tied = not len(places) or not np.diff(np.sort(apart[alive[places]])).all()
        if is_tied or work > _MOST_PASSES * n:
            return None
        alive = alive[is_alive[alive]]
    return children[: made - n], heights[: made - n]


def _search(
    nodes: Nodes,
    members: Members,
    linkage: Linkage,
    alive: Ints,
    is_asked: Mask,
    heights: Floats,
    threads: int,
) -> tuple[Ints, Ints]:
    """Renew `heights` where asked. Return the neighbours, and an order that suits the cache."""
    live, found, order = take(nodes, alive), np.empty_like(alive), np.arange(len(alive))
    if linkage.energy:
        members = members._replace(first=members.first[alive])
    if tree_prunes(*live.centre.shape):
        tree = build_tree(live, order)
        asked = order[is_asked[order]]

        def search(span: tuple[int, int]) -> None:
            search_tree(tree, live, members, linkage, asked[slice(*span)], heights, found)
    else:
        asked = np.flatnonzero(is_asked)
        panel = make_panel(live, asked, order, linkage, 0)

        def search(span: tuple[int, int]) -> None:
            search_panel(panel, live, members, linkage, asked, heights, found, *span)

    tasks = min(4 * threads - 3, len(asked) // _SEARCHES_PER_TASK + 1)
    cuts = [len(asked) * task // tasks for task in range(tasks + 1)]
    thread_map(search, list(pairwise(cuts)), threads)
    return found, order


def lowest_first(children: Ints, heights: Floats) -> tuple[Ints, Floats]:
    """Sort all the merges of a dendrogram by height, and number their nodes to match."""
    n, heights = len(heights) + 1, _above_children(children, heights)
    order = np.argsort(heights, kind="stable")
    number = np.arange(2 * n - 1)
    number[n + order] = np.arange(n, 2 * n - 1)
    return number[children[order]], heights[order]


@kernel
def _above_children(children: Ints, heights: Floats) -> Floats:
    """Rounding must not put a parent first."""
    n = len(heights) + 1
    raised = np.zeros(2 * n - 1)
    for step in range(n - 1):
        raised[n + step] = max(heights[step], raised[children[step, 0]], raised[children[step, 1]])
    return raised[n:]
