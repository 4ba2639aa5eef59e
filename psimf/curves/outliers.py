"""Values and times that no curve can explain, such as -999 or a slipped decimal point.

No model is fitted for this, so the wild values cannot hide themselves by bending one.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from psimf.core.arrays import Floats, Ints, Mask, kernel
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.trajectories import Trajectories

# A value is wild beyond this many times the 99th percentile, or if many are wild, the 90th.
_TIMES_P99, _TIMES_P90 = 3, 15
# Times have lighter tails. A far one is a planned visit if this share of the subjects has it.
_TIMES_P90_OF_TIMES, _PLANNED_SHARE, _FEWEST_TIMES = 6, 0.1, 30
_NEIGHBOURS = 2  # on each side
_RUNS = [int(digit * length) for digit in "6789" for length in range(2, 10)]  # 66 to 999999999
_NEAR_NINES = [10**length - less for length in range(2, 8) for less in (0.1, 0.01, 2, 3, 4)]
_CODES = np.array(sorted({*_RUNS, *_NEAR_NINES, 32767, 32768, 65535, 2**31 - 1, 2**31}))
_CODES = np.concatenate([_CODES, -_CODES, -np.arange(1, 10), [-9.9, -9.99, -100, -1000]])
_FEWEST_OTHERS = 10


@dataclass(frozen=True)
class Fence:
    """One feature's limits: `low` and `high` for any value, and `jump` from its neighbours.

    They apply to asinh(value / `unit`), which is like a log; or to the values, if `unit` is 0.
    """

    unit: float
    low: float
    high: float
    jump: float

    @classmethod
    def learn(cls, values: Floats, subjects: Ints) -> "Fence":
        """Take the log-like scale only if the distances have a clearly lighter tail on it."""
        tail, fence = cls._on(0.0, values, subjects)
        if np.mean(values >= 0) > 0.9 and (values > 0).any():
            lighter, logged = cls._on(float(np.median(values[values > 0])) / 10, values, subjects)
            fence = logged if lighter < 0.85 * tail else fence
        return fence

    @classmethod
    def _on(cls, unit: float, values: Floats, subjects: Ints) -> tuple[float, "Fence"]:
        scaled = _scaled(values, unit)
        centre = float(np.median(scaled))
        _, below = _reach(centre - scaled)
        _, above = _reach(scaled - centre)
        tail, jump = _reach(_jumps(scaled, subjects, centre))
        # A few subjects far out may be a true group, so the cohort's own limits are wide.
        reach = 2.5 * max(below, above)
        return tail, cls(unit, centre - reach, centre + reach, jump or 2 * reach)

    def is_wild(self, values: Floats, subjects: Ints) -> Mask:
        scaled = _scaled(values, self.unit)
        is_wild = (scaled < self.low) | (scaled > self.high)
        scaled, subjects = scaled[~is_wild], subjects[~is_wild]
        jumps = _jumps(scaled, subjects, float(np.median(scaled)) if len(scaled) else 0.0)
        is_far = jumps > self.jump
        if is_far.any():  # a steep curve makes long jumps too, but none beyond its own range
            ends = np.full((2, subjects.max() + 1), -np.inf)
            for end, sign in zip(ends, (1, -1), strict=True):
                np.maximum.at(end, subjects[~is_far], sign * scaled[~is_far])
            is_far &= jumps > ends.sum(axis=0)[subjects]
        is_wild[~is_wild] = is_far
        return is_wild


def learn_fences(curves: Trajectories) -> tuple[Fence, ...]:
    feature, subjects = curves.feature_of_value, curves.subject_of_value
    owns = (feature == j for j in range(len(curves.features)))
    return tuple(Fence.learn(curves.values[own], subjects[own]) for own in owns)


def drop_outliers(
    curves: Trajectories, fences: tuple[Fence, ...]
) -> tuple[Trajectories, list[int]]:
    """Return the curves without their wild values, and how many each feature had."""
    feature, subjects = curves.feature_of_value, curves.subject_of_value
    is_wild = np.zeros(len(feature), bool)
    for j, fence in enumerate(fences):
        own = feature == j
        is_wild[own] = fence.is_wild(curves.values[own], subjects[own])
    if is_wild.any():
        curves = curves.where(~is_wild)
    return curves, np.bincount(feature[is_wild], minlength=len(curves.features)).tolist()


def outlying_times(times: Floats, subjects: Ints) -> Mask:
    """Mark the times that lie far from all others, and would stretch the range of the splines."""
    distances = np.abs(times - np.median(times))
    _, reach = _reach(distances, _TIMES_P90_OF_TIMES)
    if len(times) < _FEWEST_TIMES or not (is_far := distances > reach).any():
        return np.zeros(len(times), bool)
    furthest = np.zeros(subjects.max() + 1)
    np.maximum.at(furthest, subjects[is_far], distances[is_far])
    far = np.sort(furthest[furthest > 0])
    nearby = np.searchsorted(far, 1.15 * far, "right") - np.searchsorted(far, far / 1.15)
    planned = far[nearby >= max(_PLANNED_SHARE * len(furthest), SMALLEST_GROUP)]
    return distances > (_TIMES_P99 * planned[-1] if len(planned) else reach)


def _scaled(values: Floats, unit: float) -> Floats:
    return np.arcsinh(values / unit) if unit else values


def _reach(distances: Floats, times_p90: float = _TIMES_P90) -> tuple[float, float]:
    """Return the weight of the tail of the positive distances, and where wild ones begin."""
    if not len(distances := distances[distances > 0]):
        return np.inf, 0.0
    median, high, higher, highest = np.quantile(distances, [0.5, 0.9, 0.97, 0.99])
    return float(higher / median), float(min(_TIMES_P99 * highest, times_p90 * high))


@kernel
def _jumps(values: Floats, subjects: Ints, centre: float) -> Floats:
    """Return each value's distance from the median of up to four neighbours in its curve.

    With a single neighbour, only the value further from the cohort's `centre` is to blame.
    """
    jumps, near = np.zeros(len(values)), np.empty(2 * _NEIGHBOURS)
    for i, value in enumerate(values):
        count = 0
        for other in range(max(i - _NEIGHBOURS, 0), min(i + _NEIGHBOURS + 1, len(values))):
            if other != i and subjects[other] == subjects[i]:
                near[count], count = values[other], count + 1
                for k in range(count - 1, 0, -1):
                    near[k - 1], near[k] = min(near[k - 1], near[k]), max(near[k - 1], near[k])
        # Of two middle neighbours the nearer one counts, in case the other is the wild one.
        if count > 1 or (count and abs(value - centre) > abs(near[0] - centre)):
            jumps[i] = max(near[(count - 1) >> 1] - value, value - near[count >> 1], 0.0)
    return jumps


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
