"""A column of a table, held compactly: each block's distinct entries, and a code for each row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from psimf.core.arrays import Ints
from psimf.core.errors import InputError
from psimf.reading.formats.values import STORED, matching

_SLICE = 250_000


@dataclass(frozen=True)
class Origin:
    """Where a block's rows come from: these lines, once for each stacked column."""

    lines: Ints | range
    names: Sequence[str]


@dataclass(frozen=True)
class Cells:
    """`entries` is text, unless the file gave a type. `codes` is None if each row has its own."""

    entries: pd.Series
    codes: NDArray[np.int32] | None
    is_stored_number: NDArray[np.bool_]
    origins: Sequence[Origin]

    @property
    def name(self) -> str:
        return self.origins[0].names[0]

    @property
    def is_text(self) -> bool:
        return isinstance(self.entries.dtype, pd.StringDtype)

    @property
    def written(self) -> pa.Array:
        """The text, without the numbers that were stored as such."""
        stored = self.is_stored_number
        return pa.array(self.entries.mask(stored) if stored.any() else self.entries)

    def with_entries(self, entries: pd.Series) -> "Cells":
        return replace(self, entries=entries)

    def only(self, rows: NDArray[np.bool_]) -> "Cells":
        """Empty the cells of the other rows."""
        if self.codes is None:
            return self.with_entries(self.entries.where(rows))
        is_used = np.bincount(self.codes[rows], minlength=len(self.entries) + 1) > 0
        entries = self.entries.reindex(range(len(is_used))).where(is_used)
        codes = np.where(rows, self.codes, np.int32(len(self.entries)))
        return Cells(entries, codes, np.append(self.is_stored_number, False), self.origins)

    def by_row(self, by_entry: Any) -> Any:
        array = by_entry.array if isinstance(by_entry, pd.Series) else by_entry
        return array if self.codes is None else array[self.codes]

    def count(self, chosen: pd.Series) -> int:
        """The number of rows that have one of the chosen entries."""
        return int(self.by_row(chosen.to_numpy(bool)).sum()) if chosen.any() else 0

    def error(self, wrong: pd.Series, problem: str, remedy: str) -> InputError:
        """Names the first row that has a wrong entry, by its column and line."""
        row = int(self.by_row(wrong.to_numpy(bool)).argmax())
        for origin in self.origins:
            column, place = divmod(row, len(origin.lines))
            if column < len(origin.names):
                break
            row -= len(origin.lines) * len(origin.names)
        return InputError(
            f"The column {origin.names[column]!r} {problem} on line {origin.lines[place]} "
            f"(such cells: {self.count(wrong):,}). {remedy}"
        )


@dataclass
class CellsBuilder:
    _entries: list[pa.Array] = field(default_factory=list)
    _codes: list[NDArray[np.int32]] = field(default_factory=list)
    _stored: list[NDArray[np.bool_]] = field(default_factory=list)
    _origins: list[Origin] = field(default_factory=list)
    _count: int = 0

    def add(self, cells: pa.Array, origin: Origin) -> None:
        stored = np.zeros(len(cells), bool)
        if pa.types.is_large_string(cells.type):
            encoded = cells.fill_null("").dictionary_encode()
            cells = encoded.dictionary
            self._codes.append(encoded.indices.to_numpy() + np.int32(self._count))
            stored = pc.starts_with(cells, STORED).to_numpy(zero_copy_only=False)
            cells = _tidy(pc.utf8_ltrim(cells, STORED) if stored.any() else cells)
        self._entries.append(cells)
        self._stored.append(stored)
        self._origins.append(origin)
        self._count += len(cells)

    def build(self) -> Cells:
        entries = pa.chunked_array(self._entries)
        codes = np.concatenate(self._codes) if self._codes else None
        if codes is not None:
            series = pd.Series(entries, dtype="str")
        elif pa.types.is_integer(entries.type):  # as floats, long ids would be rounded
            series = entries.to_pandas(types_mapper=pd.ArrowDtype)
        else:
            series = entries.to_pandas(date_as_object=False)
        return Cells(series, codes, np.concatenate(self._stored), self._origins)


def in_slices(function: Callable[[pd.Series], Any], entries: pd.Series) -> Any:
    """Apply a function whose temporary copies would be large."""
    starts = range(0, max(len(entries), 1), _SLICE)
    return pd.concat([function(entries.iloc[start : start + _SLICE]) for start in starts])


def matches(text: pd.Series, pattern: str) -> pd.Series:
    """As `str.contains` in any letter case, without its hundredfold slower fallback to `re`."""
    found = matching(pa.array(text), pattern)
    return pd.Series(found.to_numpy(zero_copy_only=False), text.index)


def _tidy(cells: pa.Array) -> pa.Array:
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pa.array(pd.Series(cells, dtype="str").str.normalize("NFC"), pa.large_string())
    cells = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.equal(cells, ""), None, cells)
