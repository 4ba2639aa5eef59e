"""A table's chosen columns, held compactly, and read as numbers."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from psimf.core.arrays import Ints
from psimf.core.errors import InputError, warn_of
from psimf.reading.formats import values
from psimf.reading.formats.blocks import TEXT, Block, Selection, StoredTable
from psimf.reading.formats.values import MISSING, STORED, matching, split_limits
from psimf.reading.labels import normalised, parse_label
from psimf.reading.layout import ColumnRoles, Request

_SLICE = 250_000
MOST_ROWS = 25_000_000  # all are held in memory
_MOST_UNITS_ROWS = 2
_LIKE_A_NUMBER = re.compile(
    rf"(?!10[\^*eE\u00b3\u2079]|1(?:[eE]\d+)? ?/[a-zA-Z])[{STORED}<>=\u2264\u2265\u2212 +.,-]*\d"
)
_FOR_ONE_COLUMN = re.compile(r"(\w[^=]*)=(.+)")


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


def gather(table: StoredTable, layout: ColumnRoles) -> dict[str | int, Cells]:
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
    warn_of(sorted(table.notices))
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


def _without_units_rows(block: Block, layout: ColumnRoles) -> Block:
    for _ in range(_MOST_UNITS_ROWS):
        if len(block.lines) < 2 or not _starts_with_units(block, layout):
            break
        warn_of([f"Line {block.lines[0]} was read as units or labels, and skipped."])
        block = block.take(np.arange(1, len(block.lines)))
    return block


def _starts_with_units(block: Block, layout: ColumnRoles) -> bool:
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


def declared_codes(request: Request, column: str) -> list[str]:
    """The codes that hold for one of the extras, or for "value" or "time"."""
    known = {normalised(name): name for name in ("value", *request.extras)}
    if len(request.values) == 1:
        known.setdefault(normalised(request.values[0]), "value")
    codes = []
    for code in request.na_values:
        if not (found := _FOR_ONE_COLUMN.fullmatch(code)):
            codes.append(code)
        elif normalised(found[1]) not in known:
            choices = ", ".join(dict.fromkeys(known.values()))
            raise InputError(f"In --na-values, {found[1]!r} is none of: {choices}.")
        elif known[normalised(found[1])] == column:
            codes.append(found[2])
    return codes


def numbers_and_words(codes: Sequence[str]) -> tuple[list[float], list[str]]:
    numbers = {}
    for code in codes:
        with suppress(ValueError):
            numbers[code] = float(code.replace(",", ".").replace("\u2212", "-"))
    return list(numbers.values()), [code for code in codes if code not in numbers]


def is_among(numbers: pd.Series, codes: Sequence[float]) -> pd.Series:
    """A file of 4-byte floats holds 999.9 only to that precision."""
    with np.errstate(over="ignore"):
        return numbers.isin([*codes, *np.array(codes, np.float32).astype(np.float64)])


def without_limits(cells: Cells, treatment: str | None) -> tuple[Cells, pd.Series | float]:
    """The cells without their signs, and the factor by which to multiply each entry."""
    if not cells.is_text:
        return cells, 1.0
    bare, signs = (pd.Series(part, dtype="str") for part in split_limits(pa.array(cells.entries)))
    if not (is_beyond := signs.notna()).any():
        return cells, 1.0
    is_word, is_halved = is_beyond & bare.isna(), (signs == "<") & (treatment == "half")
    if treatment != "drop" and is_word.any():
        remedy = "Write the limit, like <0.5, or leave such values out with --detection-limit drop."
        raise cells.error(is_word, "is beyond a detection limit that it does not state", remedy)
    if treatment is None:
        raise cells.error(
            is_beyond,
            "is beyond a detection limit",
            "Choose --detection-limit limit (use the limit), half (half of a lower limit) or drop.",
        )
    if (is_negative := is_halved & matches(bare, "^[-\u2212]")).any():
        remedy = "Half of it would lie above it: choose --detection-limit limit or drop."
        raise cells.error(is_negative, "is below a negative limit", remedy)
    message = (
        f"Values beyond a detection limit were {values.LIMIT_TREATMENTS[treatment]} "
        f"(cells: {cells.count(is_beyond):,}). If they are many, this alone can create a cluster; "
        "compare with another --detection-limit."
    )
    warn_of([message])
    if treatment == "drop":
        return cells.with_entries(bare.mask(is_beyond)), 1.0
    return cells.with_entries(bare), 1 - 0.5 * is_halved


def blank_to_missing(cells: Cells, codes: Sequence[str] = ()) -> Cells:
    """Text that stands for no value becomes missing."""
    if not cells.is_text:
        return cells
    text = values.without_missing(pa.array(cells.entries), codes)
    return cells.with_entries(pd.Series(text, dtype="str"))


def is_number(cells: Cells, decimal: str) -> pd.Series:
    return values.is_number(cells.written, decimal).to_pandas()


def is_any_number(cells: Cells) -> pd.Series:
    fits = is_number(cells, ".")
    return fits if fits.all() else fits | is_number(cells, ",")


def parse_numbers(columns: Sequence[Cells], decimal: str | None, delimiter: str) -> list[Cells]:
    """Read the columns of text with one decimal mark, which they must settle if it is not given."""
    texts = [cells.written for cells in columns if cells.is_text]
    remedy = "Say which with --decimal . or --decimal ,"
    decimal = decimal or values.decimal_mark(texts, delimiter, remedy) or "."
    return [_parsed(cells, decimal) if cells.is_text else cells for cells in columns]


def _parsed(cells: Cells, decimal: str) -> Cells:
    if not (fits := is_number(cells, decimal)).all():
        if (is_pair := matches(cells.entries, values.PAIR)).any():
            raise cells.error(is_pair, f"{values.PAIR_PROBLEM},", values.PAIR_REMEDY)
        if (is_word := ~is_any_number(cells)).any():
            remedy = "Correct or empty those cells, or declare them missing with --na-values."
            raise cells.error(is_word, "is not a number", remedy)
        problem = f"is not a number with the decimal mark {decimal!r}"
        raise cells.error(~fits, problem, "Write all numbers with one mark.")
    mark, is_stored = values.grouping_mark(decimal), cells.is_stored_number
    if count := cells.count(matches(cells.entries, f"[{mark}]") & ~is_stored):
        warn_of([f"The mark {mark!r} was read as grouping thousands (cells with it: {count:,})."])

    def floats(text: pd.Series) -> pd.Series:
        numbers = values.to_floats(pa.array(text), decimal, pa.array(is_stored[text.index]))
        return pd.Series(numbers.to_numpy(zero_copy_only=False), text.index)

    return cells.with_entries(in_slices(floats, cells.entries))
