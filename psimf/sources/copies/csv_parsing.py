"""Parse a CSV file's blocks in parallel, with explicit types: a sniffer would round 1.4 to 1."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import csv

from psimf.core.errors import InputError
from psimf.sources.copies.column_types import NULL_SPELLINGS, Piece, RowError, conform, unreadable
from psimf.sources.copies.csv_blocks import (
    BlockError,
    CsvFile,
    count_lines,
    lines_before_row,
    open_csv,
    require_paired_quotes,
    row_blocks,
)
from psimf.sources.copies.description import AGAIN, Table
from psimf.sources.copies.formats import require_modest_inflation
from psimf.sources.copies.names import partition_values
from psimf.sources.copies.storage import packed_size, size


def read_csv(
    path: Path, table: Table, wanted: Sequence[Any] | None, threads: int, is_large: bool
) -> Iterator[tuple[Piece, float]]:
    """This thread inflates, and waits whenever `threads` others are parsing."""
    stored_bytes, line, inflated = size(path), 2, 0
    packed_bytes = packed_size(path)
    with open_csv(path) as file, ThreadPoolExecutor(threads) as pool:
        parser = _Parser(file, table, partition_values(path), wanted, is_large)
        parsing: deque[Future[tuple[Piece, int]]] = deque()
        blocks, is_read = row_blocks(file, held=threads), False
        while parsing or not is_read:
            try:
                block = None if is_read else next(blocks, None)
            except BlockError as error:  # its turn comes after the blocks before it
                block = None
                parsing.append(Future())
                parsing[-1].set_exception(error)
            is_read, share = block is None, file.stored.tell() / stored_bytes
            if block is not None:
                require_modest_inflation(inflated := inflated + len(block), share * packed_bytes)
                parsing.append(pool.submit(parser.parse, block))
            while parsing and (is_read or len(parsing) > threads):
                try:
                    piece, lines = parsing.popleft().result()
                except BlockError as error:
                    where = f" near line {line + error.lines:,}"
                    raise InputError(error.text.format(where)) from None
                line += lines
                yield piece, share


class _Parser:
    def __init__(
        self,
        file: CsvFile,
        table: Table,
        constants: dict[str, str | None],
        wanted: Sequence[Any] | None,
        is_large: bool,
    ) -> None:
        self._header, self._delimiter = file.header, file.delimiter
        self._table, self._constants = table, constants
        self._columns = [name for name in file.header if name in table.columns]
        self._has_plain_times, self._sieve = True, None
        if is_large and len(self._columns) > 1:  # a row of one empty field would be an empty line
            from psimf.sources.copies.csv_sieve import Sieve  # numba takes a while to load

            self._sieve = Sieve(file.header, file.delimiter, table, wanted)

    def parse(self, block: memoryview) -> tuple[Piece, int]:
        """The block's rows, and its number of lines."""
        if self._sieve and (sifted := self._sieve.sift(block)):
            kept, rows, lines = sifted
            with suppress(RowError):  # the whole block will show in which line
                return replace(self._rows(kept, self._columns), count=rows), lines
        require_paired_quotes(block, self._delimiter)
        try:
            return self._rows(block, self._header), count_lines(block)
        except RowError as error:
            raise BlockError(error.text, lines_before_row(block, error.row)) from None

    def _rows(self, text: Any, header: list[str]) -> Piece:
        if self._has_plain_times:
            with suppress(pa.ArrowInvalid):
                return self._converted(text, header, pa.timestamp("us"))
            self._has_plain_times = False
        try:
            return self._converted(text, header, pa.string())  # slower, and knows zones
        except pa.ArrowInvalid as error:
            raise _explained(str(error), header, self._table) from None

    def _converted(self, text: Any, header: list[str], times: pa.DataType) -> Piece:
        by_kind = {"integer": pa.float64(), "number": pa.float64(), "time": times}
        types = {
            name: by_kind.get(self._table.columns[name], pa.string()) for name in self._columns
        }
        stored = csv.read_csv(
            pa.BufferReader(pa.py_buffer(text if len(text) else b"\n")),  # Arrow refuses no text
            csv.ReadOptions(column_names=header, use_threads=False, block_size=len(text) + 2),
            # Arrow's newlines_in_values is slow, and only for cutting blocks, which is done.
            csv.ParseOptions(delimiter=self._delimiter),
            csv.ConvertOptions(
                include_columns=self._columns, column_types=types, null_values=NULL_SPELLINGS
            ),
        )
        return conform(stored, self._table, self._constants)


def _explained(message: str, header: list[str], table: Table) -> RowError:
    """Only numbers are taken from Arrow's message, which goes on to quote the row."""
    row = int(match[1]) if (match := re.search(r"Row #(\d+)", message)) else 1
    if column := re.match(r"In CSV column #(\d+)", message):
        name = header[int(column[1])]
        return unreadable(name, table.columns[name], row)
    counts = re.search(r"Expected (\d+) columns, got (\d+)", message)
    cause = f": it has {counts[2]} fields and the header has {counts[1]}" if counts else ""
    return RowError(f"has a malformed or truncated row{{}}{cause}. {AGAIN}", row)
