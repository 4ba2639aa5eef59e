"""Open a table's files by the columns that it needs, and stream their rows in the right types."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError
from psimf.reading import formats
from psimf.reading.formats.blocks import TEXT, Block, Search, Selection, are_numbers, map_ahead
from psimf.reading.formats.units import split_units
from psimf.reading.formats.unpacking import unpack
from psimf.reading.formats.values import decimal_mark, without_missing
from psimf.reading.labels import normalised
from psimf.sources.datasets.column_types import NUMERIC, Converter
from psimf.sources.datasets.description import Database
from psimf.sources.datasets.duckdb_file import open_duckdb
from psimf.sources.datasets.names import form_of, partition_values
from psimf.sources.datasets.storage import source_of

_UNAMBIGUOUS = "Export them without thousands marks, and with other than three decimals."
_UNITS = -1  # the place of the units that were found in the values' cells
_PER_HOUR = {"hours": 1, "minutes": 60, "days": 1 / 24}
_UNIT_WORDS = {"hours": r"hour|hrs?\b|\bh$", "minutes": r"minute|mins\b|\bmin$", "days": r"days?\b"}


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

    def open(self, file: Path, memory_mb: int = 500) -> tuple[formats.Table, dict[str, int]]:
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
        search = Search(lacks, self._table.naming, sheet, is_headless=are_numbers(columns.values()))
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
        selection = Selection(
            list(places.values()),
            {place: table.columns[column] for column, place in places.items()},
            is_large,
            filled=[places[column] for column in table.filled if column in places],
            wanted_by=places.get(table.wanted_by or ""),
            wanted=wanted,
            ends_with_break=is_physionets and self.formats[-1] == "csv" and file.exists(),
            threads=threads,
        )

        def with_marks() -> Iterator[tuple[Block, str]]:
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
                texts = [cells for cells in numbers if cells.type == TEXT]
                mark = mark or decimal_mark(texts, stored.delimiter, _UNAMBIGUOUS)
                yield block, mark or "."

        def convert(marked: tuple[Block, str]) -> tuple[pa.Table, float]:
            block, mark = marked
            columns = {name: block.columns[place] for name, place in places.items()}
            columns |= {"unit": block.columns[_UNITS]} if _UNITS in block.columns else {}
            rows = self._in_hours(self.converter.convert(constants | columns, block.lines, mark))
            if name := table.wanted_by:
                rows = rows.filter(pc.is_in(rows[name], pa.array(wanted, rows[name].type)))
            return rows, block.progress

        yield from map_ahead(convert, with_marks(), threads)
        self.converter.notices |= stored.notices

    def is_analysed(self, feature: pa.Array) -> pa.Array:
        names = pc.utf8_lower(pc.utf8_trim_whitespace(feature.cast(TEXT)))
        return pc.is_in(names, pa.array(self._features, TEXT))

    def _of_features(
        self, block: Block, places: Mapping[str, int], constants: Mapping[str, Any]
    ) -> Block:
        """Empty the rows of other features, and take any unit out of the values' cells."""

        def column(name: str) -> pa.Array:
            if name in places:
                return block.columns[places[name]]
            return pa.repeat(pa.scalar(constants.get(name), TEXT), len(block.lines))

        is_used, stays = self.is_analysed(column("feature")), column("stay_id")
        columns = block.columns | {
            place: pc.if_else(is_used, column(name), None)
            for name, place in places.items()
            if name not in ("stay_id", "feature")
        }
        if (values := columns.get(places.get("value", _UNITS))) and values.type == TEXT:
            columns[places["value"]], units = split_units(pc.utf8_trim_whitespace(values))
            if units.null_count < len(units):
                columns[_UNITS] = pc.coalesce(units, column("unit").cast(TEXT))
        stays = without_missing(pc.utf8_trim_whitespace(stays)) if stays.type == TEXT else stays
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
