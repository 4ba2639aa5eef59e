"""The one way to read a table, for `psimf test` and the workflow. No message quotes a row.

Formats are told apart by their content, since names mislead. Nothing here loads pandas or numba
before it needs them.
"""

import re

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import Search, StoredTable
from psimf.reading.formats.text import open_text
from psimf.reading.formats.typed import open_arrow, open_parquet, open_statistics, open_workbook
from psimf.reading.formats.unpacking import InputFile

_MARKS = {
    "parquet": rb"PAR1",
    "arrow": rb"ARROW1\0",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\0\x01]",
    "sav": rb"\$FL[23]@",
    "por": rb".{0,210}SPSS PORT FILE",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "duckdb": rb".{8}DUCK.{7}\0",
    "R data": rb"(RD[XAB]\d\n)?(X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\n[23]\n)",
    "tar, 7z or rar": rb".{257}ustar[\0 ]|7z\xbc\xaf|Rar!\x1a",
    "SAS CPORT": rb"\*\*COMPRESSED\*\*",
}
_REMEDIES = {
    "duckdb": "Export the table as Parquet or CSV.",
    "R data": 'Export it from R, as in write.csv(readRDS("a.rds"), "a.csv", row.names = FALSE)',
    "tar, 7z or rar": "Unpack it.",
    "SAS CPORT": "Export it as .sas7bdat, .xpt or CSV.",
}
_OPENERS = {"parquet": open_parquet, "arrow": open_arrow, "workbook": open_workbook}


def format_of(source: InputFile) -> str:
    head = source.head()
    found = (name for name, mark in _MARKS.items() if re.match(mark, head, re.DOTALL))
    return "workbook" if source.is_workbook() else next(found, "csv")


def open_table(source: InputFile, search: Search) -> StoredTable:
    """Find the header in a source that was unpacked."""
    kind = format_of(source)
    if kind in _REMEDIES:
        raise InputError(f"The format is {kind}, which cannot be read here. {_REMEDIES[kind]}")
    if kind == "csv":
        return open_text(source, search)
    if search.is_headless:
        raise InputError(
            "Only a text file's columns can be numbered. Name them, or save it as CSV."
        )
    if kind in _OPENERS:
        return _OPENERS[kind](source.seekable(), search)
    return open_statistics(source.seekable(), search, kind)
