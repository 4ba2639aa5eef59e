"""What every format delivers: the needed columns, a block of rows at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from psimf.core.arrays import Ints
from psimf.reading.layout import Layout

TITLE_ROWS = 50
BLOCK_ROWS = 100_000
# In a column of text, this leads a number that was stored as one: no decimal mark applies to it.
STORED = "\0"


@dataclass(frozen=True)
class Block:
    lines: Ints
    columns: dict[int, pa.Array]  # by place in the header


@dataclass(frozen=True)
class Table:
    layout: Layout
    blocks: Iterator[Block]
    delimiter: str = ""
    value_labels: dict[str, dict[float | str, str]] = field(default_factory=dict)  # by column


def block_of_rows(rows: dict[int, list[str]], places: Sequence[int]) -> Block:
    columns = {
        place: pa.array([cells[place] for cells in rows.values()], pa.string()) for place in places
    }
    return Block(np.fromiter(rows, np.int64, len(rows)), columns)
