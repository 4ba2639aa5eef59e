"""Excel workbooks. A numeric cell is a number, and a formula is its saved result."""

import datetime
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import BLOCK_ROWS, STORED, TITLE_ROWS, Block, Table, block_of_rows
from psimf.reading.layout import Layout, find_layout, no_header
from psimf.reading.limits import require_holdable, require_modest_inflation
from psimf.reading.request import Request
from psimf.reading.unpacking import Source

_SHEET_ROWS = 1_048_576
_FREELY_INFLATED_BYTES = 10_000_000  # XML is slow to parse
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, OSError, SyntaxError)
_NOT_WHOLE = "This is not a whole .xlsx workbook; save it as .xlsx or CSV."


def read_workbook(source: Source, request: Request) -> Table:
    with _readable():
        is_uncalculated = _survey(source)
        with _sheets(source, results=True) as sheets:
            if request.sheet is not None and request.sheet not in sheets:
                names = ", ".join(sheets)
                raise InputError(f"There is no sheet {request.sheet!r}; choose one of: {names}.")
            heads = {
                name: [
                    [_cell_text(value).removeprefix(STORED) for value in row]
                    for row in sheet.iter_rows(max_row=TITLE_ROWS, values_only=True)
                ]
                for name, sheet in sheets.items()
                if request.sheet in (None, name)
            }
    found = {name: header for name in heads if (header := _header(heads[name], request))}
    if not found:
        raise no_header((row for rows in heads.values() for row in rows), request)
    if len(found) > 1:
        raise InputError(f"The sheets {', '.join(found)} each hold a table; pick one with --sheet.")
    ((name, (line, layout)),) = found.items()
    return Table(layout, _blocks(_rows(source, name, line, layout, is_uncalculated), layout))


@contextmanager
def _readable() -> Iterator[None]:
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, ValueError, TypeError, RuntimeError):
        raise InputError(_NOT_WHOLE) from None


def _survey(source: Source) -> bool:
    """Check the size, and tell whether a program left the formulas for Excel to calculate."""
    with source.open() as stream, zipfile.ZipFile(stream) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        require_modest_inflation(size, source.stored_size, _FREELY_INFLATED_BYTES)
        require_holdable(size)
        index = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', index))


@contextmanager
def _sheets(source: Source, results: bool) -> Iterator[dict[str, Any]]:
    import openpyxl  # slow to import

    with source.open() as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state too small a range
        yield {sheet.title: sheet for sheet in book.worksheets}


def _header(rows: list[list[str]], request: Request) -> tuple[int, Layout] | None:
    found = ((line, find_layout(cells, request)) for line, cells in enumerate(rows, 1))
    return next(((line, layout) for line, layout in found if layout), None)


def _blocks(rows: Iterator[tuple[int, list[str]]], layout: Layout) -> Iterator[Block]:
    size = BLOCK_ROWS // len(layout.header) + 1
    while block := dict(islice(rows, size)):
        yield block_of_rows(block, layout.places())


def _rows(
    source: Source, name: str, header_line: int, layout: Layout, is_uncalculated: bool
) -> Iterator[tuple[int, list[str]]]:
    """openpyxl shows formulas or their results, so a second pass follows where there are any."""

    def cells(results: bool) -> Iterator[tuple[int, Any]]:
        with _sheets(source, results) as sheets:
            rows = sheets[name].iter_rows(min_row=header_line + 1, max_col=places[-1] + 1)
            yield from enumerate(rows, header_line + 1)

    places, saved = layout.places(), cells(results=True)
    with _readable():
        for line, row in cells(results=False):
            if line > _SHEET_ROWS:
                raise InputError(_NOT_WHOLE)
            if formulas := [place for place in places if row[place].data_type == "f"]:
                row = next(results for number, results in saved if number == line)
                if any(_lacks_result(row[place], is_uncalculated) for place in formulas):
                    raise InputError(
                        f"Row {line} has a formula that was never calculated. Open the workbook "
                        "in a spreadsheet program, recalculate it and save it."
                    )
            yield line, [_cell_text(cell.value) for cell in row]


def _lacks_result(cell: Any, is_uncalculated: bool) -> bool:
    """Some programs save 0 as a stand-in. The result "" has no value either, but is typed."""
    return cell.data_type == "n" and (cell.value is None or (is_uncalculated and cell.value == 0))


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{STORED}{value}"
    return "" if value is None else str(value)
