"""Delimited text. Python's `csv` defines how it reads; Arrow parses the blocks that are plain."""

import csv
import io
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from psimf.core.errors import InputError, PsimfWarning
from psimf.reading.formats.blocks import TITLE_ROWS, Block, Table, block_of_rows
from psimf.reading.formats.decoding import NOT_TEXT, open_text, survey
from psimf.reading.layout import Layout, find_layout, no_header
from psimf.reading.limits import LONGEST_LINE
from psimf.reading.request import Request
from psimf.reading.unpacking import Source

_DELIMITERS = ",;\t| "
_BLOCK_CHARACTERS = 4_000_000
_HEAD_CHARACTERS = 1_000_000
csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))


def read_text(source: Source, request: Request) -> Table:
    encoding = survey(source, request.encoding)
    with open_text(source, encoding) as stream:
        head = stream.read(_HEAD_CHARACTERS)
    if "\0" in head:
        raise InputError(NOT_TEXT)
    seen = []
    for delimiter in _DELIMITERS:
        rows = _first_rows(head, delimiter)
        for place, (line, cells) in enumerate(rows[:TITLE_ROWS]):
            if layout := find_layout(cells, request):
                shift = _has_row_names(cells, [row for _, row in rows[place + 1 :]])
                body = _Body(layout, delimiter, int(shift))
                return Table(layout, body.blocks(source, encoding, line), delimiter)
            seen.append(cells)
    raise no_header(seen, request)


def _reader(lines: Iterable[str], delimiter: str, strict: bool) -> Any:
    return csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True)


def _first_rows(head: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Each row with the number of its last line."""
    lines = list(islice(io.StringIO(head, newline=""), 4 * TITLE_ROWS))
    if len(lines) > 1 and sum(map(len, lines)) == _HEAD_CHARACTERS:
        lines.pop()  # cut short
    reader, rows = _reader(lines, delimiter, False), []
    try:
        for cells in reader:
            rows.append((reader.line_num, cells))
    except csv.Error:
        pass
    return rows


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table starts each row with a unique name, for which the header has no field."""
    rows = [cells for cells in rows if "".join(cells).strip()]
    return (
        len(rows) > 1
        and all(len(cells) == len(header) + 1 for cells in rows)
        and any(cells[-1].strip() for cells in rows)
        and len({cells[0] for cells in rows}) == len(rows)
    )


@dataclass(frozen=True)
class _Body:
    """The rows under a header. `shift` is 1 if they start with a row name."""

    layout: Layout
    delimiter: str
    shift: int

    @property
    def _fields(self) -> int:
        return len(self.layout.header) + self.shift

    @property
    def _places(self) -> list[int]:
        return [0] * self.shift + [place + self.shift for place in self.layout.places()]

    def blocks(self, source: Source, encoding: str, line: int) -> Iterator[Block]:
        """The rows after this line."""
        if self.shift:
            message = "The first field of each row has no header, and was read as a row name."
            warnings.warn(PsimfWarning(message), stacklevel=1)
        with open_text(source, encoding) as stream:
            for _ in range(line):
                stream.readline()
            while text := stream.read(_BLOCK_CHARACTERS) + stream.readline():
                if "\0" in text:
                    raise InputError(NOT_TEXT)
                text = text.rstrip("\x1a")
                block, line = self._plain(text, line) or self._any(text, stream, line)
                yield self._without_row_names(block) if self.shift else block

    def _plain(self, text: str, line: int) -> tuple[Block, int] | None:
        """None unless each line is one whole row, with any quotes around whole fields."""
        data, mark = text.encode(), self.delimiter
        if data.count(mark.encode()) < (self._fields - 1) * data.count(b"\n"):
            return None
        if '"' in text or mark == " ":
            field = rf'("[^"\r\n]*"|[^"\r\n{mark}]{"+" if mark == " " else "*"})'
            rows = rf"^({field}([{mark}]{field})*(\r?\n|$))*$"
            if not pc.match_substring_regex(pa.scalar(data, pa.binary()), rows).as_py():
                return None
        names = [str(place) for place in range(self._fields)]
        wanted = {str(place): pa.string() for place in self._places}
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=mark, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
            )
        except pa.ArrowInvalid:
            return None
        columns = {int(name): table[name].combine_chunks() for name in wanted}
        return Block(line + 1 + np.arange(len(table)), columns), line + len(table)

    def _any(self, text: str, rest: Iterable[str], before: int) -> tuple[Block, int]:
        """A quoted field that runs past the end of `text` is completed from `rest`."""
        header, fields = self.layout.header, self._fields
        width = self.shift + max(place for place, name in enumerate(header, 1) if name.strip())
        # An unquoted decimal comma can hide by shifting its digits into an empty last column.
        could_hide = self.delimiter == "," and len(header) - 1 not in self.layout.places()
        lines = io.StringIO(text, newline="").readlines()
        reader, rows, line = _reader(chain(lines, rest), self.delimiter, True), {}, before
        try:
            while reader.line_num < len(lines):
                line = before + reader.line_num + 1
                cells = next(reader)
                if not "".join(cells).strip():
                    continue
                surplus = cells[fields:]
                if len(cells) < width or (surplus and (could_hide or "".join(surplus).strip())):
                    raise _wrong_length(line, len(cells), width)
                rows[line] = cells
        except csv.Error:
            raise InputError(f"Line {line} has an unclosed or stray quote; correct it.") from None
        return block_of_rows(rows, self._places), before + reader.line_num

    def _without_row_names(self, block: Block) -> Block:
        names = block.columns[0].filter(pc.not_equal(block.columns[0], ""))
        if len(names.unique()) < len(names):
            raise _wrong_length(block.lines[0], self._fields, self._fields - 1)
        return Block(block.lines, {p - 1: cells for p, cells in block.columns.items() if p})


def _wrong_length(line: int, fields: int, width: int) -> InputError:
    return InputError(
        f"Line {line} has {fields} fields and the header has {width}. Correct or "
        "remove that line; a decimal comma in a comma-separated file needs quotes."
    )
