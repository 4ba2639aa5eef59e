"""Delimited text: find its delimiter and its header, under any titles."""

import csv
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import TITLE_ROWS, Block, Search, Selection, Table
from psimf.reading.formats.decoding import read_lines
from psimf.reading.formats.splitting import Splitter, csv_reader
from psimf.reading.formats.unpacking import Source

BLOCK_BYTES = 1 << 22
_DELIMITERS = ",;\t| "


def open_text(source: Source, search: Search) -> Table:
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
        chunks = read_lines(source, search.encoding, size, line, selection.ends_with_break)
        return Splitter(header, delimiter, has_row_names, selection, notices).split(chunks, line)

    return Table(header, blocks, delimiter, notices)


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
