"""Open a table's files by the columns that it needs, and stream their rows in the right types."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.arrays import Ints
from psimf.core.errors import InputError
from psimf.reading import formats
from psimf.reading.formats import blocks
from psimf.reading.formats.typed import Batches, typed_table
from psimf.reading.formats.unpacking import unpack
from psimf.reading.formats.values import (
    PAIR,
    PAIR_PROBLEM,
    PAIR_REMEDY,
    STORED,
    decimal_mark,
    grouping_mark,
    matching,
    split_limits,
    split_units,
    to_floats,
    without_missing,
)
from psimf.reading.labels import normalised
from psimf.sources.database import connect
from psimf.sources.datasets.description import AGAIN, Database, TableSchema
from psimf.sources.datasets.files import form_of, partition_values, source_of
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
_UNAMBIGUOUS = "Export them without thousands marks, and with other than three decimals."
_UNITS = -1  # the place of the units that were found in the values' cells
_PER_HOUR = {"hours": 1, "minutes": 60, "days": 1 / 24}
_UNIT_WORDS = {"hours": r"hour|hrs?\b|\bh$", "minutes": r"minute|mins\b|\bmin$", "days": r"days?\b"}


class Converter:
    """Notes the time `zones` that it meets, and `notices` of how cells were read."""

    def __init__(self, table: TableSchema) -> None:
        self._table, self.zones, self.notices = table, set[str](), set[str]()

    def convert(self, stored: Mapping[str, pa.Array], lines: Ints, decimal: str) -> pa.Table:
        """A column may be given as one text for all rows. One that is not given is empty."""
        columns = {}
        for name, kind in self._table.columns.items():
            if not isinstance(column := stored.get(name), pa.Array):
                column = pa.repeat(pa.scalar(column, blocks.TEXT), len(lines))
            if kind == "result":
                signs = pa.nulls(len(lines), pa.string())
                if column.type == blocks.TEXT:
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
        times = self._from_text(column, kind, mark) if column.type == blocks.TEXT else column
        times, offsets = clock_times(times, self.zones if kind == "time" else set())
        return {name: times, name + OFFSET: offsets} if kind == "time" else {name: times}

    def _plain(self, column: pa.Array, kind: str, decimal: str) -> pa.Array:
        target = _TYPES.get(kind, pa.string())
        if column.null_count == len(column):  # an empty column is saved with any type
            return pa.nulls(len(column), target)
        if pa.types.is_floating(column.type) and pc.any(is_nan := pc.is_nan(column)).as_py():
            column = pc.if_else(is_nan, None, column)
        if column.type == blocks.TEXT:
            column = self._from_text(column, kind, decimal)
        elif kind == "text":
            raise pa.ArrowTypeError
        if kind == "flag":
            column = pc.replace_substring_regex(pc.utf8_lower(column.cast(blocks.TEXT)), _YES, "1")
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
    if cell.type == blocks.TEXT and kind in NUMERIC and matching(cell, PAIR).true_count:
        return InputError(f"The column {name} {PAIR_PROBLEM}, near line {line:,}. {PAIR_REMEDY}")
    noun = "entry" if kind in ("hours", "flag", "name") else kind
    return InputError(
        f"There is an unreadable {noun} in the column {name} near line {line:,}. "
        f"{_REMEDIES[kind]} {AGAIN}"
    )


def _has_dates(column: pa.Array) -> bool:
    if column.type == blocks.TEXT:
        return matching(column, r"\d{4}-\d\d-\d\d|\d[/.]\d+[/.]\d").true_count > 0
    return pa.types.is_timestamp(column.type) or pa.types.is_date(column.type)


def _require_exact(column: pa.Array, name: str) -> None:
    if column.type == pa.float32() and (pc.max(pc.abs(column)).as_py() or 0) >= 2**24:
        raise InputError(
            f"The column {name} holds 32-bit floats, which have rounded the ids so that they do "
            "not join the other tables. Export it again with integer ids."
        )


def open_duckdb(
    file: Path, table: str, search: blocks.Search, memory_mb: int, derived: bool
) -> blocks.StoredTable:
    """Open the table. Only if `derived` may it be among those that mimic-code derives."""
    with _connected(file, memory_mb) as connection:
        found = connection.execute(
            "SELECT table_schema, table_name FROM information_schema.tables "
            "WHERE lower(table_name) = lower(?) AND (? OR table_schema NOT LIKE '%derived') "
            "ORDER BY 1",
            [table, derived],
        ).fetchall()
        if not found:
            raise blocks.AbsentTableError("The table is missing. Load it into the DuckDB file.")
        if len(found) > 1:
            schemas = ", ".join(schema for schema, _ in found)
            raise InputError(f"The table is in several schemas ({schemas}); keep one.")
        name = ".".join(map(_quoted, found[0]))
        [(count,)] = connection.sql(f"SELECT count(*) FROM {name}").fetchall()
        schema = connection.sql(f"FROM {name} LIMIT 0").to_arrow_table().schema

    def batches(columns: list[str]) -> Batches:
        with _connected(file, memory_mb) as connection:
            query = f"SELECT {', '.join(map(_quoted, columns))} FROM {name}"
            yield from connection.sql(query).to_arrow_reader(blocks.BLOCK_ROWS)

    return typed_table(schema, count, batches, search)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def _connected(file: Path, memory_mb: int) -> Iterator[Any]:
    try:
        with connect(1, memory_mb, spill=None, file=file) as connection:
            yield connection
    except (duckdb.Error, OSError) as error:
        if "lock" in str(error).lower().replace("block", ""):
            raise InputError("The file is locked: close the program that writes to it.") from None
        raise InputError("The DuckDB file is damaged. Build it again.") from None


class TableReader:
    """Notes, as it reads, the `rows`, each file's format, and the columns that each `lacks`.

    `named` has a user's own names for columns, and under "table" for the sheet or table.
    `features` are those that are analysed, if the table has `features_in`.
    """

    def __init__(
        self,
        name: str,
        database: Database,
        named: Mapping[str, str] | None = None,
        features: Sequence[str] = (),
    ) -> None:
        self._name, self._database, self._table = name, database, database.tables[name]
        self._named, self._features = named or {}, [name.lower() for name in features]
        self.converter, self.rows = Converter(self._table), 0
        self.formats: list[str] = []
        self.lacks: list[set[str]] = []

    def open(self, file: Path, memory_mb: int = 500) -> tuple[formats.StoredTable, dict[str, int]]:
        """The file's table, and the place of each column that it stores."""
        source, is_users = unpack(source_of(file)), self._table.is_users
        columns = {own: _column_name(self._named.get(own, own)) for own in self._table.columns}
        optional = {*self._table.may_lack, *partition_values(file)} - set(self._named)
        needed = [name for own, name in columns.items() if own not in optional]

        def lacks(row: Sequence[str]) -> list[str]:
            present = set(map(_column_name, row)) & set(columns.values())
            return (
                [name for name in needed if name not in present]
                if present
                else needed or [*columns.values()]
            )

        is_alone = is_users or form_of(file.name, self._name, self._database.modules)
        sheet = self._named.get("table") if is_alone else self._name
        search = blocks.Search(
            lacks, self._table.naming, sheet, is_headless=blocks.are_numbers(columns.values())
        )
        if (kind := formats.format_of(source)) == "duckdb":
            table = open_duckdb(file, sheet or self._name, search, memory_mb, is_users)
        else:
            table = formats.open_table(source, search)
        header = list(map(_column_name, table.header))
        if repeated := [name for name in columns.values() if header.count(name) > 1]:
            raise InputError(f"The header has the column {repeated[0]} twice. Export it again.")
        places = {own: header.index(name) for own, name in columns.items() if name in header}
        self.formats.append(".".join([kind, *source.compressions]))
        self.lacks.append(set(columns) - {*places, *partition_values(file)})
        return table, places

    def read(
        self, file: Path, wanted: Sequence[Any], is_large: bool, threads: int, memory_mb: int
    ) -> Iterator[tuple[pa.Table, float]]:
        """Yield the wanted rows a block at a time, each with the share of the file read so far."""
        (stored, places), table = self.open(file, memory_mb), self._table
        constants = partition_values(file)
        # PhysioNet ends every file with a line break, and a plain one has no checksum.
        is_physionets = bool(self._database.releases) and stored.delimiter == ","
        is_physionets &= not table.is_users
        selection = blocks.Selection(
            list(places.values()),
            {place: table.columns[column] for column, place in places.items()},
            is_large,
            filled=[places[column] for column in table.filled if column in places],
            wanted_by=places.get(table.wanted_by or ""),
            wanted=wanted,
            ends_with_break=is_physionets and self.formats[-1] == "csv" and file.exists(),
            threads=threads,
        )

        def with_marks() -> Iterator[tuple[blocks.Block, str]]:
            """The first numbers that have a decimal mark settle it for the file."""
            mark = None
            for block in stored.blocks(selection):
                block = block if constants else block.without_empty_rows(selection.places)
                self.rows += len(block.lines) + block.dropped
                if table.features_in:
                    block = self._of_features(block, places, constants)
                numbers = [
                    block.columns[p] for p in selection.places if selection.kinds[p] in NUMERIC
                ]
                texts = [cells for cells in numbers if cells.type == blocks.TEXT]
                mark = mark or decimal_mark(texts, stored.delimiter, _UNAMBIGUOUS)
                yield block, mark or "."

        def convert(marked: tuple[blocks.Block, str]) -> tuple[pa.Table, float]:
            block, mark = marked
            columns = {name: block.columns[place] for name, place in places.items()}
            columns |= {"unit": block.columns[_UNITS]} if _UNITS in block.columns else {}
            rows = self._in_hours(self.converter.convert(constants | columns, block.lines, mark))
            if name := table.wanted_by:
                rows = rows.filter(pc.is_in(rows[name], pa.array(wanted, rows[name].type)))
            return rows, block.progress

        yield from blocks.map_ahead(convert, with_marks(), threads)
        self.converter.notices |= stored.notices

    def is_analysed(self, feature: pa.Array) -> pa.Array:
        names = pc.utf8_lower(pc.utf8_trim_whitespace(feature.cast(blocks.TEXT)))
        return pc.is_in(names, pa.array(self._features, blocks.TEXT))

    def _of_features(
        self, block: blocks.Block, places: Mapping[str, int], constants: Mapping[str, Any]
    ) -> blocks.Block:
        """Empty the rows of other features, and take any unit out of the values' cells."""

        def column(name: str) -> pa.Array:
            if name in places:
                return block.columns[places[name]]
            return pa.repeat(pa.scalar(constants.get(name), blocks.TEXT), len(block.lines))

        is_used, stays = self.is_analysed(column("feature")), column("stay_id")
        columns = block.columns | {
            place: pc.if_else(is_used, column(name), None)
            for name, place in places.items()
            if name not in ("stay_id", "feature")
        }
        if (values := columns.get(places.get("value", _UNITS))) and values.type == blocks.TEXT:
            columns[places["value"]], units = split_units(pc.utf8_trim_whitespace(values))
            if units.null_count < len(units):
                columns[_UNITS] = pc.coalesce(units, column("unit").cast(blocks.TEXT))
        stays = (
            without_missing(pc.utf8_trim_whitespace(stays)) if stays.type == blocks.TEXT else stays
        )
        is_kept = pc.or_(is_used, pc.invert(stays.is_null(nan_is_null=True)))
        return replace(block, columns=columns).take(pc.indices_nonzero(is_kept).to_numpy())

    def _in_hours(self, rows: pa.Table) -> pa.Table:
        """A user's column of time zeros counts what its name says."""
        name = normalised(self._named.get("time_zero", ""))
        units = [unit for unit, words in _UNIT_WORDS.items() if re.search(words, name)]
        unit = units[0] if units else self._database.offset_unit if "offset" in name else "hours"
        if unit == "hours" or rows["time_zero"].null_count == len(rows):
            return rows
        self.converter.notices.add(f"By its column's name, time zero was read as {unit}.")
        hours = pc.divide(rows["time_zero"], _PER_HOUR[unit])
        return rows.set_column(rows.column_names.index("time_zero"), "time_zero", hours)


def _column_name(cell: str) -> str:
    return normalised(cell).replace(" ", "_")
