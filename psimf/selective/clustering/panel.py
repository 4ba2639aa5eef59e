"""Blocked distances between centres, for dimensions in which a k-d tree no longer prunes.

They come from BLAS in single precision, and only pick the pairs that are then judged in double
precision. Every rounding is allowed for on the safe side, so no result depends on them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psimf.core.arrays import Ints, kernel
from psimf.selective.clustering.nodes import Linkage, Nodes

Singles = NDArray[np.float32]
# A product of BLOCK nodes with WIDTH others stays in the cache, and BLAS starts no threads for it.
BLOCK, WIDTH = 16, 256
FAR = 1e30
_MARGIN = 1e-5


class Panel(NamedTuple):
    """Nodes in units of the largest coordinate; `unit` is that unit for heights.

    `queries[i] @ tiles[t, :, j]` is at most the squared gap of node i to target `t * WIDTH + j`.
    Two nodes merge at about `(gap + their offsets) / (the sum of their halves)`.
    """

    queries: Singles
    query_half: Singles
    query_offset: Singles
    tiles: Singles
    half: Singles
    offset: Singles
    unit: float
    energy: bool


def tree_prunes(n: int, d: int) -> bool:
    """Whether a k-d tree beats the panel, as measured on Gaussian rows."""
    return n > 130 * 2.4 ** min(d, 40)


def make_panel(nodes: Nodes, queries: Ints, targets: Ints, linkage: Linkage, axis0: int) -> Panel:
    """Gaps are over the axes from `axis0` on."""
    d, count = nodes.centre.shape[1] - axis0, -(-len(targets) // WIDTH)
    scale = max(nodes.centre.max(), -nodes.centre.min(), 1e-150)
    panel = Panel(
        np.zeros((len(queries) + BLOCK, d + 2), np.float32),
        np.zeros(len(queries), np.float32),
        np.zeros(len(queries), np.float32),
        np.zeros((count, d + 2, WIDTH), np.float32),
        np.zeros((count, WIDTH), np.float32),
        np.zeros((count, WIDTH), np.float32),
        float(scale if linkage.energy else scale**2),
        linkage.energy,
    )
    panel.tiles[:, d + 1] = FAR
    _pack(panel, nodes, queries, targets, linkage.by_size, axis0, 1 / scale)
    return panel


@kernel
def _pack(
    panel: Panel, nodes: Nodes, queries: Ints, targets: Ints, by_size: bool, axis0: int, zoom: float
) -> None:
    """|x - y|^2 is the product of (x, |x|^2, 1) and (-2y, 1, |y|^2)."""
    d = nodes.centre.shape[1] - axis0
    for place in range(len(queries) + len(targets)):
        tile, column = divmod(place - len(queries), WIDTH)
        node = queries[place] if tile < 0 else targets[place - len(queries)]
        square = 0.0
        for axis in range(d):
            x = zoom * nodes.centre[node, axis0 + axis]
            square += x * x
            if tile < 0:
                panel.queries[place, axis] = x
            else:
                panel.tiles[tile, axis, column] = -2 * x
        square = square * (1 - (d + 6) * 2.0**-22) - 1 / FAR
        half = (1 + _MARGIN) * (0.5 / nodes.size[node] if by_size else 0.5)
        offset = (nodes.offset[node] - _MARGIN * abs(nodes.offset[node])) / panel.unit
        if tile < 0:
            panel.queries[place, d], panel.queries[place, d + 1] = square, 1.0
            panel.query_half[place], panel.query_offset[place] = half, offset
        else:
            panel.tiles[tile, d, column], panel.tiles[tile, d + 1, column] = 1.0, square
            panel.half[tile, column], panel.offset[tile, column] = half, offset


@kernel
def fill_gaps(panel: Panel, first: int, gaps: Singles) -> None:
    """Of the BLOCK queries from `first` on, as (tiles, BLOCK, WIDTH)."""
    block = panel.queries[first : first + BLOCK]
    for tile in range(len(gaps)):
        np.dot(block, panel.tiles[tile], gaps[tile])


@kernel
def _slack(gap: np.float32, limit: np.float32, energy: bool) -> np.float32:
    return gap - (limit * limit if energy else limit)


@kernel
def likely_nearest(panel: Panel, gaps: Singles, query: int, row: int, height: float) -> int:
    """A good guess at the target that merges lowest, given that it does so near `height`."""
    halves, offsets, energy = panel.half, panel.offset, panel.energy
    reach = np.float32(height / panel.unit)
    base = reach * panel.query_half[query] - panel.query_offset[query]
    best, guess = np.int32(2**31 - 1), 0
    for tile in range(len(gaps)):
        least = np.int32(2**31 - 1)
        for j in range(WIDTH):
            slack = _slack(
                gaps[tile, row, j], base + reach * halves[tile, j] - offsets[tile, j], energy
            )
            # Integers that sort as the floats do, with j in their last bits, give a vector argmin.
            bits = np.float32(slack).view(np.int32)
            least = min(least, np.int32((bits ^ (bits >> 31 & 0x7FFFFFFF)) & -WIDTH | j))
        if least < best:
            best, guess = least, tile * WIDTH + int(least & (WIDTH - 1))
    return guess


@kernel
def within(
    panel: Panel,
    gaps: Singles,
    query: int,
    row: int,
    height: float,
    flags: NDArray[np.uint8],
    found: Ints,
) -> int:
    """List in `found` every target that may merge at `height` or below; return their number."""
    halves, offsets, energy = panel.half, panel.offset, panel.energy
    reach = np.float32(height / panel.unit)
    base = reach * panel.query_half[query] - panel.query_offset[query]
    words, count = flags.view(np.uint64), 0
    for tile in range(len(gaps)):
        for j in range(WIDTH):
            limit = base + reach * halves[tile, j] - offsets[tile, j]
            flags[j] = _slack(gaps[tile, row, j], limit, energy) <= 0
        for word in range(WIDTH // 8):
            if words[word]:
                for j in range(8 * word, 8 * word + 8):
                    found[count] = tile * WIDTH + j
                    count += flags[j]
    return count
