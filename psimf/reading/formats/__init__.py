"""File formats, told apart by their content, since names mislead."""

import re

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import Table
from psimf.reading.formats.text import read_text
from psimf.reading.formats.typed import read_arrow, read_parquet, read_statistics
from psimf.reading.formats.workbook import read_workbook
from psimf.reading.request import Request
from psimf.reading.unpacking import Source

_STATISTICS = {
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\0\x01]",
    "sav": rb"\$FL[23]@",
    "por": rb".{0,210}SPSS PORT FILE",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
_OTHERS = {
    rb"(RD[XAB]\d\n)?(X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\n[23]\n)": (
        "This is an R data file (.rds or .RData). Export the data frame from R, as in "
        'write.csv(readRDS("labs.rds"), "labs.csv", row.names = FALSE)'
    ),
    rb"\xd0\xcf\x11\xe0": "This is an old or encrypted Excel file; save it as plain .xlsx or CSV.",
    rb".{257}ustar[\0 ]|7z\xbc\xaf|Rar!\x1a": "This is a tar, 7z or rar archive; unpack it.",
    rb"\*\*COMPRESSED\*\*": "This is a SAS CPORT file; export it as .sas7bdat, .xpt or CSV.",
}


def open_table(source: Source, request: Request) -> Table:
    head = source.head()
    if head.startswith(b"PAR1"):
        return read_parquet(source.seekable(), request)
    if head.startswith(b"ARROW1\0"):
        return read_arrow(source.seekable(), request)
    if head.startswith(b"PK\x03\x04"):
        return read_workbook(source.seekable(), request)
    for kind, magic in _STATISTICS.items():
        if re.match(magic, head, re.DOTALL):
            return read_statistics(source.seekable(), request, kind)
    for magic, advice in _OTHERS.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(advice)
    return read_text(source, request)
