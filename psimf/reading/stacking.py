"""From a format's blocks to one column of cells for each role."""

import re
import warnings
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError, PsimfWarning
from psimf.reading.cells import Cells, CellsBuilder, Origin
from psimf.reading.formats.blocks import TEXT, Block, Selection, Table
from psimf.reading.formats.values import MISSING, STORED
from psimf.reading.labels import parse_label
from psimf.reading.layout import Layout

MOST_ROWS = 25_000_000  # all are held in memory
_MOST_UNITS_ROWS = 2
_LIKE_A_NUMBER = re.compile(
    rf"(?!10[\^*eE\u00b3\u2079]|1(?:[eE]\d+)? ?/[a-zA-Z])[{STORED}<>=\u2264\u2265\u2212 +.,-]*\d"
)


def gather(table: Table, layout: Layout) -> dict[str | int, Cells]:
    builders: dict[str | int, CellsBuilder] = defaultdict(CellsBuilder)
    count, keys = 0, layout.places("subject") + layout.places("time", "value", "feature")
    for block in table.blocks(Selection(layout.places())):
        block = block.without_empty_rows(keys)
        if not count and "time" in layout.roles:  # else a row of words may be a subject's
            block = _without_units_rows(block, layout)
        if not (size := len(block.lines)):
            continue
        count += size * len(layout.roles["subject"])
        if count > MOST_ROWS:
            raise InputError(
                f"The table is past the limit of {MOST_ROWS:,} rows or values. Export only the "
                "columns, features and subjects that you need."
            )
        first, last = block.lines[[0, -1]]
        lines = range(first, last + 1) if last - first + 1 == size else block.lines
        for role, entries in layout.roles.items():
            names = [layout.header[e] if isinstance(e, int) else str(e) for e in entries]
            parts = [
                block.columns[e] if isinstance(e, int) else _repeated(e, size) for e in entries
            ]
            builders[role].add(_stacked(parts), Origin(lines, names))
    if not count:
        raise InputError("The table has a header but no rows; export it again.")
    for notice in sorted(table.notices):
        warnings.warn(PsimfWarning(notice), stacklevel=1)
    return {role: builders.pop(role).build() for role in layout.roles}


def _repeated(entry: float | str, size: int) -> pa.Array:
    return pa.repeat(pa.scalar(entry, TEXT if isinstance(entry, str) else None), size)


def _stacked(parts: list[pa.Array]) -> pa.Array:
    if len({part.type for part in parts}) > 1:
        parts = [_as_text(part) for part in parts]
    return pa.concat_arrays(parts)


def _as_text(cells: pa.Array) -> pa.Array:
    text = cells.cast(TEXT)
    is_number = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
    return pc.utf8_replace_slice(text, 0, 0, STORED) if is_number else text


def _without_units_rows(block: Block, layout: Layout) -> Block:
    for _ in range(_MOST_UNITS_ROWS):
        if len(block.lines) < 2 or not _starts_with_units(block, layout):
            break
        message = f"Line {block.lines[0]} was read as units or labels, and skipped."
        warnings.warn(PsimfWarning(message), stacklevel=1)
        block = block.take(np.arange(1, len(block.lines)))
    return block


def _starts_with_units(block: Block, layout: Layout) -> bool:
    """Words where the times and values belong, in a row of no subject who has other rows."""

    def first(role: str) -> list[str]:
        cells = (block.columns[place][0].as_py() for place in layout.places(role))
        return [text for cell in cells if (text := str(cell).strip()).lower() not in MISSING]

    times, values = first("time"), first("value")
    subjects = block.columns[layout.places("subject")[0]]
    return (
        bool(times or values)
        and not any(label and not label.stem for label in map(parse_label, times))
        and not any(_LIKE_A_NUMBER.match(cell) for cell in times + values)
        and not any(_LIKE_A_NUMBER.match(cell) for cell in first("subject"))
        and (bool(times) or not first("subject") or len(values) == len(layout.places("value")))
        and pc.index(subjects[1:], subjects[0]).as_py() < 0
    )
