"""Tell what a column of times holds: numbers, dates, durations, or labels such as "Week 4"."""

import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from psimf.core.errors import InputError, PsimfWarning
from psimf.reading.cells import Cells, matches
from psimf.reading.dates import is_compact_date, is_like_date, parse_times
from psimf.reading.labels import Label, label_times, normalised, parse_label
from psimf.reading.numbers import is_any_number

_LEAST_COMPACT_DATE = 19000101


def read_times(cells: Cells, date_order: str | None, header: Sequence[str]) -> Cells:
    """Typed times; but text that holds numbers stays text, to share the values' decimal mark."""
    if cells.entries.dtype.kind in "iuf" and (cells.entries >= _LEAST_COMPACT_DATE).any():
        digits = cells.entries.convert_dtypes().astype("str")
        cells = cells.with_entries(digits) if is_compact_date(digits) else cells
    if cells.is_text and date_order != "none":
        cells = _from_text(cells, date_order)
    _require_whole_times(cells.entries, header)
    return cells


def _from_text(cells: Cells, date_order: str | None) -> Cells:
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
            return cells.with_entries(_from_labels(cells))
    return cells.with_entries(parse_times(cells, date_order))


def _from_labels(cells: Cells) -> pd.Series:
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
    read = label_times([label for label in labels if label])
    if read is None:
        raise InputError(f"The labels in {cells.name!r} are not on one scale. {remedy}")
    times, how = read
    warnings.warn(PsimfWarning(f"The labels in {cells.name!r} were read as {how}."), stacklevel=1)
    return pd.Series(np.append(times, np.nan)[codes])


def _require_whole_times(times: pd.Series, header: Sequence[str]) -> None:
    dates = [name for name in header if {"date", "day"} & set(normalised(name).split())]
    if dates and times.dtype.kind == "m" and times.max() < pd.Timedelta(days=1):
        raise InputError(
            f"The times look like times of day, beside the column {dates[0]!r}. "
            "Join the two into one column, or name that one with --time."
        )
