"""Dates and clock times, in the spellings that spreadsheets and databases write."""

import re

import pandas as pd

from psimf.core.errors import InputError

_CLOCK = r"(?P<hour>\d+):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
_SPELLING = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<first>\d++|[a-z]++)(?:st|nd|rd|th)?[-/., ]*"
    r"(?P<middle>\d++|[a-z]++)(?:st|nd|rd|th)?[-/., ]*"
    rf"(?P<last>\d+)(?:[t,: ]+{_CLOCK} ?(?P<half>[ap]m)? ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?)?$"
)
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: str(number)
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
DATE_ORDERS = ("dmy", "mdy", "ymd")


def is_compact_date(cells: pd.Series) -> bool:
    """Whether most cells could be a date such as 20240131, and not only a number."""
    pattern = r"(19|2[0-2])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?"
    return bool(cells.notna().any() and cells.dropna().str.fullmatch(pattern).mean() > 0.5)


def parse_times(cells: pd.Series, date_order: str | None) -> pd.Series:
    """Date-times, or durations if every cell is like 36:15. Missing cells stay missing."""
    filled = cells.dropna().str.lower().str.replace(r"\s+|\x{202f}|\x{a0}", " ", regex=True)
    if filled.str.fullmatch(_CLOCK).all():
        return _clock(filled.str.extract(_CLOCK)).reindex(cells.index)
    filled = filled.str.replace(r"^(\d{8})t?(\d\d)(\d\d)(\d\d)$", r"\1 \2:\3:\4", regex=True)
    filled = filled.str.replace(r"^(\d{8})t?(\d\d)(\d\d)$", r"\1 \2:\3", regex=True)
    filled = filled.str.replace(r"^(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", regex=True)
    parts = filled.str.extract(_SPELLING)
    hour, half = parts["hour"].astype(float), parts["half"]
    unreadable = parts["first"].isna() | (hour > 23) | (half.notna() & (hour > 12))
    if unreadable.any():
        raise _unreadable(cells, unreadable)
    parts["hour"] = hour.where(half.isna(), hour % 12 + 12 * (half == "pm"))

    readings = {
        order: _dates(parts, order) for order in ([date_order] if date_order else DATE_ORDERS)
    }
    whole = {order: dates for order, dates in readings.items() if dates.notna().all()}
    if not whole:
        raise _unreadable(cells, min((dates.isna() for dates in readings.values()), key=sum))
    dates, *others = whole.values()
    if any((dates != other).any() for other in others):
        raise InputError(
            f"The dates in {cells.name!r} are ambiguous: day, month and year could be in the order "
            f"{' or '.join(whole)}. Say which with --date-order."
        )
    return (dates + _clock(parts) - _zone_offsets(parts["zone"])).reindex(cells.index)


def _dates(parts: pd.DataFrame, order: str) -> pd.Series:
    field = dict(zip(order, (parts["first"], parts["middle"], parts["last"]), strict=True))
    text = field["y"] + "-" + field["m"].replace(_MONTHS) + "-" + field["d"]
    long, short = (pd.to_datetime(text, format=f"%{y}-%m-%d", errors="coerce") for y in "Yy")
    return long.where(field["y"].str.len() == 4, short)


def _clock(parts: pd.DataFrame) -> pd.Series:
    hour, minute = (parts[name].astype(float).fillna(0) for name in ("hour", "minute"))
    second = parts["second"].str.replace(",", ".").astype(float).fillna(0)
    return pd.to_timedelta(3600 * hour + 60 * minute + second, unit="s")


def _zone_offsets(zones: pd.Series) -> pd.Series:
    if zones.isna().any() and zones.notna().any():
        raise InputError("Some times have a time zone and some have none; write all alike.")
    digits = zones.fillna("z").replace({"z": "+00", "utc": "+00"}).str.replace(":", "")
    digits = digits.str.ljust(5, "0")
    minutes = 60 * digits.str[:3].astype(int) + (digits.str[0] + digits.str[3:]).astype(int)
    return pd.to_timedelta(minutes, unit="min")


def _unreadable(cells: pd.Series, wrong: pd.Series) -> InputError:
    return InputError(
        f"The column {cells.name!r} is not a date like the rest on line {wrong.idxmax()} (such "
        f"lines: {wrong.sum():,}). Write all as numbers, or all like 2024-01-31 14:30."
    )
