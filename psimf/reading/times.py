"""Cells as times: dates, clock times, durations and labels."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError, warn_of
from psimf.reading.cells import Cells, in_slices, is_any_number, matches, parse_numbers
from psimf.reading.formats.values import unknown_zones, zone_minutes
from psimf.reading.labels import Label, label_times, normalised, parse_label
from psimf.reading.layout import Request

_CLOCK = r"(?P<hour>\d{1,6}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
_DURATION = rf"(?i)^(?:(?P<days>-?\d{{1,6}}) days?,? \+?)?{_CLOCK}$"
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?"
_FIELD = r"(?:\d+(?:st|nd|rd|th)?|[a-z]+)[-/., ]+"
_ZONE = r"z|[a-z]{3,4}|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?"
_SPELLING = (
    rf"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>{_FIELD}{_FIELD}\d+)"
    rf"(?:[t,: ]+{_CLOCK} ?(?P<half>[ap]m)? ?(?P<zone>{_ZONE})?)?$"
)
_RESPELLINGS = {
    r"\s+|\x{202f}|\x{a0}": " ",
    r"^(\d{8})t?(\d\d)(\d\d)(\d\d)$": r"\1 \2:\3:\4",
    r"^(\d{8})t?(\d\d)(\d\d)$": r"\1 \2:\3",
    r"^(\d{4})(\d\d)(\d\d)": r"\1-\2-\3",
    r"^(\d+)([a-z]{3,})(\d)": r"\1 \2 \3",
    r"^([a-z]{3,})(\d)": r"\1 \2",
}
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: str(number)
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
DATE_ORDERS = ("dmy", "mdy", "ymd")
_LEAST_COMPACT_DATE = 19000101
_DATE_NAME = re.compile(r"date|day|datum|fecha|\b(dt|tag|jour)\b")
_MOST_DISORDERED = 0.1


def is_compact_date(text: pd.Series) -> bool:
    """Whether most cells could be a date such as 20240131, and not only a number."""
    pattern = r"(19|2[0-2])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?"
    return bool(text.str.fullmatch(pattern).sum() > text.count() / 2)


def is_like_date(text: pd.Series) -> pd.Series:
    months = "|".join(_MONTHS)
    return matches(
        text, rf"\d:\d\d|^\d+[-/]\d|^\d+\.\d+\.|^\d{{8}}|(?:^|[^a-z])(?:{months})(?:$|[^a-z])"
    )


def parse_times(cells: Cells, date_order: str | None) -> pd.Series:
    """Date-times, or durations if every entry is like 36:15. Missing entries stay missing."""
    text = cells.entries
    if (text.isna() | matches(text, _DURATION)).all():
        return in_slices(_durations, text).mask(text.isna())
    if date_order in (None, "ymd") and (text.isna() | text.str.fullmatch(_ISO)).all():
        with suppress(pa.ArrowInvalid):  # the slow way names the line
            return pa.array(text).cast(pa.timestamp("us")).to_pandas()

    parts = in_slices(_date_and_clock, text)
    if (unreadable := parts["clock"].isna() & text.notna()).any():
        raise _unreadable(cells, unreadable)
    if parts["zone"][text.notna()].isna().nunique() > 1:
        raise InputError("Some times have a time zone and some have none; write all alike.")
    if unknown := unknown_zones(parts["zone"].dropna().unique().tolist()):
        raise InputError(
            f"The times are in several zones, and {unknown[0]} is unknown or has several meanings. "
            "Write the zones as offsets, like +05:30."
        )
    codes, days = pd.factorize(parts["date"])
    fields = pd.Series(days).str.extract(r"(\d+|[a-z]+)\w*\W+(\d+|[a-z]+)\w*\W+(\d+)")
    readings = {
        order: _dates(fields, order) for order in ([date_order] if date_order else DATE_ORDERS)
    }
    whole = {order: dates for order, dates in readings.items() if dates.notna().all()}
    if not whole:
        wrong = min((dates.isna().to_numpy() for dates in readings.values()), key=sum)
        raise _unreadable(cells, text.notna() & wrong[codes])
    dates, *others = whole.values()
    if any((dates != other).any() for other in others):
        raise InputError(
            f"The dates in {cells.name!r} are ambiguous: day, month and year could be in the order "
            f"{' or '.join(whole)}. Say which with --date-order."
        )
    return parts["clock"] + dates.to_numpy()[codes]


def _extract(text: pd.Series, pattern: str) -> pd.DataFrame:
    """As `str.extract`, which is many times slower."""
    found = pc.extract_regex(pa.chunked_array(pa.array(text)), pattern)
    groups = {
        field.name: pc.if_else(pc.equal(group, ""), None, group)
        for field, group in zip(found.type, found.flatten(), strict=True)
    }
    return pa.table(groups).to_pandas().astype("str").set_axis(text.index)


def _durations(text: pd.Series) -> pd.Series:
    parts = _extract(text, _DURATION)
    return _clock(parts) + (86400 * _floats(parts["days"])).astype("int64").astype("timedelta64[s]")


def _date_and_clock(text: pd.Series) -> pd.DataFrame:
    """The date as text, and the time past its midnight in UTC: missing where it cannot be read."""
    spelt = pa.array(text.str.lower())
    for pattern, replacement in _RESPELLINGS.items():
        spelt = pc.replace_substring_regex(spelt, pattern, replacement)
    parts = _extract(pd.Series(spelt, text.index, dtype="str"), _SPELLING)
    hour, half = _floats(parts["hour"]), parts["half"]
    unreadable = parts["date"].isna() | (hour > 23) | (half.notna() & (hour > 12))
    shift = (hour % 12 + 12 * (half == "pm") - hour).where(half.notna(), 0)
    zones = parts["zone"].fillna("")
    minutes = (60 * shift - zones.map({z: zone_minutes(z) for z in zones.unique()})).astype("int64")
    clock = _clock(parts) + (60 * minutes).astype("timedelta64[s]")
    return parts[["date", "zone"]].assign(clock=clock.mask(unreadable))


def _dates(fields: pd.DataFrame, order: str) -> pd.Series:
    field = {letter: fields[place] for place, letter in enumerate(order)}
    text = field["y"] + "-" + field["m"].replace(_MONTHS) + "-" + field["d"]
    long, short = (pd.to_datetime(text, format=f"%{y}-%m-%d", errors="coerce") for y in "Yy")
    return long.where(field["y"].str.len() == 4, short)


def _floats(text: pd.Series) -> pd.Series:
    numbers = pa.array(text).cast(pa.float64()).fill_null(0)
    return pd.Series(numbers.to_numpy(), text.index)


def _clock(parts: pd.DataFrame) -> pd.Series:
    seconds = 3600 * _floats(parts["hour"]) + 60 * _floats(parts["minute"])
    seconds += _floats(parts["second"].str.replace(",", "."))
    return (seconds * 1e6).round().astype("int64").astype("timedelta64[us]")


def _unreadable(cells: Cells, wrong: pd.Series) -> InputError:
    remedy = "Write all as numbers, or all like 2024-01-31 14:30."
    return cells.error(wrong, "is not a date like the rest", remedy)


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
        allowed = {stem, ""} if label and label.is_baseline else {stem}
        return label is not None and normalised(label.stem) in allowed

    remedy = "Write all as numbers, as dates, or as labels like Week 4."
    if (wrong := ~np.array([*map(fits, labels), True])[codes]).any():
        raise cells.error(pd.Series(wrong), "is not a time like the rest", remedy)
    read = label_times([label for label in labels if label], direction)
    if read is None:
        raise InputError(f"The labels in {cells.name!r} are not on one scale. {remedy}")
    times, how = read
    warn_of([f"The labels in {cells.name!r} were read as {how}."])
    return pd.Series(np.append(times, np.nan)[codes])
