"""Signs that a table does not mean what it says. The command and all estimators look for them."""

import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from psimf.core.errors import InputError, LeftOutWarning, TableWarning
from psimf.core.formatting import case_twins
from psimf.curves.codes import listed_codes, missing_codes, usual_codes
from psimf.curves.covariates import is_linear
from psimf.curves.trajectories import Trajectories
from psimf.curves.wild import Fence

_EARLIEST_YEAR = 1900
_MANY_VALUES, _CROWDED = 50, {0.95: 0.25, 0.7: 0.05}


def warn_of_table(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(TableWarning(message), stacklevel=1)


def warn_of_left_out(left_out: Mapping[str, int], stacklevel: int = 3) -> None:
    if counts := [f"{n:,} {why.replace('_', ' ')}" for why, n in left_out.items() if n]:
        warnings.warn(LeftOutWarning(f"Left out: {'; '.join(counts)}."), stacklevel=stacklevel)


def suspect_codes(where: str, numbers: np.ndarray, gap_at_zero: float = 0.5) -> list[str]:
    if not (codes := missing_codes(numbers, gap_at_zero)):
        return []
    return [
        f"In {where}, {listed_codes(codes)} may be a code for a missing value. If it is one, empty "
        f"those cells, or give psimf test --na-values {' '.join(f'{x:.10g}' for x in codes)}"
    ]


def suspect_values(curves: Trajectories) -> list[str]:
    feature, is_named = curves.feature_of_value, curves.features != ("value",)
    return [
        message
        for j, name in enumerate(curves.features)
        for message in suspect_codes(
            "the values" + f" of {name}" * is_named, curves.values[feature == j]
        )
    ]


def check_covariate(name: str, column: np.ndarray) -> list[str]:
    """One far value pulls a linear effect towards zero, and what is left can pass for subtypes."""
    if column.dtype.kind not in "iuf":
        return []
    numbers = column[np.isfinite(column)].astype(float)
    if not is_linear(column):  # a code is then a category of its own
        return suspect_codes(f"the covariate {name!r}", numbers)
    usual = usual_codes(numbers).items()
    if codes := {x: n for x, n in usual if "99" in str(x) and not 0 < x < 900}:
        raise InputError(
            f"In the covariate {name!r}, {listed_codes(codes, 'subjects')} looks like a code for a "
            "missing value, and could make false subtypes. Fill in those values, or drop those "
            "subjects."
        )
    if found := suspect_codes(f"the covariate {name!r}", numbers, gap_at_zero=0.25):
        return found
    each = np.arange(len(numbers))
    count = np.count_nonzero(Fence.learn(numbers, each).is_wild(numbers, each))
    return [
        f"Subjects whose {name!r} lies far beyond the others': {count:,}. They can spoil the "
        "adjustment for all. Correct any slip, or adjust for its logarithm or for categories."
    ] * bool(count)


def suspect_categories(name: str, column: np.ndarray) -> list[str]:
    if column.dtype.kind not in "iuf":
        return case_twins(f"values of {name!r}", map(str, column))
    count = 0 if is_linear(column) else len(np.unique(column))
    return [
        f"The covariate {name!r} has {count} different whole numbers, and was fitted as {count} "
        "categories. If they are all amounts, adding 0.5 gives one linear effect."
    ] * (count > 2)


def suspect_times(curves: Trajectories, is_range_given: bool, align: str) -> list[str]:
    found = []
    if not is_range_given and (codes := usual_codes(curves.unscaled_times.round(6))):
        found.append(
            f"In the times, {listed_codes(codes)} may be a code for a missing time. If it is one, "
            "leave those rows out with time_range (--time-range)."
        )
    if not is_range_given and len(curves.times) > _MANY_VALUES:
        found += [
            f"{share:.0%} of the visits lie within {part:.0%} of the time range, so the curves "
            "have little detail there, which can hide subtypes. Correct any times in another unit, "
            "or narrow the range with time_range (--time-range)."
            for share, part in _CROWDED.items()
            if np.ptp(np.quantile(curves.times, [0.5 - share / 2, 0.5 + share / 2])) < part
        ][:1]
    if align == "auto" and curves.unscaled_times.min() >= _EARLIEST_YEAR:
        starts = curves.times[curves.starts[:-1][curves.visits.ravel() > 0]]
        found += [
            "The times look like spreadsheet dates (serial day numbers) or other calendar times, "
            "so the groups may only tell when subjects were seen. Set align (--align) to "
            "first_visit to count from each subject's first visit, or to none."
        ] * int(np.ptp(starts) > 0)
    return found
