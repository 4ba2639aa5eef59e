"""The one limit on what a shareable output may say about few people."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Floats, Ints, Mask

SMALLEST_GROUP = 5
MASKED = f"<{SMALLEST_GROUP}"
Range = tuple[int, int]


def is_few(count: int) -> bool:
    return 0 < count < SMALLEST_GROUP


def masked_count(count: int) -> int | str:
    return MASKED if is_few(count) else int(count)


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


def isolates_few(groups: ArrayLike) -> bool:
    """Whether adding and subtracting these groups, a row of marks each, can leave just a few.

    Whatever is published of each group, such as a mean, would then be known of those few.
    """
    marks: Mask = np.asarray(groups, bool)
    patterns, sizes = np.unique(marks[:, marks.any(axis=0)], axis=1, return_counts=True)
    if not (sizes < SMALLEST_GROUP).any():
        return False
    _, weights, directions = np.linalg.svd(patterns.astype(float), full_matrices=False)
    span = directions[weights > 1e-9].T[sizes < SMALLEST_GROUP]
    leverage = np.square(span).sum(axis=1)
    order = np.argsort(-leverage)
    span, sizes = span[order], sizes[sizes < SMALLEST_GROUP][order]
    # A sum of groups lies wholly on some patterns if projecting onto them keeps its length.
    return any(
        np.linalg.norm(span[chosen], 2) > 1 - 1e-9 for chosen in _few(sizes, leverage[order], [])
    )


def _few(sizes: Ints, leverage: Floats, chosen: list[int]) -> Iterator[list[int]]:
    """Sets of patterns with few members in all, and a leverage of 1 or more: less cannot do."""
    room, so_far = SMALLEST_GROUP - 1 - sizes[chosen].sum(), leverage[chosen].sum()
    if so_far > 1 - 1e-9:
        yield chosen
    for pattern in range(chosen[-1] + 1 if chosen else 0, len(sizes)):
        if not room or so_far + room * leverage[pattern] < 1 - 1e-9:
            break
        if sizes[pattern] <= room:
            yield from _few(sizes, leverage, [*chosen, pattern])
