"""Open a table's files by the columns that it needs, and stream their rows in the right types."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError
from psimf.reading import formats
from psimf.reading.formats.blocks import TEXT, Block, Search, Selection, map_ahead
from psimf.reading.formats.unpacking import unpack
from psimf.reading.formats.values import decimal_mark
from psimf.reading.labels import normalised
from psimf.sources.datasets.column_types import NUMERIC, Converter
from psimf.sources.datasets.description import Database
from psimf.sources.datasets.duckdb_file import open_duckdb
from psimf.sources.datasets.names import form_of, partition_values
from psimf.sources.datasets.storage import source_of

_UNAMBIGUOUS = "Export them without thousands marks, and with other than three decimals."


class TableReader:
    """Notes, as it reads, the `rows`, each file's format, and the columns that each `lacks`.

    `named` has a user's own names for columns, and under "table" for the sheet or table.
    """

    def __init__(
        self, name: str, database: Database, named: Mapping[str, str] | None = None
    ) -> None:
        self._name, self._database, self._table = name, database, database.tables[name]
        self._named = named or {}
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
        search = Search(lacks, "Columns are found by these names.", sheet)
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
                numbers = [
                    block.columns[p] for p in selection.places if selection.kinds[p] in NUMERIC
                ]
                texts = [cells for cells in numbers if cells.type == TEXT]
                mark = mark or decimal_mark(texts, stored.delimiter, _UNAMBIGUOUS)
                yield block, mark or "."

        def convert(marked: tuple[Block, str]) -> tuple[pa.Table, float]:
            block, mark = marked
            columns = {name: block.columns[place] for name, place in places.items()}
            rows = self.converter.convert(constants | columns, block.lines, mark)
            if name := table.wanted_by:
                rows = rows.filter(pc.is_in(rows[name], pa.array(wanted, rows[name].type)))
            return rows, block.progress

        yield from map_ahead(convert, with_marks(), threads)
        self.converter.notices |= stored.notices


def _column_name(cell: str) -> str:
    return normalised(cell).replace(" ", "_")
