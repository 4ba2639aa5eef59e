"""Numbers that may not mean what they say: codes for a missing value, and calendar times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from psimf.core.arrays import Floats

_RUNS = [int(digit * length) for digit in "6789" for length in range(2, 10)]  # 66 to 999999999
_NEAR_NINES = [10**length - less for length in range(2, 8) for less in (0.1, 0.01, 2, 3, 4)]
_CODES = np.array(sorted({*_RUNS, *_NEAR_NINES, 32767, 32768, 65535, 2**31 - 1, 2**31}))
_CODES = np.concatenate([_CODES, -_CODES, -np.arange(1, 10), [-9.9, -9.99, -100, -1000]])
_FEWEST_OTHERS = 10
_EARLIEST_YEAR = 1900


def missing_codes(values: Floats) -> dict[float, int]:
    """The values that look like codes and stand apart from the rest, with their counts."""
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
            is_suspect = count > 1 and (gap > 5 * spread or (value == 0 and gap > spread / 2))
        elif value < 0 <= rest[0]:
            is_suspect = True
        else:  # beyond the rest, or piled up in their tail
            nearby = counts[np.abs(distinct - value) <= 0.05 * abs(value)].sum() - count
            is_pile = abs(value) > 50 and not low <= value <= high and count >= 5 + 2 * nearby
            is_suspect = gap > spread or is_pile
        if is_suspect:
            found[float(value)] = int(count)
    return dict(sorted(found.items()))


def suspicions(
    frame: pd.DataFrame, extras: pd.DataFrame, time_range: Sequence[float] | None, align: str
) -> list[str]:
    """A sentence for each sign that the numbers of a long table are misread."""
    columns = {"the values": frame["value"]}
    if "feature" in frame:
        features = frame["value"].groupby(frame["feature"], observed=True)
        columns = {f"the values of {name}": values for name, values in features}
    columns |= {f"the column {name!r}": extras[name] for name in extras}
    found = [
        f"In {where}, {_listed(codes)} may be a code for a missing value, but was analysed as a "
        f"number. If it is one, add --na-values {' '.join(f'{code:.10g}' for code in codes)}"
        for where, column in columns.items()
        if column.dtype.kind in "iuf"
        and (codes := missing_codes(column.to_numpy(float, na_value=np.nan)))
    ]
    if frame["time"].dtype.kind in "iuf":
        found += _time_suspicions(frame, time_range, align)
    return found


def _time_codes(times: Floats) -> dict[float, int]:
    """Day 0 and day -1 are ordinary times, however far from the rest."""
    codes = missing_codes(times)
    return {t: count for t, count in codes.items() if abs(t) > 50 and t in _CODES}


def _time_suspicions(
    frame: pd.DataFrame, time_range: Sequence[float] | None, align: str
) -> list[str]:
    found = []
    if not time_range and (codes := _time_codes(frame["time"].to_numpy(float))):
        found.append(
            f"In the times, {_listed(codes)} may be a code for a missing time. If it is one, "
            "leave those rows out with --time-range."
        )
    if align == "auto" and frame["time"].min() >= _EARLIEST_YEAR:
        starts = frame["time"].groupby(frame["subject"], observed=True).min()
        if starts.nunique() > 1:
            found.append(
                "The times look like spreadsheet dates (serial day numbers) or other calendar "
                "times, so the clusters may only tell when subjects were seen. Give --align "
                "first_visit to count from each subject's first visit, or --align none."
            )
    return found


def _listed(codes: dict[float, int]) -> str:
    return " or ".join(f"{code:.10g} (cells: {count:,})" for code, count in codes.items())
