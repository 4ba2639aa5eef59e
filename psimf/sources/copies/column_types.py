"""Bring columns to one set of types, however they were stored, or refuse them."""

import re
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError
from psimf.sources.copies.description import AGAIN, NO_ZONE, Table

NULL_SPELLINGS = ["", "NA", "N/A", "NULL", "null", "NaN", "\\N"]

LIMIT_SIGNS = {"<": "<=?|=<|\u2264|less than|below", ">": ">=?|=>|\u2265|greater than|above"}
_TIME = pa.timestamp("us")
_TYPES = {
    "integer": pa.int64(),
    "number": pa.float64(),
    "hours": pa.float64(),
    "result": pa.float64(),
    "time": _TIME,
    "date": _TIME,
    "flag": pa.bool_(),
}
_MOST_HOURS = 1e6  # over a century
_REMEDIES = {
    "integer": "Every entry must be a whole number of at most 15 digits.",
    "number": "Every entry must be a number with a decimal point, or empty.",
    "result": "Every entry must be a number, a limit such as <0.2, or empty.",
    "hours": "Give the hours since ICU admission, as a number with a decimal point.",
    "flag": "Write 1 or 0, true or false, or yes or no.",
    "time": "Times must be written as YYYY-MM-DD HH:MM:SS.",
    "date": "Dates must be written as YYYY-MM-DD.",
    "text": "It must be UTF-8 text; a code stored as a number has lost its leading zeros.",
    "name": "It must be UTF-8 text or a whole number.",
}
_ZONED = r"^(?P<clock>[\d-]+[ T][\d:.]+?) ?(?P<zone>|[A-Z]{1,5}|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)$"
_FAULTS = (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError)


@dataclass(frozen=True)
class Piece:
    """`rows` may leave out unwanted ones of the `count` that were read."""

    rows: pa.Table
    count: int
    zones: frozenset[str]


class RowError(InputError):
    """A fault at a `row` of the piece, counted from 1. `text` has {} for its place."""

    def __init__(self, text: str, row: int) -> None:
        super().__init__(text.format(""))
        self.text, self.row = text, row


def unreadable(column: str, kind: str, row: int) -> RowError:
    noun = "entry" if kind in ("hours", "flag", "name") else kind
    return RowError(
        f"has an unreadable {noun} in the column {column}{{}}. {_REMEDIES[kind]} {AGAIN}", row
    )


def conform(stored: pa.Table, table: Table, constants: dict[str, str | None]) -> Piece:
    """Columns that are not stored take their value from `constants`, or are empty."""
    columns, zones = {}, set[str]()
    for name, kind in table.columns.items():
        if name in stored.column_names:
            column = stored[name]
        else:
            value = pa.scalar(constants.get(name), pa.string())
            column = pa.chunked_array([pa.repeat(value, len(stored))])
        if kind == "result":
            column, columns[f"{name}_censored"] = _without_limit_signs(column)
        if kind in ("integer", "name"):
            _require_exact(column, name)
        try:
            columns[name] = _converted(column, kind, zones if kind == "time" else set())
        except _FAULTS:
            raise unreadable(name, kind, _first_unreadable(column, kind)) from None
        if name in table.filled and columns[name].null_count:
            row = pc.index(columns[name].is_null(), True).as_py() + 1
            raise RowError(f"has rows with no {name}{{}}. {AGAIN}", row)
    return Piece(pa.table(columns), len(stored), frozenset(zones))


def _without_limit_signs(column: pa.ChunkedArray) -> tuple[pa.ChunkedArray, pa.ChunkedArray]:
    """Split <0.2 into 0.2 and "<"."""
    signs = pa.chunked_array([pa.nulls(len(column), pa.string())])
    if _is_text(column := _decoded(column)):
        for sign, spellings in LIMIT_SIGNS.items():
            pattern = rf"(?i)^\s*(?:{spellings})\s*([-+.,]*\d)"
            has_sign = pc.match_substring_regex(column := column.cast(pa.string()), pattern)
            signs = pc.if_else(has_sign, sign, signs)
            column = pc.replace_substring_regex(column, pattern, r"\1")
    return column, signs


def _is_text(column: pa.ChunkedArray) -> bool:
    return column.type in (pa.string(), pa.large_string(), pa.string_view(), pa.binary())


def _decoded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


def _require_exact(column: pa.ChunkedArray, name: str) -> None:
    if column.type == pa.float32() and (pc.max(pc.abs(column)).as_py() or 0) >= 2**24:
        raise InputError(
            f"stores {name} as 32-bit floats, which have rounded the ids so that they do not "
            "join the other tables. Export it again with integer ids."
        )


def _first_unreadable(column: pa.ChunkedArray, kind: str) -> int:
    low, high = 0, len(column)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            _converted(column[low:middle], kind, set())
            low = middle
        except _FAULTS:
            high = middle
    return high


def _converted(column: pa.ChunkedArray, kind: str, zones: set[str]) -> pa.ChunkedArray:
    target = _TYPES.get(kind, pa.string())
    if column.null_count == len(column):  # an empty column is saved with any type
        return pa.chunked_array([pa.nulls(len(column), target)])
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_floating(column.type) and pc.any(is_nan := pc.is_nan(column)).as_py():
        column = pc.if_else(is_nan, None, column)
    is_text = column.type in (pa.string(), pa.large_string(), pa.string_view(), pa.binary())
    if is_text and kind != "text":
        column = pc.utf8_trim_whitespace(column.cast(pa.string()))
        column = pc.if_else(pc.is_in(column, pa.array(NULL_SPELLINGS)), None, column)
    elif kind == "text" and not is_text:
        raise pa.ArrowTypeError
    if kind in ("time", "date"):
        return _clock_times(column, zones)
    if kind == "flag":
        column = pc.utf8_lower(column.cast(pa.string()))
        column = pc.replace_substring_regex(column, r"^(t|y|yes|1\.0)$", "1")
        column = pc.replace_substring_regex(column, r"^(f|n|no|0\.0)$", "0")
    if kind == "name":
        column = column.cast(pa.int64()) if pa.types.is_floating(column.type) else column
        return pc.replace_substring_regex(column.cast(target), r"^(\d+)\.0+$", r"\1")
    if kind == "integer":  # through doubles, because pandas saves 123 as 123.0
        column = column.cast(pa.float64())
        if (pc.max(pc.abs(column)).as_py() or 0) >= 1e15:
            raise pa.ArrowInvalid
    column = column.cast(target)
    if kind == "hours" and pc.any(pc.invert(pc.less(pc.abs(column), _MOST_HOURS))).as_py():
        raise pa.ArrowInvalid
    return column


def _clock_times(column: pa.ChunkedArray, zones: set[str]) -> pa.ChunkedArray:
    """The times as they are written, whatever zone follows them. Adds to `zones`."""
    found = [""] * (column.null_count < len(column))
    if pa.types.is_timestamp(column.type):
        if column.type.tz:
            found, column = [column.type.tz], pc.local_timestamp(column)
    elif column.type == pa.string():
        try:
            column = column.cast(_TIME)
        except pa.ArrowInvalid:
            parts = pc.extract_regex(column, _ZONED)
            found = pc.unique(pc.struct_field(parts, "zone").drop_null()).to_pylist()
            column = pc.coalesce(pc.struct_field(parts, "clock"), column)
            if {"AM", "PM"} & set(found):
                raise
    elif not pa.types.is_date(column.type):
        raise pa.ArrowTypeError
    zones.update(map(_zone_name, found))
    return column.cast(_TIME)


def _zone_name(zone: str) -> str:
    if re.fullmatch(r"(Etc/)?(Z|UTC|GMT)?([+-]0+(:00)?)?", zone):
        return "UTC" if zone else NO_ZONE
    offset = re.fullmatch(r"(?:UTC|GMT)?([+-]\d\d):?(\d\d)?", zone)
    return f"UTC{offset[1]}:{offset[2] or '00'}" if offset else zone
