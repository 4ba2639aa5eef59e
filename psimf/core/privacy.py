"""The one limit on what a shareable output may say about few people, and bins that keep to it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Floats, Ints, Mask

SMALLEST_GROUP = 5
MASKED = f"<{SMALLEST_GROUP}"
Range = tuple[int, int]
_ROUNDING = 1e-9
_MOST_HIDDEN = 0.2
_CELL_WIDTHS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.75, 1.0)  # in SD
_REACH = 6  # SD, and a whole number of cells of each width


def is_few(count: int) -> bool:
    return 0 < count < SMALLEST_GROUP


def masked_count(count: int | str) -> int | str:
    return MASKED if count == MASKED or is_few(int(count)) else int(count)


def band(count: int) -> Range:
    """For a count that is not small itself, but has a small part or a small remainder."""
    low = int(count - count % SMALLEST_GROUP)
    return (max(low, 1), low + SMALLEST_GROUP - 1) if count else (0, 0)


def hiding_ranges(counts: Iterable[int]) -> list[Range]:
    """For counts whose total is known: the largest takes up the doubt about the small ones."""
    counts = list(map(int, counts))
    small, most = list(filter(is_few, counts)), SMALLEST_GROUP - 1
    ranges = [(1, most) if is_few(count) else (count, count) for count in counts]
    if small and max(counts) > most:
        together = max(counts) + sum(small)
        low = max(together - most * len(small), SMALLEST_GROUP)
        ranges[counts.index(max(counts))] = (low, together - len(small))
    return ranges


def range_text(low: int, high: int) -> int | str:
    if low == high:
        return low
    return MASKED if high < SMALLEST_GROUP else f"{low} to {high}"


def masked_counts(counts: Iterable[int]) -> list[int | str]:
    return [range_text(*own) for own in hiding_ranges(counts)]


def shares_text(sizes: Sequence[int | str]) -> str:
    counts = [size for size in sizes if isinstance(size, int)]
    if len(sizes) > 1 and (len(counts) < len(sizes) or any(map(is_few, counts))):
        return "masked"
    return " / ".join(f"{size / sum(counts):.0%}" for size in counts)


def isolates_few(groups: ArrayLike) -> bool:
    """Whether adding and subtracting these groups, a row of marks each, can leave just a few.

    Whatever is published of each group, such as a mean, would then be known of those few.
    """
    marks: Mask = np.asarray(groups, bool)
    if not (marks := marks[:, marks.any(axis=0)]).size:
        return False
    codes = np.packbits(marks, axis=0).T.copy()  # bytes sort far faster than columns
    _, firsts, sizes = np.unique(codes.view(f"S{codes.shape[1]}"), True, return_counts=True)
    if not (sizes < SMALLEST_GROUP).any():
        return False
    _, weights, directions = np.linalg.svd(marks[:, firsts] * 1.0, full_matrices=False)
    span = directions[weights > _ROUNDING].T[sizes < SMALLEST_GROUP]
    sizes = sizes[sizes < SMALLEST_GROUP]
    # A sum of groups lies wholly on some patterns if their residuals from the span are dependent.
    residuals = np.eye(len(span)) - span @ span.T
    if residuals.diagonal().min() < _ROUNDING:
        return True
    correlations = residuals / np.sqrt(np.outer(residuals.diagonal(), residuals.diagonal()))
    # One of them then has correlations with the others that add up to 1 (Gershgorin).
    for first, row in enumerate(np.abs(correlations)):
        others = np.argsort(-row)
        others = others[others != first]
        for chosen in _few(sizes[others], row[others], SMALLEST_GROUP - 1 - sizes[first], 1.0):
            own = [first, *others[chosen]]
            if np.linalg.eigvalsh(correlations[np.ix_(own, own)])[0] < _ROUNDING:
                return True
    return False


def _few(
    sizes: Ints, weights: Floats, room: int, needed: float, start: int = 0
) -> Iterator[list[int]]:
    """The sets whose sizes fit the room, and whose weights, in falling order, reach `needed`."""
    if needed < _ROUNDING:
        yield []
    for place in range(start, len(sizes)):
        if not room or room * weights[place] < needed - _ROUNDING:
            break
        if sizes[place] <= room:
            rest = _few(sizes, weights, room - sizes[place], needed - weights[place], place + 1)
            yield from ([place, *others] for others in rest)


class Histogram(NamedTuple):
    edges: list[float]
    counts: list[int]


class Density(NamedTuple):
    """Square cells, each as (column, row, count). Cell (0, 0) has its lower left corner at 0."""

    width: float
    cells: list[list[int]]
    hidden_share: float


def histogram(values: ArrayLike) -> Histogram:
    """Thin bins are merged with the next, and the few most extreme values are left off."""
    ordered = np.sort(values)
    tail = max(SMALLEST_GROUP - 1, len(ordered) // 400)
    if len(ordered) < 4 * SMALLEST_GROUP or ordered[tail] == ordered[-1 - tail]:
        return Histogram([], [])
    span = ordered[-1 - tail] - ordered[tail]
    width = float(f"{span / min(np.sqrt(len(ordered)), 40):.1g}")
    places = np.floor(ordered / width).astype(np.int64)
    first, last = int(places[tail]), int(places[-1 - tail])
    edges, counts, waiting = [first], [], 0
    for place in range(first, last + 1):
        waiting += int(np.count_nonzero(places == place))
        if not 0 < waiting < SMALLEST_GROUP:
            edges.append(place + 1)
            counts.append(waiting)
            waiting = 0
    return Histogram([edge * width for edge in edges], counts)


def density(points: ArrayLike) -> Density:
    """Of points in SD: the finest grid that shows most of them. Thin cells are left empty."""
    points = np.asarray(points, float)
    near = points[(np.abs(points) < _REACH).all(axis=1)]
    for width in _CELL_WIDTHS:
        cells, counts = np.unique(np.floor(near / width).astype(int), axis=0, return_counts=True)
        shown = np.column_stack([cells, counts])[counts >= SMALLEST_GROUP]
        hidden = 1 - shown[:, 2].sum() / max(len(points), 1)
        if hidden <= _MOST_HIDDEN:
            break
    return Density(width, shown.tolist(), round(float(hidden), 2))
