"""Delimited text: find its delimiter and its header, and split its rows.

Arrow alone will not do: it lets a stray quote swallow later rows, and refuses ragged ones.
"""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice, repeat, takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from psimf.core.arrays import Ints
from psimf.core.errors import InputError
from psimf.reading.formats.blocks import (
    TITLE_ROWS,
    Block,
    Search,
    Selection,
    StoredTable,
    map_ahead,
)
from psimf.reading.formats.unpacking import LONGEST_ROW, Chunk, InputFile, decoded, read_lines
from psimf.reading.formats.values import MISSING

_QUOTE, _NEWLINE, _RETURN = b'"\n\r'
_BYTES = pa.large_binary()
_NUMBERS = dict.fromkeys(("integer", "number", "result"), pa.float64())  # 123 may be saved as 123.0
_NULLS = [*MISSING, *map(str.upper, MISSING)]
_Split = tuple[Block, int]  # with lines counted from the start of the text; and their number
BLOCK_BYTES = 1 << 22
_DELIMITERS = ",;\t| "


def csv_reader(lines: Iterable[str], delimiter: str, strict: bool) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_ROW))
    return csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True)


class Splitter:
    """`shift` is 1 if the rows start with a name that the header lacks."""

    def __init__(
        self, header: list[str], delimiter: str, shift: int, selection: Selection, notices: set[str]
    ) -> None:
        self._delimiter, self._selection, self._notices = delimiter, selection, notices
        self._fields = range(-shift, len(header))
        self._places = [*range(-shift, 0), *sorted(selection.places)]
        self._fewest = shift + max(place for place, name in enumerate(header, 1) if name.strip())
        # Beside semicolons, 1.200 may be a thousand and more.
        numbers = {} if delimiter == ";" else _NUMBERS
        self._attempts = [numbers | {"time": pa.timestamp("us")}, numbers, {}]
        self._sieve = None
        if selection.is_large and len(self._places) > 1 and not shift and delimiter != " ":
            from psimf.reading.formats.sieve import Sieve  # numba takes a while to load

            self._sieve = Sieve(len(header), delimiter, selection)

    def split(self, chunks: Iterator[Chunk], line: int) -> Iterator[Block]:
        """Other threads split ahead, as if no chunk began inside a quoted field."""
        threads = self._selection.threads
        ahead = map_ahead(lambda chunk: (chunk, self._plain(chunk[0])), chunks, threads)
        for (parts, progress), split in ahead:
            if split is None:
                text, rest = b"".join(parts), (b"".join(later[0]) for later, _ in ahead)
                if text.count(_QUOTE) % 2:
                    split = self._plain([text := text + next(rest, b"")])
                split = split or self._any(text, rest, line)
            block, count = split
            names = block.columns.pop(-1, None)
            if names is not None and len(names.unique()) < len(names):
                raise _wrong_length(line + 1, len(self._fields), len(self._fields) - 1)
            yield replace(block, lines=block.lines + line, progress=progress)
            line += count

    def _plain(self, parts: list[bytes]) -> _Split | None:
        """None unless all rows are whole and of one length, with any quotes around whole fields."""
        if self._sieve and (sifted := self._sieve.sift(parts)):
            kept, lines, dropped, count = sifted
            block = self._parse(kept, self._places, lines)
            return (replace(block, dropped=dropped), count) if block else None
        text = b"".join(parts)
        if self._delimiter == " " and (b"  " in text or b"\n " in b"\n" + text):
            return None
        if not (found := _row_lines(text, self._delimiter)):
            return None
        block = self._parse(text, self._fields, found[0])
        return (block, found[1]) if block else None

    def _parse(self, text: Any, fields: Iterable[int], lines: Ints) -> Block | None:
        """Convert what Arrow can. What it could not in one block, it does not try again."""
        names, attempts, kinds = list(map(str, fields)), self._attempts, self._selection.kinds
        for number, by_kind in enumerate(attempts):
            types = {str(p): by_kind.get(kinds.get(p, "text"), _BYTES) for p in self._places}
            with suppress(pa.ArrowInvalid):
                table = pyarrow.csv.read_csv(
                    pa.BufferReader(pa.py_buffer(text if len(text) else b"\n")),
                    # As one block, which spares Arrow's slow search for quoted line breaks.
                    pyarrow.csv.ReadOptions(
                        use_threads=False, block_size=len(text) + 2, column_names=names
                    ),
                    pyarrow.csv.ParseOptions(delimiter=self._delimiter),
                    pyarrow.csv.ConvertOptions(
                        column_types=types, include_columns=list(types), null_values=_NULLS
                    ),
                )
                self._attempts = attempts[number:]
                columns = [column.combine_chunks() for column in table.columns]
                return self._block(lines, columns) if len(table) == len(lines) else None
        return None

    def _any(self, text: bytes, rest: Iterator[bytes], before: int) -> _Split:
        """A quoted field that runs past the end of `text` is completed from `rest`."""
        lines, rows, width = _latin_lines(text), {}, len(self._fields)

        def feed() -> Iterator[str]:
            yield from lines
            for more in map(_latin_lines, rest):
                lines.extend(more)
                yield from more

        # An unquoted decimal comma can hide by shifting its digits into an empty last column.
        could_hide = self._delimiter == "," and self._fields[-1] not in self._places
        reader = csv_reader(feed(), self._delimiter, strict=True)
        while (line := reader.line_num + 1) <= len(lines):
            try:
                cells = next(reader)
            except csv.Error:
                message = f"Line {before + line:,} has an unclosed or stray quote; correct it."
                raise InputError(message) from None
            if "".join(cells).strip():
                has_surplus = cells[width:] and (could_hide or "".join(cells[width:]).strip())
                if len(cells) < self._fewest or has_surplus:
                    raise _wrong_length(before + line, len(cells), self._fewest)
                rows[line] = [cells[p - self._fields[0]].encode("latin-1") for p in self._places]
        columns = [
            pa.array([row[n] for row in rows.values()], _BYTES) for n in range(len(self._places))
        ]
        return self._block(np.fromiter(rows, np.int64), columns), len(lines)

    def _block(self, lines: Ints, columns: list[pa.Array]) -> Block:
        columns = [decoded(one, self._notices) if one.type == _BYTES else one for one in columns]
        return Block(lines, dict(zip(self._places, columns, strict=True)))


def _latin_lines(text: bytes) -> list[str]:
    """Latin-1 keeps each byte as it is."""
    return io.StringIO(text.decode("latin-1"), newline="").readlines()


def _row_lines(text: bytes, delimiter: str) -> tuple[Ints, int] | None:
    """The line on which each row starts, and the number of lines; or None if a quote is stray."""
    data = np.frombuffer(text, np.uint8)
    quotes, breaks = np.flatnonzero(data == _QUOTE), np.flatnonzero(data == _NEWLINE)
    # Before the first byte lies, by wrapping round, the closing line break.
    outside = data[quotes + np.arange(len(quotes)) % 2 * 2 - 1]
    if len(quotes) % 2 or not np.isin(outside, list(f'{delimiter}"\r\n'.encode())).all():
        return None
    ends = np.flatnonzero(np.searchsorted(quotes, breaks) % 2 == 0)
    is_row = np.diff(breaks[ends], prepend=-1) > 1 + (data[breaks[ends] - 1] == _RETURN)
    return np.append(1, ends + 2)[:-1][is_row], len(breaks)


def _wrong_length(line: int, fields: int, width: int) -> InputError:
    return InputError(
        f"Line {line:,} has {fields} fields and the header has {width}: it is malformed or "
        "truncated. Correct it; a decimal comma in a comma-separated file needs quotes."
    )


def open_text(source: InputFile, search: Search) -> StoredTable:
    with closing(read_lines(source, search.encoding, size=0)) as chunks:
        lines = [_head_line(line) for (line,), _ in islice(chunks, 4 * TITLE_ROWS)]
    if not (start := "".join(lines).lstrip()[:15].lower()):
        raise InputError("The file is empty; download or export it again.")
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise InputError(
            "This is an HTML or XML page, perhaps a login page. Download it again with your "
            "credentials, or save it as CSV."
        )
    candidates = (
        ((delimiter, line, header), header)
        for delimiter in _DELIMITERS
        for line, header in _headers(lines, delimiter, search.is_headless)
    )
    delimiter, line, header = next(search.among(candidates))
    notices = set()
    if has_row_names := _has_row_names(header, [row for _, row in _rows(lines[line:], delimiter)]):
        notices.add("The first field of each row has no header, and was read as a row name.")

    def blocks(selection: Selection) -> Iterator[Block]:
        # Where the sieve leaves few rows, most of a small block's time is overhead.
        size = BLOCK_BYTES * (4 if selection.is_large and selection.wanted_by is not None else 1)
        chunks: Any = read_lines(source, search.encoding, size, line, selection.ends_with_break)
        if selection.is_large and selection.threads > 1:  # a thread that does nothing but inflate
            chunks = takewhile(bool, map_ahead(lambda rest: next(rest, None), repeat(chunks), 1))
        return Splitter(header, delimiter, has_row_names, selection, notices).split(chunks, line)

    return StoredTable(header, blocks, delimiter, notices)


def _head_line(line: bytes) -> str:
    try:
        return line.decode("utf-8-sig")
    except UnicodeError:
        return line.decode("cp1252", "replace")


def _headers(lines: list[str], delimiter: str, is_headless: bool) -> list[tuple[int, list[str]]]:
    """The rows that may be the header."""
    rows = list(islice(_rows(lines, delimiter), TITLE_ROWS))
    if not is_headless:
        return rows
    first = next((cells for _, cells in rows if "".join(cells).strip()), [])
    return [(0, [str(place) if cell.strip() else "" for place, cell in enumerate(first, 1)])]


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its last line."""
    reader = csv_reader(lines, delimiter, strict=False)
    with suppress(csv.Error):
        yield from ((reader.line_num, cells) for cells in reader)


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table starts each row with a unique name, for which the header has no field."""
    rows = [cells for cells in rows if "".join(cells).strip()]
    return (
        len(rows) > 1
        and all(len(cells) == len(header) + 1 for cells in rows)
        and any(cells[-1].strip() for cells in rows)
        and len({cells[0] for cells in rows}) == len(rows)
    )
