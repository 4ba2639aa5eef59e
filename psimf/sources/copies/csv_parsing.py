"""Parse a CSV file's blocks in parallel, with explicit types: a sniffer would round 1.4 to 1."""

import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
from pyarrow import csv

from psimf.core.errors import InputError
from psimf.sources.copies.column_types import ARROW_TYPES, NULL_SPELLINGS, unreadable
from psimf.sources.copies.csv_blocks import (
    csv_header,
    lines_before_row,
    open_csv,
    require_paired_quotes,
    row_blocks,
)
from psimf.sources.copies.description import Table


def read_csv(file: Path, table: Table, threads: int) -> Iterator[tuple[pa.Table, float]]:
    """This thread inflates, and waits whenever `threads` others are parsing."""
    size = file.stat().st_size
    with open_csv(file) as (stream, stored), ThreadPoolExecutor(threads) as pool:
        header = [name.strip().lower() for name in csv_header(stream)]
        parsing: deque[Future[pa.Table]] = deque()
        for block, line in row_blocks(stream, has_checksum=stream is not stored):
            parsing.append(pool.submit(_parse, block, line, header, table))
            if len(parsing) == threads:
                yield parsing.popleft().result(), stored.tell() / size
        for future in parsing:
            yield future.result(), 1.0


def _parse(block: memoryview, line: int, header: list[str], table: Table) -> pa.Table:
    require_paired_quotes(block, line)
    types = {name: ARROW_TYPES[kind] for name, kind in table.columns.items() if name in header}
    try:
        return csv.read_csv(
            pa.BufferReader(pa.py_buffer(block)),
            csv.ReadOptions(column_names=header, use_threads=False, block_size=len(block) + 1),
            # Arrow's newlines_in_values is slow, and only for cutting blocks, which is done.
            csv.ParseOptions(),
            csv.ConvertOptions(
                include_columns=list(types), column_types=types, null_values=NULL_SPELLINGS
            ),
        )
    except pa.ArrowInvalid as error:
        row = re.search(r"Row #(\d+)", str(error))
        line += lines_before_row(block, int(row[1])) if row else 0
        raise _explained(str(error), line, header, table) from None


def _explained(message: str, line: int, header: list[str], table: Table) -> InputError:
    """Only numbers are taken from Arrow's message, which goes on to quote the row."""
    where = f" near line {line:,}"
    if column := re.match(r"In CSV column #(\d+)", message):
        name = header[int(column[1])]
        return unreadable(name, table.columns[name], where)
    counts = re.search(r"Expected (\d+) columns, got (\d+)", message)
    cause = f": it has {counts[2]} fields and the header has {counts[1]}" if counts else ""
    return InputError(
        f"has a malformed or truncated row{where}{cause}. Download or export it again."
    )
