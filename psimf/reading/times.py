"""Tell what a column of times holds: numbers, dates, durations, or labels such as "Week 4"."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from psimf.core.errors import InputError, PsimfWarning
from psimf.reading.cells import Cells, matches
from psimf.reading.dates import is_compact_date, is_like_date, parse_times
from psimf.reading.labels import Label, label_times, normalised, parse_label
from psimf.reading.numbers import is_any_number, parse_numbers
from psimf.reading.request import Request

_LEAST_COMPACT_DATE = 19000101
_DATE_NAME = re.compile(r"date|day|datum|fecha|\b(dt|tag|jour)\b")
_MOST_DISORDERED = 0.1


def read_times(cells: Cells, request: Request) -> Cells:
    """Typed times; but text that holds numbers stays text, to share the values' decimal mark."""
    if cells.entries.dtype.kind in "iuf" and (cells.entries >= _LEAST_COMPACT_DATE).any():
        digits = cells.entries.convert_dtypes().astype("str")
        cells = cells.with_entries(digits) if is_compact_date(digits) else cells
    if cells.is_text and (request.date_order != "none" or matches(cells.entries, ":").any()):
        return _from_text(cells, request)
    return cells


def join_times(dates: Cells, clocks: Cells, request: Request) -> Cells:
    """Add each time of day to its row's date, or number of days."""
    (dates,) = parse_numbers([read_times(dates, request)], request.decimal, "")
    clock = clocks.entries
    if clocks.is_text and (clock.isna() | matches(clock, r"^\d\d?:")).all():
        clock = parse_times(clocks.with_entries("2000-01-01 " + clock), "ymd")
        clock = clock - pd.Timestamp("2000-01-01")
    else:
        clock = read_times(clocks, request).entries
    if clock.dtype.kind != "m":
        raise InputError(f"With --date, the column {clocks.name!r} must hold times like 14:30.")
    days = dates.entries
    days = days.dt.normalize() if days.dtype.kind == "M" else pd.to_timedelta(days, unit="D")
    return replace(clocks, entries=pd.Series(dates.by_row(days) + clocks.by_row(clock)), codes=None)


def require_elapsed_times(frame: pd.DataFrame, others: Sequence[str]) -> None:
    """Refuse what may be times of day: beside a date among the `others`, or out of order."""
    times = frame["time"]
    if times.dtype.kind != "m" or times.max() >= pd.Timedelta(days=1):
        return
    curves = [frame[key] for key in ("subject", "feature") if key in frame]
    steps = times.groupby(curves, observed=True).diff().dt.total_seconds().groupby(curves)
    is_disordered = (steps.min() <= 0) & (steps.max() >= 0)
    dates = [name for name in others if _DATE_NAME.search(normalised(name))]
    if dates or is_disordered.mean() > _MOST_DISORDERED:
        beside = f", beside the column {dates[0]!r}" if dates else ""
        raise InputError(
            f"The times look like times of day{beside}. Name the column of their dates or days "
            "with --date, or give --date-order none if they are elapsed times."
        )


def _from_text(cells: Cells, request: Request) -> Cells:
    date_order = request.date_order
    if date_order is None and is_compact_date(cells.entries):
        raise InputError(
            "The times could be numbers, or dates such as 20240131. "
            "Say which with --date-order none or --date-order ymd."
        )
    if date_order is None:
        others, filled = ~is_any_number(cells), cells.entries.notna()
        if not others.any():
            return cells
        has_baseline = (matches(cells.entries, "^baseline$") == others).all()
        if cells.count(others) <= cells.count(filled) / 2 and not has_baseline:
            return cells
        if cells.count(is_like_date(cells.entries)) <= cells.count(filled) / 2:
            return cells.with_entries(_from_labels(cells, request.time_labels))
    return cells.with_entries(parse_times(cells, None if date_order == "none" else date_order))


def _from_labels(cells: Cells, direction: str | None) -> pd.Series:
    codes, names = pd.factorize(cells.entries)
    labels = [parse_label(name) for name in names]
    stems = Counter(normalised(label.stem) for label in labels if label and not label.is_baseline)
    stem = max(stems, key=stems.__getitem__, default="")

    def fits(label: Label | None) -> bool:
        return label is not None and normalised(label.stem) in (
            stem,
            "" if label.is_baseline else stem,
        )

    remedy = "Write all as numbers, as dates, or as labels like Week 4."
    if (wrong := ~np.array([*map(fits, labels), True])[codes]).any():
        raise cells.error(pd.Series(wrong), "is not a time like the rest", remedy)
    read = label_times([label for label in labels if label], direction)
    if read is None:
        raise InputError(f"The labels in {cells.name!r} are not on one scale. {remedy}")
    times, how = read
    warnings.warn(PsimfWarning(f"The labels in {cells.name!r} were read as {how}."), stacklevel=1)
    return pd.Series(np.append(times, np.nan)[codes])
