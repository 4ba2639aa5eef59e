"""Bring columns to one set of types, however they were stored, or refuse them."""

import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError
from psimf.sources.copies.description import Table

# Integers pass through doubles, because pandas saves them as 123.0.
ARROW_TYPES = {
    "integer": pa.float64(),
    "number": pa.float64(),
    "time": pa.timestamp("us"),
    "date": pa.timestamp("us"),
    "text": pa.string(),
}
NULL_SPELLINGS = ["", "NA", "NULL", "\\N"]

_REMEDIES = {
    "integer": "Every entry must be a whole number.",
    "number": "Every entry must be a number with a decimal point, or empty.",
    "time": "Times must be written as YYYY-MM-DD HH:MM:SS, with no zone.",
    "date": "Dates must be written as YYYY-MM-DD.",
    "text": "It must be UTF-8 text; a code stored as a number has lost its leading zeros.",
}


def unreadable(column: str, kind: str, where: str = "") -> InputError:
    return InputError(
        f"has an unreadable {kind} in the column {column}{where}. {_REMEDIES[kind]} "
        "Download or export it again."
    )


def conform(piece: pa.Table, table: Table) -> pa.Table:
    columns = {}
    for name, kind in table.columns.items():
        try:
            columns[name] = _converted(
                piece[name] if name in piece.column_names else pa.nulls(len(piece)), kind
            )
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, TypeError):
            raise unreadable(name, kind) from None
        if name in table.filled and columns[name].null_count:
            raise InputError(f"has rows with no {name}. Download or export it again.")
    return pa.table(columns)


def _converted(column: pa.ChunkedArray, kind: str) -> pa.ChunkedArray:
    target = pa.int64() if kind == "integer" else ARROW_TYPES[kind]
    if column.null_count == len(column):  # an empty column is saved with any type
        return pa.chunked_array([pa.nulls(len(column), target)])
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    is_text = column.type in (pa.string(), pa.large_string(), pa.string_view(), pa.binary())
    if is_text and kind != "text":
        column = pc.utf8_trim_whitespace(column.cast(pa.string()))
        column = pc.if_else(pc.is_in(column, pa.array(NULL_SPELLINGS)), None, column)
    elif kind in ("time", "date") and pa.types.is_timestamp(column.type):
        column = pc.local_timestamp(column) if column.type.tz else column
    elif kind in ("time", "text") and not is_text:
        raise TypeError
    return column.cast(ARROW_TYPES[kind]).cast(target)
