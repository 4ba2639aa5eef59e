"""The nearest-neighbour chain on a matrix of dissimilarities, for `energy` and `complete`.

SciPy and fastcluster 1.3 both copy the matrix, and cannot start from groups.
"""

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel, vector_kernel
from psimf.core.parallel import thread_map
from psimf.selective.clustering.blocks import fill_squares, tiles_of
from psimf.selective.clustering.nodes import Nodes, size_weight


def finish_merges(
    nodes: Nodes, roots: Ints, n: int, is_energy: bool, threads: int
) -> tuple[Ints, Floats]:
    """Merge the groups that exist so far: each merge's children and height, lowest first.

    `roots` gives each existing node's group. For `complete`, the groups must be single rows.
    """
    groups = np.flatnonzero(roots == np.arange(len(roots)))
    rows = np.ascontiguousarray(nodes.centre[np.argsort(roots[:n], kind="stable")].T)
    matrix, size = np.empty(len(groups) * (len(groups) - 1) // 2), nodes.size[groups]
    starts, offset = np.zeros(len(groups) + 1, np.int64), nodes.offset[groups]
    starts[1:] = size.cumsum()
    tiles = tiles_of(starts, 0, len(rows))
    thread_map(lambda tile: _fill(matrix, rows, starts, offset, *tile), tiles, threads)
    slots, heights = _chain(matrix, size, is_energy)
    order = np.argsort(heights, kind="stable")
    return _as_nodes(slots[order], groups, len(roots)), heights[order]


@vector_kernel
def _fill(matrix: Floats, rows: Floats, starts: Ints, offset: Floats, begin: int, end: int) -> None:
    """The energy dissimilarity of the groups `begin:end` to all before them.

    For two single rows, that is their distance.
    """
    m, origin = len(offset), starts[begin]
    squares, totals = np.empty(starts[end] - origin), np.empty(starts[end] - origin)
    for i in range(end - 1):
        for b in range(len(totals)):
            totals[b] = 0.0
        for a in range(starts[i], starts[i + 1]):
            fill_squares(rows, a, origin, 0, squares)
            for b in range(len(totals)):
                totals[b] += np.sqrt(squares[b])
        row, size = i * (2 * m - i - 3) // 2 - 1, float(starts[i + 1] - starts[i])
        for j in range(max(begin, i + 1), end):
            total, other = 0.0, float(starts[j + 1] - starts[j])
            for b in range(starts[j] - origin, starts[j + 1] - origin):
                total += totals[b]
            mean = total / (size * other)
            matrix[row + j] = size_weight(size, other, True) * (mean + offset[i] + offset[j])


@kernel
def _chain(matrix: Floats, size: Floats, is_energy: bool) -> tuple[Ints, Floats]:
    """The clusters in slots i < j are `matrix[row[i] + j]` apart. A union takes slot j."""
    n = len(size)
    row, made_at = np.empty(n, np.int64), np.zeros(n)
    for i in range(n):
        row[i] = i * (2 * n - i - 3) // 2 - 1
    slots, heights = np.empty((n - 1, 2), np.int64), np.empty(n - 1)
    active, chain, length = np.arange(n), np.empty(n, np.int64), 0

    for step in range(n - 1):
        if not length:
            chain[0], length = active[0], 1
        while True:
            a = chain[length - 1]
            # A tie goes to the previous link, or the chain could run in a circle.
            b = previous = chain[length - 2] if length > 1 else -1
            height = matrix[row[min(a, b)] + max(a, b)] if length > 1 else np.inf
            for place in range(n - step):
                k = active[place]
                if k != a and matrix[row[min(a, k)] + max(a, k)] < height:
                    b, height = k, matrix[row[min(a, k)] + max(a, k)]
            if b == previous:
                break
            chain[length], length = b, length + 1
        a, b, length, kept = min(a, b), max(a, b), length - 2, 0

        for place in range(n - step):
            k = active[place]
            if k != a:
                active[kept], kept = k, kept + 1
            if k != a and k != b:
                to_a, entry = matrix[row[min(a, k)] + max(a, k)], row[min(b, k)] + max(b, k)
                if is_energy:  # Ward's update
                    total = (size[a] + size[k]) * to_a + (size[b] + size[k]) * matrix[entry]
                    matrix[entry] = (total - size[k] * height) / (size[a] + size[b] + size[k])
                else:
                    matrix[entry] = max(to_a, matrix[entry])
        size[b] += size[a]
        made_at[b] = max(height, made_at[a], made_at[b])  # rounding must not put a parent first
        slots[step, 0], slots[step, 1], heights[step] = a, b, made_at[b]
    return slots, heights


@kernel
def _as_nodes(slots: Ints, node: Ints, first_new: int) -> Ints:
    children = np.empty_like(slots)
    for step in range(len(slots)):
        children[step, 0], children[step, 1] = node[slots[step, 0]], node[slots[step, 1]]
        node[slots[step, 1]] = first_new + step
    return children
