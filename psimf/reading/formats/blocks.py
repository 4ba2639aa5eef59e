"""What every format is asked for and delivers: a header, then chosen columns a block at a time."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.arrays import Ints
from psimf.core.errors import InputError

TITLE_ROWS = 50
BLOCK_ROWS = 100_000
TEXT = pa.large_string()  # the one type in which text is delivered
_T = TypeVar("_T")


class AbsentTableError(InputError):
    """A file of several tables lacks this one."""


@dataclass(frozen=True)
class Search:
    """How to find the table. `lacks` lists the columns that keep a row from being its header.

    The columns of a text file that `is_headless` are named 1, 2 and so on.
    """

    lacks: Callable[[Sequence[str]], list[str]]
    remedy: str
    sheet: str | None = None
    encoding: str | None = None
    is_headless: bool = False

    def among(self, rows: Iterable[tuple[_T, Sequence[str]]], note: str = "") -> Iterator[_T]:
        """Yield the key of each header. No other row is quoted: it may be a patient's."""
        fewest = self.lacks([])
        for key, cells in rows:
            if not (lacking := self.lacks(cells)):
                yield key
            fewest = min(fewest, lacking, key=len)
        if fewest:
            raise InputError(f"The header has no column {', '.join(fewest)}. {self.remedy}{note}")


def are_numbers(names: Collection[str]) -> bool:
    """Whether these names are places of columns, in a file that has no header."""
    return bool(names) and all(map(str.isdecimal, names))


@dataclass(frozen=True)
class Selection:
    """The columns to read, by their places in the header, and what helps to read text fast.

    Attributes
    ----------
    kinds
        A column of the kind "integer", "number", "result" or "time" may arrive converted.
    is_large
        Whether the sieve repays its loading. It may drop a sound row that has all `filled`
        columns, and none of the `wanted` values in the column `wanted_by`.
    ends_with_break
        Whether a last row without a line break shows that the file was cut short.
    """

    places: Sequence[int]
    kinds: Mapping[int, str] = field(default_factory=dict)
    is_large: bool = False
    filled: Collection[int] = ()
    wanted_by: int | None = None
    wanted: Collection[Any] = ()
    ends_with_break: bool = False
    threads: int = 1


@dataclass(frozen=True)
class Block:
    """Rows up to the share `progress` of the file, less those that the sieve `dropped`."""

    lines: Ints
    columns: dict[int, pa.Array]  # by place in the header
    progress: float = 1
    dropped: int = 0

    def take(self, rows: Ints) -> "Block":
        columns = {place: cells.take(rows) for place, cells in self.columns.items()}
        return replace(self, lines=self.lines[rows], columns=columns)

    def without_empty_rows(self, places: Sequence[int]) -> "Block":
        """Keep the rows with an entry in any of these columns. The first should seldom be empty."""
        if not _is_filled(self.columns[places[0]]).false_count:
            return self
        is_kept = reduce(pc.or_, (_is_filled(self.columns[place]) for place in places))
        return self.take(pc.indices_nonzero(is_kept).to_numpy())


@dataclass(frozen=True)
class StoredTable:
    """`notices` say what was guessed, and grow as the blocks are read."""

    header: Sequence[str]
    blocks: Callable[[Selection], Iterator[Block]]
    delimiter: str = ""
    notices: set[str] = field(default_factory=set)
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)  # by column


def _is_filled(cells: pa.Array) -> pa.Array:
    if cells.type == TEXT:
        return pc.not_equal(pc.utf8_trim_whitespace(cells), "").fill_null(False)
    return pc.invert(cells.is_null(nan_is_null=True))


def map_ahead(function: Callable[[Any], _T], items: Iterable[Any], threads: int) -> Iterator[_T]:
    """As `map`, on other threads, which take only a few items ahead: memory stays bounded."""
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[_T]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > threads:
                yield running.popleft().result()
        yield from (future.result() for future in running)
