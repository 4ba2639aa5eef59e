"""Find the table inside a text file or a workbook, and return its cells as text."""

import csv
import datetime
import io
import itertools
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from psimf.core.errors import InputError

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50
_Rows = Iterable[tuple[int, list[str]]]


def normalised(name: object) -> str:
    """Headers match in any letter case, with spaces and underscores alike."""
    plain = unicodedata.normalize("NFKC", str(name))
    return " ".join(plain.replace("_", " ").replace("\ufeff", "").casefold().split())


def text_grid(text: str, required: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """The cells, indexed by line number, and the delimiter."""
    heads = {}
    for delimiter in _DELIMITERS:
        heads[delimiter] = list(itertools.islice(_lines(text, delimiter, False), _TITLE_ROWS))
        if any(_is_header(cells, required) for _, cells in heads[delimiter]):
            return _table(_lines(text, delimiter, True), required, delimiter), delimiter
    raise _no_header(itertools.chain(*heads.values()), required)


def workbook_grid(content: bytes, required: Sequence[str], sheet: str | None) -> pd.DataFrame:
    sheets = _read_sheets(content)
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f"There is no sheet {sheet!r}; choose one of: {', '.join(sheets)}.")
        sheets = {sheet: sheets[sheet]}
    found = [
        name
        for name, rows in sheets.items()
        if any(_is_header(cells, required) for _, cells in rows[:_TITLE_ROWS])
    ]
    if not found:
        raise _no_header((row for rows in sheets.values() for row in rows[:_TITLE_ROWS]), required)
    if len(found) > 1:
        raise InputError(f"The sheets {', '.join(found)} each hold a table; pick one with --sheet.")
    return _table(sheets[found[0]], required, "")


def _read_sheets(content: bytes) -> dict[str, list[tuple[int, list[str]]]]:
    import openpyxl  # slow to import

    sheets = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # some writers state too small a range
                rows = [list(map(_cell_text, row)) for row in page.iter_rows(values_only=True)]
                width = max(map(len, rows), default=0)
                sheets[page.title] = list(enumerate((r + [""] * (width - len(r)) for r in rows), 1))
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError):
        raise InputError("This is not a whole .xlsx workbook; save it as .xlsx or CSV.") from None
    return sheets


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else str(cell)


def _lines(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=delimiter, strict=strict, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(f"Line {line} has an unclosed or stray quote; correct it.") from None


def _is_header(cells: list[str], required: Sequence[str]) -> bool:
    return set(map(normalised, required)) <= set(map(normalised, cells))


def _table(rows: _Rows, required: Sequence[str], delimiter: str) -> pd.DataFrame:
    rows = iter(rows)
    header = next(cells for _, cells in rows if _is_header(cells, required))
    width = max(place for place, name in enumerate(header, 1) if name.strip())
    # An unquoted decimal comma can hide by shifting its digits into an empty last column.
    could_hide = delimiter == "," and normalised(header[-1]) not in map(normalised, required)
    body = {}
    for line, cells in rows:
        if not "".join(cells).strip():
            continue
        surplus = cells[len(header) :]
        if len(cells) < width or "".join(surplus).strip() or (surplus and could_hide):
            raise InputError(
                f"Line {line} has {len(cells)} fields and the header has {width}. Correct or "
                "remove that line; a decimal comma in a comma-separated file needs quotes."
            )
        body[line] = cells[:width]
    return pd.DataFrame(list(body.values()), list(body), header[:width], dtype="str")


def _no_header(rows: _Rows, required: Sequence[str]) -> InputError:
    """Only names that were asked for are quoted: an unrecognised row may be a patient's."""
    present = max(
        ({name for name in required if _is_header(cells, [name])} for _, cells in rows),
        key=len,
        default=set(),
    )
    missing = ", ".join(repr(name) for name in required if name not in present)
    return InputError(
        f"No header names the column {missing}. Give one row per measurement, and name the "
        "columns with --subject, --time, --value and --feature."
    )
