"""From a format's blocks to one column of cells for each role."""

import re
import warnings
from collections import defaultdict
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError, PsimfWarning
from psimf.reading.cells import Cells, CellsBuilder, Origin
from psimf.reading.formats.blocks import STORED, Block, Table
from psimf.reading.labels import parse_label
from psimf.reading.layout import Layout
from psimf.reading.limits import require_few_rows, require_holdable
from psimf.reading.numbers import MISSING

_MOST_UNITS_ROWS = 2
_LIKE_A_NUMBER = re.compile(
    rf"(?!10[\^*eE\u00b3\u2079]|1(?:[eE]\d+)? ?/[a-zA-Z])[{STORED}<>=\u2264\u2265\u2212 +.,-]*\d"
)


def gather(table: Table) -> dict[str | int, Cells]:
    layout, count = table.layout, 0
    builders: dict[str | int, CellsBuilder] = defaultdict(CellsBuilder)
    for block in table.blocks:
        block = Block(block.lines, {place: _plain(cells) for place, cells in block.columns.items()})
        block = _without_empty_rows(block, layout)
        if not count:
            block = _without_units_rows(block, layout)
        if not (size := len(block.lines)):
            continue
        count += size * len(layout.roles["value"])
        require_few_rows(count)
        first, last = block.lines[[0, -1]]
        lines = range(first, last + 1) if last - first + 1 == size else block.lines
        for role, entries in layout.roles.items():
            names = [layout.header[e] if isinstance(e, int) else str(e) for e in entries]
            parts = [
                block.columns[e] if isinstance(e, int) else _plain(pa.repeat(e, size))
                for e in entries
            ]
            builders[role].add(_stacked(parts), Origin(lines, names))
    if not count:
        raise InputError("The table has a header but no rows; export it again.")
    return {role: builders.pop(role).build() for role in layout.roles}


def _plain(cells: pa.Array) -> pa.Array:
    """Text, or one of the types that pandas holds in NumPy arrays."""
    if pa.types.is_dictionary(cells.type):
        entries = _plain(cells.dictionary)
        if pa.types.is_large_string(entries.type):
            require_holdable(pc.sum(pc.binary_length(entries).take(cells.indices)).as_py() or 0)
        return entries.take(cells.indices)
    if pa.types.is_decimal(cells.type):
        return cells.cast(pa.float64() if cells.type.scale else pa.large_string())
    is_text = pa.types.is_null(cells.type) or pa.types.is_time(cells.type)
    if pa.types.is_primitive(cells.type) and not is_text:
        return cells
    try:
        return cells.cast(pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise InputError(
            f"A column has the type {cells.type}; save it as text or numbers."
        ) from None


def _stacked(parts: list[pa.Array]) -> pa.Array:
    if len({part.type for part in parts}) > 1:
        parts = [_as_text(part) for part in parts]
    return pa.concat_arrays(parts)


def _as_text(cells: pa.Array) -> pa.Array:
    text = cells.cast(pa.large_string())
    is_number = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
    return pc.utf8_replace_slice(text, 0, 0, STORED) if is_number else text


def _without_empty_rows(block: Block, layout: Layout) -> Block:
    def filled(cells: pa.Array) -> pa.Array:
        if pa.types.is_large_string(cells.type):
            return pc.not_equal(pc.utf8_trim_whitespace(cells), "").fill_null(False)
        return pc.invert(cells.is_null(nan_is_null=True))

    if filled(block.columns[layout.places("subject")[0]]).false_count == 0:
        return block
    places = layout.places("subject", "time", "value", "feature")
    kept = reduce(pc.or_, (filled(block.columns[place]) for place in places))
    return _rows(block, np.flatnonzero(kept.to_numpy(zero_copy_only=False)))


def _without_units_rows(block: Block, layout: Layout) -> Block:
    for _ in range(_MOST_UNITS_ROWS):
        if len(block.lines) < 2 or not _starts_with_units(block, layout):
            break
        message = f"Line {block.lines[0]} was read as units or labels, and skipped."
        warnings.warn(PsimfWarning(message), stacklevel=1)
        block = _rows(block, np.arange(1, len(block.lines)))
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


def _rows(block: Block, rows: np.ndarray) -> Block:
    columns = {place: cells.take(rows) for place, cells in block.columns.items()}
    return Block(block.lines[rows], columns)
