"""Workbooks: .xlsx, .xls, .xlsb and .ods. A formula counts as its saved result."""

import datetime
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import (
    BLOCK_ROWS,
    TEXT,
    TITLE_ROWS,
    AbsentTableError,
    Block,
    Search,
    Selection,
    Table,
)
from psimf.reading.formats.limits import require_holdable
from psimf.reading.formats.unpacking import OTHER_SHEET, Source
from psimf.reading.formats.values import STORED

# Calamine reads these cells of .xlsx as empty: errors, and formulas with no result. Some programs
# that leave the formulas for Excel to calculate save 0 as a stand-in.
_CELL = rb'<c(?=[^>]* r="([A-Z]+)(\d+)")(?:%s)'
_ERROR = rb'[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>#(?!N/A|NULL)'
_NO_RESULT = rb'(?![^>]* t="[^n])[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v>%s</v>)?</c>'


def open_workbook(source: Source, search: Search) -> Table:
    require_holdable(sum(entry.file_size for entry in source.members().values()))
    try:
        with source.open() as stream, CalamineWorkbook.from_filelike(stream) as book:
            about = book.sheets_metadata
            hidden = [one.name for one in about if one.visible != SheetVisibleEnum.Visible]
            wanted = [search.sheet] if search.sheet else set(book.sheet_names) - set(hidden)
            names = [n for n in book.sheet_names if n.lower() in map(str.lower, wanted)]
            if not names:
                listing = ", ".join(book.sheet_names)
                raise AbsentTableError(
                    f"There is no sheet {search.sheet!r}; the sheets are {listing}."
                )
            sheets = {name: book.get_sheet_by_name(name) for name in names}
    except CalamineError:
        raise InputError(
            "This is not a whole workbook, or it is locked or vast; save it as CSV."
        ) from None
    candidates = (
        ((name, (line, header)), header)
        for name, sheet in sheets.items()
        for line, row in enumerate(islice(sheet.iter_rows() if sheet.start else (), TITLE_ROWS), 1)
        for header in [[_text(cell).removeprefix(STORED) for cell in row]]
    )
    note = f" Hidden sheets are read only if named: {', '.join(hidden)}." * bool(hidden)
    found = dict(list(search.among(candidates, note))[::-1])  # the first header of each sheet
    if len(found) > 1:
        listing = ", ".join(reversed(found))
        raise InputError(f"The sheets {listing} each hold a table; {OTHER_SHEET}")
    [(name, (line, header))] = found.items()
    sheet: Any = sheets[name]

    def blocks(selection: Selection) -> Iterator[Block]:
        _require_results(source, name, {sheet.start[1] + p for p in selection.places}, line)
        rows, last = islice(sheet.iter_rows(), line, None), line
        while block := list(islice(rows, BLOCK_ROWS // len(header) + 1)):
            lines = np.arange(last, last := last + len(block)) + 1
            columns = {
                p: pa.array([_text(row[p]) for row in block], TEXT) for p in selection.places
            }
            yield Block(lines, columns, last / (sheet.end[0] + 1))

    notices = (
        {f"The sheet {name} is hidden, and was read by its name."} if name in hidden else set()
    )
    return Table(header, blocks, notices=notices)


def _require_results(source: Source, sheet: str, columns: set[int], header_line: int) -> None:
    def read(name: str) -> bytes:
        return source.member(parts[name]).head(-1)

    if "xl/workbook.xml" not in (parts := source.members()):
        return
    index, links = read("xl/workbook.xml"), read("xl/_rels/workbook.xml.rels")
    sheets = {one.get("name"): one for one in ElementTree.fromstring(index).iterfind(".//{*}sheet")}
    paths = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
    link = next(value for key, value in sheets[sheet].items() if key.endswith("}id"))
    stand_in = b"0?" if re.search(rb'fullCalcOnLoad="(1|true)"', index) else b""
    xml = read("xl/" + paths[link].lstrip("/").removeprefix("xl/"))
    for letters, row in re.findall(_CELL % (_ERROR + b"|" + _NO_RESULT % stand_in), xml):
        column = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1
        if column in columns and int(row) > header_line:
            raise InputError(
                f"Row {int(row)} has a formula that failed or was never calculated. Open the "
                "workbook in a spreadsheet program, correct or recalculate it, and save it."
            )


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.seconds + value.microseconds / 1e6, 60)
        return f"{value.days} days {minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{STORED}{value}".removesuffix(".0")
    return str(value)
