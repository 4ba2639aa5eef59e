"""Dates and clock times, in the spellings that spreadsheets and databases write."""

from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError
from psimf.reading.cells import Cells, in_slices, matches
from psimf.reading.formats.zones import unknown_zones, zone_minutes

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
