"""Bring columns to one set of types, however they were stored, or refuse them."""

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.arrays import Ints
from psimf.core.errors import InputError
from psimf.reading.formats.blocks import TEXT
from psimf.reading.formats.values import (
    PAIR,
    PAIR_PROBLEM,
    PAIR_REMEDY,
    STORED,
    grouping_mark,
    matching,
    split_limits,
    to_floats,
    without_missing,
)
from psimf.sources.datasets.description import AGAIN, Table
from psimf.sources.datasets.time_zones import OFFSET, clock_times

NUMERIC = ("integer", "number", "hours", "result", "moment")
_TIME = pa.timestamp("us")
_TYPES = dict.fromkeys(NUMERIC, pa.float64())
_TYPES |= {"integer": pa.int64(), "flag": pa.bool_()}
_MOST_HOURS = 1e6  # over a century
_REMEDIES = {
    "integer": "Every entry must be a whole number of at most 15 digits.",
    "number": "Every entry must be a number, all with one decimal mark, or empty.",
    "result": "Every entry must be a number, a limit such as <0.2, or empty.",
    "hours": "Give the hours since ICU admission, as numbers with one decimal mark.",
    "flag": "Write 1 or 0, true or false, or yes or no.",
    "time": "Times must be written as YYYY-MM-DD HH:MM:SS.",
    "date": "Dates must be written as YYYY-MM-DD.",
    "text": "It must be text; a code stored as a number has lost its leading zeros.",
    "name": "It must be text or a whole number.",
    "entry": "It must be text or a number.",
}
_YES, _NO = r"^(t|y|yes|wahr|vrai|verdadero|1[.,]0+)$", r"^(f|n|no|falsch|faux|falso|0[.,]0+)$"
_FAULTS = (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError)


class Converter:
    """Notes the time `zones` that it meets, and `notices` of how cells were read."""

    def __init__(self, table: Table) -> None:
        self._table, self.zones, self.notices = table, set[str](), set[str]()

    def convert(self, stored: Mapping[str, pa.Array], lines: Ints, decimal: str) -> pa.Table:
        """A column may be given as one text for all rows. One that is not given is empty."""
        columns = {}
        for name, kind in self._table.columns.items():
            if not isinstance(column := stored.get(name), pa.Array):
                column = pa.repeat(pa.scalar(column, TEXT), len(lines))
            if kind == "result":
                signs = pa.nulls(len(lines), pa.string())
                if column.type == TEXT:
                    column, signs = split_limits(pc.utf8_trim_whitespace(column))
                columns[f"{name}_censored"] = signs
            target = name
            if kind == "moment":
                kind = "time" if _has_dates(column) else "hours"
                target = f"{name}_clock" if kind == "time" else name
                columns[name] = pa.nulls(len(lines), pa.float64())
                columns[f"{name}_clock"] = pa.nulls(len(lines), _TIME)
                columns[f"{name}_clock{OFFSET}"] = pa.nulls(len(lines), pa.int16())
            if kind in ("integer", "name"):
                _require_exact(column, name)
            try:
                columns |= self._converted(target, column, kind, decimal)
            except _FAULTS:
                row = self._first_unreadable(column, kind, decimal)
                raise _unreadable(name, kind, column[row : row + 1], lines[row]) from None
            if name in self._table.filled and columns[name].null_count:
                line = lines[pc.index(columns[name].is_null(), True).as_py()]
                raise InputError(f"There are rows with no {name} near line {line:,}. {AGAIN}")
        return pa.table(columns)

    def _first_unreadable(self, column: pa.Array, kind: str, decimal: str) -> int:
        low, high = 0, len(column)
        while (middle := (low + high) // 2) > low:
            try:
                self._converted("", column[low:middle], kind, decimal)
                low = middle
            except _FAULTS:
                high = middle
        return low

    def _converted(self, name: str, column: pa.Array, kind: str, mark: str) -> dict[str, pa.Array]:
        if kind not in ("time", "date"):
            return {name: self._plain(column, kind, mark)}
        times = self._from_text(column, kind, mark) if column.type == TEXT else column
        times, offsets = clock_times(times, self.zones if kind == "time" else set())
        return {name: times, name + OFFSET: offsets} if kind == "time" else {name: times}

    def _plain(self, column: pa.Array, kind: str, decimal: str) -> pa.Array:
        target = _TYPES.get(kind, pa.string())
        if column.null_count == len(column):  # an empty column is saved with any type
            return pa.nulls(len(column), target)
        if pa.types.is_floating(column.type) and pc.any(is_nan := pc.is_nan(column)).as_py():
            column = pc.if_else(is_nan, None, column)
        if column.type == TEXT:
            column = self._from_text(column, kind, decimal)
        elif kind == "text":
            raise pa.ArrowTypeError
        if kind == "flag":
            column = pc.replace_substring_regex(pc.utf8_lower(column.cast(TEXT)), _YES, "1")
            column = pc.replace_substring_regex(column, _NO, "0")
        if kind == "name":
            column = column.cast(pa.int64()) if pa.types.is_floating(column.type) else column
            return pc.replace_substring_regex(column.cast(target), r"^(\d+)[.,]0+$", r"\1")
        if kind == "integer":  # through doubles, because pandas saves 123 as 123.0
            column = column.cast(pa.float64())
            if (pc.max(pc.abs(column)).as_py() or 0) >= 1e15:
                raise pa.ArrowInvalid
        column = column.cast(target)
        if kind == "hours" and pc.any(pc.invert(pc.less(pc.abs(column), _MOST_HOURS))).as_py():
            raise pa.ArrowInvalid
        return column

    def _from_text(self, text: pa.Array, kind: str, decimal: str) -> pa.Array:
        is_stored = pc.starts_with(text, STORED)
        if is_stored.true_count:
            text = pc.utf8_ltrim(text, STORED)
            if kind == "text":
                self.notices.add("Some codes are stored as numbers, and may have lost their zeros.")
        if kind not in ("text", "entry"):
            text = without_missing(pc.utf8_trim_whitespace(text))
        if kind not in NUMERIC:
            return text
        if pc.and_not(
            pc.match_substring(text, mark := grouping_mark(decimal)), is_stored
        ).true_count:
            self.notices.add(f"The mark {mark!r} was read as grouping thousands.")
        return to_floats(text, decimal, is_stored)


def _unreadable(name: str, kind: str, cell: pa.Array, line: int) -> InputError:
    if cell.type == TEXT and kind in NUMERIC and matching(cell, PAIR).true_count:
        return InputError(f"The column {name} {PAIR_PROBLEM}, near line {line:,}. {PAIR_REMEDY}")
    noun = "entry" if kind in ("hours", "flag", "name") else kind
    return InputError(
        f"There is an unreadable {noun} in the column {name} near line {line:,}. "
        f"{_REMEDIES[kind]} {AGAIN}"
    )


def _has_dates(column: pa.Array) -> bool:
    if column.type == TEXT:
        return matching(column, r"\d{4}-\d\d-\d\d|\d[/.]\d+[/.]\d").true_count > 0
    return pa.types.is_timestamp(column.type) or pa.types.is_date(column.type)


def _require_exact(column: pa.Array, name: str) -> None:
    if column.type == pa.float32() and (pc.max(pc.abs(column)).as_py() or 0) >= 2**24:
        raise InputError(
            f"The column {name} holds 32-bit floats, which have rounded the ids so that they do "
            "not join the other tables. Export it again with integer ids."
        )
