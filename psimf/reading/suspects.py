"""Signs that a table does not mean what it says. The command and all estimators look for them."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError, LeftOutWarning, TableWarning
from psimf.core.formatting import case_twins, listed
from psimf.curves.covariates import is_linear
from psimf.curves.outliers import Fence, listed_codes, missing_codes, usual_codes
from psimf.curves.trajectories import Trajectories
from psimf.reading.formats.values import MISSING, is_unit, one_spelling
from psimf.reading.labels import normalised, without_brackets

NO_UNIT = "no unit"
_MOST_CODES = 12
_STANDARD = r"labmeasurenamesystem|..(or|st)resu|avalu"  # of eICU and CDISC
# Units that psimf does not know to be one may be so, unless their medians differ this much.
_UNLIKE, _FEWEST_ROWS = 1.5, 5
_EARLIEST_YEAR = 1900
_MANY_VALUES, _CROWDED = 50, {0.95: 0.25, 0.7: 0.05}


def unit_column(header: Iterable[object], value: str) -> int | None:
    """Find the units of the column `value`: its own, or else the table's."""
    names = [normalised(name) for name in header]
    own = re.escape(without_brackets(normalised(value)))
    for prefix in (own, "|value|result|lab|test|measurement"):
        pattern = rf"({prefix}) ?(units?|uom)( of measure(ment)?| ?name| source value)?|{_STANDARD}"
        if found := [place for place, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return found[0]
    return None


def check_units(units: pd.Series, values: Floats, feature: Ints, names: Sequence[str]) -> list[str]:
    """Refuse a feature whose values differ by unit; of several entries that may not be, caution."""
    codes, written = pd.factorize(units.astype("str").fillna(""))
    spelt = ["" if (own := one_spelling(unit)) in MISSING else own for unit in written]
    shown = {own: unit.strip() for own, unit in zip(spelt[::-1], written[::-1], strict=True)}
    if len(shown) < 2:
        return []
    entries = np.array([text if own else NO_UNIT for own, text in shown.items()])
    is_known = is_unit(pa.array(entries)).to_numpy(zero_copy_only=False)
    kind = np.array([[*shown].index(own) for own in spelt])[codes]
    groups, cautions = pd.Series(values).groupby([feature, kind]).agg(["size", "median"]), []
    for j, own in groups.groupby(level=0):
        own, name = own.droplevel(0).sort_values("size", ascending=False), names[j]
        units_here = listed(
            [f"{entries[k][:20]} (rows: {n:,})" for k, n in own["size"][:6].items()]
        )
        medians, named = own["median"][own["size"] >= _FEWEST_ROWS], entries[own.index] != NO_UNIT
        if _differ(medians[is_known[medians.index]]) and is_known[own.index[named]].all():
            raise InputError(
                f"{name!r} has several units: {units_here}. They could pass for subtypes. "
                "Convert the values to one unit, and write that unit in every row."
            )
        cautions += [
            f"Beside {name!r}, the column of units has {units_here}. The values were used as they "
            "are; if these are different units of measurement, convert them."
        ] * int(named.sum() > 1 or _differ(medians))
    return cautions


def _differ(medians: pd.Series) -> bool:
    return bool(medians.max() - medians.min() > (1 - 1 / _UNLIKE) * medians.abs().max())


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
    is_repeat = (np.diff(curves.times) == 0) & (np.diff(curves.values) == 0)
    is_repeat &= (np.diff(curves.subject_of_value) == 0) & (np.diff(feature) == 0)
    doubled = f"Rows that repeat another exactly, and count as visits: {is_repeat.sum():,}."
    return [doubled] * bool(is_repeat.sum() > len(feature) / 10) + [
        message
        for j, name in enumerate(curves.features)
        for message in suspect_codes(
            "the values" + f" of {name}" * is_named, curves.values[feature == j]
        )
    ]


def check_term(name: str, known: pd.Series) -> list[str]:
    """Of an outcome's model. One stray word must not turn a number into many categories."""
    if known.empty:
        raise InputError(f"The covariate {name!r} is empty. Fill it in, or leave it out.")
    if known.dtype.kind in "iuf":
        return check_covariate(name, known.to_numpy(float))
    levels, is_number = known.nunique(), known.astype(str).str.fullmatch(r"-?[\d.,]+")
    is_categorical = levels <= _MOST_CODES or (levels <= len(known) / 5 and is_number.mean() < 0.5)
    if known.dtype.kind in "mM" or not is_categorical:
        raise InputError(
            f"The covariate {name!r} holds neither numbers alone nor a few categories. Correct "
            "it, and leave a cell empty where it is unknown."
        )
    return []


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
