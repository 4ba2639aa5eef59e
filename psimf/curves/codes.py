"""Numbers that may be codes for a missing value, such as -999."""

from collections.abc import Mapping

import numpy as np

from psimf.core.arrays import Floats

_RUNS = [int(digit * length) for digit in "6789" for length in range(2, 10)]  # 66 to 999999999
_NEAR_NINES = [10**length - less for length in range(2, 8) for less in (0.1, 0.01, 2, 3, 4)]
_CODES = np.array(sorted({*_RUNS, *_NEAR_NINES, 32767, 32768, 65535, 2**31 - 1, 2**31}))
_CODES = np.concatenate([_CODES, -_CODES, -np.arange(1, 10), [-9.9, -9.99, -100, -1000]])
_FEWEST_OTHERS = 10


def missing_codes(values: Floats, gap_at_zero: float = 0.5) -> dict[float, int]:
    """The values that look like codes and stand apart from the rest, with their counts.

    Zeros do if they lie `gap_at_zero` times the others' spread from them.
    """
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    is_code = np.isin(distinct.astype(np.float32), _CODES.astype(np.float32))
    if np.isin([-1, 0], distinct).all() and (distinct % 1 == 0).all():  # a scale: -2, -1, 0, 1
        is_code &= ~np.isin(distinct, -np.arange(1, 10))
    rest, rest_counts = distinct[~is_code], counts[~is_code]
    if len(rest) < 2 or rest_counts.sum() < _FEWEST_OTHERS:
        return {}
    if np.array_equal(distinct, np.arange(len(distinct))):  # yes or no, or grades from 0
        return {}
    shares = rest_counts.cumsum() / rest_counts.sum()
    low, high = rest[np.searchsorted(shares, [0.05, 0.95])]
    spread, found = max(high - low, np.diff(rest).min()), {}
    for place in {0, len(distinct) - 1, *np.flatnonzero(is_code)}:
        value, count = distinct[place], counts[place]
        others = np.delete(distinct, place) if not is_code[place] else rest
        gap = max(others[0] - value, value - others[-1])
        if not is_code[place]:  # any one value that recurs far from all others
            is_suspect = count > 1 and (gap > (5 if value else gap_at_zero) * spread)
        elif value < 0 <= rest[0]:
            is_suspect = True
        else:  # beyond the rest, or piled up in their tail
            nearby = counts[np.abs(distinct - value) <= 0.05 * abs(value)].sum() - count
            is_pile = abs(value) > 50 and not low <= value <= high and count >= 5 + 2 * nearby
            is_suspect = gap > spread or is_pile
        if is_suspect:
            found[float(value)] = int(count)
    return dict(sorted(found.items()))


def usual_codes(values: Floats) -> dict[float, int]:
    """Only the long codes: day -1 and a dose of 0 are ordinary, however far from the rest."""
    codes = missing_codes(values).items()
    return {x: n for x, n in codes if abs(x) > 50 and np.float32(x) in _CODES.astype(np.float32)}


def listed_codes(codes: Mapping[float, int], counted: str = "cells") -> str:
    return " or ".join(f"{code:.10g} ({counted}: {count:,})" for code, count in codes.items())
