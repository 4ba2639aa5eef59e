"""From a long data frame to `Trajectories`, counting whatever is left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError, require_choice, require_integer
from psimf.curves.outliers import outlying_times
from psimf.curves.trajectories import Trajectories
from psimf.reading.formats.values import PAIR, PAIR_PROBLEM, PAIR_REMEDY, matching, split_units
from psimf.reading.suspects import (
    check_units,
    suspect_times,
    suspect_values,
    unit_column,
    warn_of_table,
)

_WILD_TIMES = (
    "Wild times were left out (rows: {:,}). Each lies far beyond the other visits. Look for slips "
    "and missing-value codes, or keep them by giving time_range (--time-range)."
)
_PLACEHOLDERS = np.array(
    ["1899-12-30", "1899-12-31", "1900-01-01", "1960-01-01", "1970-01-01", "9999-12-31"], "M8[D]"
)
_YEAR = np.timedelta64(365, "D")
_R_MISSING = -(2**31)  # R's NA among integers and days, which reticulate passes on as a number


@dataclass(frozen=True)
class Columns:
    """Column names. With no feature named, a column called "feature" is used if there is one."""

    subject: str = "subject"
    time: str = "time"
    value: str = "value"
    feature: str | None = None


def to_pandas(table: Any) -> Any:
    """A Polars (eager or lazy) or Arrow table as a pandas DataFrame; anything else as it is."""
    if type(table).__module__.startswith("polars.lazyframe"):
        table = table.collect()
    is_table = hasattr(table, "__arrow_c_stream__") and hasattr(table, "schema")
    if isinstance(table, pd.DataFrame) or not is_table:
        return table
    arrow = table.to_arrow() if hasattr(table, "to_arrow") else pa.table(table)
    return arrow.to_pandas(date_as_object=False)


def get_column(frame: pd.DataFrame, name: str) -> pd.Series:
    """The one column of this name, with R's missing integers and dates made missing."""
    count = list(frame.columns).count(name)
    if count != 1:
        raise InputError(
            f"The table has {count or 'no'} columns named {name!r}. Its columns are "
            f"{', '.join(map(str, frame.columns))}; name the ones to use."
        )
    column = frame[name]
    if column.dtype.kind in "mM":
        days = column.to_numpy(f"{column.dtype.kind}8[D]").view(np.int64)
        is_missing = days == _R_MISSING
    else:
        is_missing = (column == _R_MISSING).to_numpy(bool, na_value=False)
    if not is_missing.any():
        return column
    # As floats, long ids would be rounded.
    return (column.astype("Int64") if column.dtype.kind == "i" else column).mask(is_missing)


def to_trajectories(
    frame: Any,
    columns: Columns,
    min_visits: int,
    time_range: Sequence[float] | None,
    align: str,
    features: Sequence[str] | None = None,
) -> tuple[Trajectories, dict[str, int]]:
    """The curves in order of subject, and the number left out for each reason.

    With `min_visits=0` one value in the time range keeps a subject, and curves may be empty.
    `features` fixes the features and their order, as a fitted model needs for new subjects.
    """
    require_integer("min_visits", min_visits, 0)
    frame = to_pandas(frame)
    require_choice("align", align, ("auto", "first_visit", "none"))
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            "Give a long table (pandas, Polars or Arrow) with one row per measurement. For a "
            'matrix with one row per subject, use selective_test(X, covariance="estimated").'
        )
    values, units = _values(frame, columns.value)
    if not (has_value := ~np.isnan(values)).any():
        raise InputError(f"The column {columns.value!r} holds no values; name the right column.")
    clock = _clock(get_column(frame, columns.time), has_value)
    if not (measured := has_value & clock.notna().to_numpy()).any():
        raise InputError(f"No row has both a value and a {columns.time!r}; name the right columns.")
    ids, values = get_column(frame, columns.subject), values[measured]
    subject, subjects = _codes(ids, measured)
    feature, features = _features(frame, columns, measured, features)
    for column in units:
        warn_of_table(check_units(_rows(column, measured), values, feature, features))
    times, label = _times(_rows(clock, measured), subject, align, time_range)
    first, last = _range(times, time_range)
    n_wild = np.count_nonzero(np.isnan(times))
    warn_of_table([_WILD_TIMES.format(n_wild)] * bool(n_wild))

    inside = (first <= times) & (times <= last)
    if not inside.any():
        raise InputError(
            f"No visit lies in the time range, {first:g} to {last:g}; check the times."
        )
    curve = subject * len(features) + feature
    del subject, feature  # large
    curve, times, values = _sorted_rows(inside, curve, times, values)
    shape = len(subjects), len(features)
    is_new_time = np.append(True, (curve[1:] != curve[:-1]) | (times[1:] != times[:-1]))
    distinct = np.bincount(curve[is_new_time], minlength=shape[0] * shape[1]).reshape(shape)
    complete = (distinct.min(axis=1) >= min_visits) & distinct.any(axis=1)
    if not complete.any():
        raise InputError(
            f"No subject has {min_visits} or more visit times for each of the {len(features)} "
            "features. Lower min_visits or n_basis, or use fewer features."
        )
    kept = complete[curve // len(features)]
    if time_range is None:  # subjects who are left out must not set the scale
        first, last = _range(times[kept], None)
    visits = np.bincount(curve, minlength=distinct.size).reshape(shape)[complete]
    curves = Trajectories(
        subjects[complete],
        features,
        np.append(0, visits.cumsum()),
        (times[kept] - first) / (last - first),
        values[kept],
        (first, last),
        label,
    )
    left_out = {
        "rows_without_value": int((~has_value).sum()),
        "rows_outside_time_range": int((~inside).sum() - n_wild),
        "subjects_with_too_few_visits": int(ids.nunique() - complete.sum()),
    }
    slips = {"rows_without_time": (has_value & ~measured).sum(), "rows_with_wild_time": n_wild}
    left_out |= {why: int(count) for why, count in slips.items() if count}
    warn_of_table(suspect_values(curves) + suspect_times(curves, time_range is not None, align))
    return curves, left_out


def _sorted_rows(chosen: NDArray[np.bool_], *keys: NDArray[Any]) -> list[NDArray[Any]]:
    """Arrow sorts later keys only within ties, which is several times faster than `lexsort`."""
    rows = pa.record_batch({str(place): key for place, key in enumerate(keys)})
    by_all = [(name, "ascending") for name in rows.schema.names]
    order = pc.sort_indices(rows, by_all, memory_pool=pa.system_memory_pool()).to_numpy()
    order = order if chosen.all() else order[chosen[order]]
    return [key[order] for key in keys]


def _rows(column: pd.Series, chosen: NDArray[np.bool_]) -> pd.Series:
    """Without the index, which would double the memory."""
    return pd.Series(column.array[chosen], name=column.name, copy=False)


def _values(frame: pd.DataFrame, name: str) -> tuple[Floats, list[pd.Series]]:
    """The numbers, and any units: those of a column, and those written after the numbers."""
    column, place = get_column(frame, name), unit_column(frame.columns, name)
    units = [] if place is None else [frame.iloc[:, place]]
    if column.dtype.kind == "O":
        text = pa.array(column.astype("str").str.strip())
        if pc.any(matching(text, PAIR)).as_py():
            raise InputError(f"The column {name!r} {PAIR_PROBLEM}. {PAIR_REMEDY}")
        bare, written = (pd.Series(part, name=name, dtype="str") for part in split_units(text))
        if written.notna().any():
            column, units = bare, [*units, written]
    return _numbers(column), units


def _numbers(column: pd.Series) -> Floats:
    numbers = column if column.dtype.kind in "iuf" else pd.to_numeric(column, errors="coerce")
    if column.dtype.kind in "mMc" or (numbers.isna() & column.notna()).any():
        raise InputError(
            f"The column {column.name!r} holds entries that are not numbers. Correct them; "
            "convert dates with pandas.to_datetime."
        )
    array = numbers.to_numpy(np.float64, na_value=np.nan)
    if count := np.count_nonzero(np.abs(array) >= 1e100):
        raise InputError(f"{count:,} entries of {column.name!r} are infinite; correct them.")
    return array


def _codes(column: pd.Series, measured: NDArray[np.bool_]) -> tuple[Ints, NDArray[Any]]:
    """Sorted names, and each measured row's place among them. Text of digits sorts as numbers."""
    column = _rows(column, measured)
    if count := column.isna().sum():
        raise InputError(f"Rows with a value but no {column.name!r}: {count:,}. Fill or drop them.")
    codes, index = pd.factorize(column)
    names = np.asarray(index)
    if names.dtype.kind == "O":
        numbers = np.asarray(pd.to_numeric(names, errors="coerce"), dtype=np.float64)
        order = np.lexsort((names.astype(str), numbers))
    else:
        order = np.argsort(names)
    return np.argsort(order)[codes], names[order]


def _features(
    frame: pd.DataFrame, columns: Columns, measured: NDArray[np.bool_], fixed: Sequence[str] | None
) -> tuple[Ints, tuple[str, ...]]:
    """Each measured row's place among the features, and their names."""
    codes, found = np.zeros(measured.sum(), np.int64), np.array([columns.value])
    if columns.feature is not None or "feature" in frame.columns:
        codes, found = _codes(get_column(frame, columns.feature or "feature"), measured)
    names = tuple(map(str, found))
    if fixed is None:
        return codes, names
    known = tuple(map(str, fixed))
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"The table has features that the model does not know: {', '.join(unknown[:10])}. "
            f"Drop their rows, or rename them to one of: {', '.join(known)}."
        )
    return np.array([known.index(name) for name in names])[codes], known


def _clock(column: pd.Series, has_value: NDArray[np.bool_]) -> pd.Series:
    """Numbers, dates or durations. The time of a row with no value need not be any of them."""
    if column.dtype.kind in "mM":
        return column
    column = column if has_value.all() else column.where(has_value)
    if column.dtype.kind == "O" and pd.api.types.infer_dtype(column) in ("date", "datetime"):
        return pd.to_datetime(column, utc=True)
    return pd.Series(_numbers(column), name=column.name, copy=False)


def _times(
    clock: pd.Series, subject: Ints, align: str, time_range: Sequence[float] | None
) -> tuple[Floats, str]:
    """The times as numbers, and their label. Wild ones are NaN, unless a range decides on them."""
    kind = clock.dtype.kind
    is_aligned = align == "first_visit" or (align == "auto" and kind == "M")
    label = "Days" if kind in "mM" else str(clock.name)
    if is_aligned or kind == "M":
        label += " since the subject's first visit" if is_aligned else " since the earliest visit"

    def counted(clock: pd.Series) -> Floats:
        if is_aligned or kind == "M":
            clock = clock - (clock.groupby(subject).transform("min") if is_aligned else clock.min())
        return (clock / pd.Timedelta(days=1) if kind in "mM" else clock).to_numpy(np.float64)

    clock = clock.mask(_is_placeholder(clock)) if kind == "M" else clock
    times = counted(clock)
    is_far = np.zeros(len(times), bool)
    is_known = ~np.isnan(times)
    is_far[is_known] = outlying_times(times[is_known], subject[is_known])
    is_wild = is_far & (time_range is None)
    if is_aligned and is_far.any():  # a first date that is far too early makes all later ones far
        later = pd.Series(times).where(times > 0).groupby(subject)
        is_lone = np.bincount(subject, (times > 0) & ~is_far)[subject] == 0
        is_lone &= later.transform("nunique") > 1
        is_lone &= later.transform("max") < 1.5 * later.transform("min")
        is_wild = np.where(is_lone, times == 0, is_wild)
    return counted(clock.mask(is_wild)) if is_wild.any() else times, label


def _is_placeholder(dates: pd.Series) -> NDArray[np.bool_]:
    """Mark the dates that programs write for an unknown one, if no other lies within a year."""
    days = dates.to_numpy("datetime64[D]")
    is_usual = np.isin(days, _PLACEHOLDERS)
    lone = [day for day in np.unique(days[is_usual]) if (abs(days[~is_usual] - day) > _YEAR).all()]
    return np.isin(days, lone) & ~is_usual.all()


def _range(times: Floats, time_range: Sequence[float] | None) -> tuple[float, float]:
    if time_range is None:
        if np.nanmin(times) == np.nanmax(times):
            raise InputError("All visits have the same time; name the right time column.")
        return float(np.nanmin(times)), float(np.nanmax(times))
    try:
        first, last = map(float, time_range)
    except (TypeError, ValueError):
        first = last = np.nan
    if not -np.inf < first < last < np.inf:
        raise InputError(f"time_range is {time_range!r}; give two rising numbers, such as (0, 7).")
    return first, last
