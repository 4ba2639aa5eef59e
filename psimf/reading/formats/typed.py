"""Formats whose cells have types: Parquet, Arrow, SAS, SPSS, Stata and workbooks."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from psimf.core.arrays import Floats
from psimf.core.errors import InputError
from psimf.reading.formats.blocks import (
    BLOCK_ROWS,
    TEXT,
    TITLE_ROWS,
    AbsentTableError,
    Block,
    Search,
    Selection,
    StoredTable,
)
from psimf.reading.formats.unpacking import (
    OTHER_SHEET,
    InputFile,
    require_holdable,
    require_modest_inflation,
)
from psimf.reading.formats.values import STORED

_SECOND, _DAY = 1e6, 86400e6  # in microseconds
_SAS_STAMPS = r"date(time|ampm)|dt[a-z]+|mdyampm|nldatm\w*|[a-z]{3}dfdt|(e|b|is)8601(d[ntxz]|lx)"
_SAS_CLOCKS = r"time(ampm)?|tod|hhmm|hour|mmss|nltim\w+|(e|b|is)8601(t[mxz]|lz)"
_SAS_DATES = (
    r"date|day|downame|(ddmmyy|mmddyy|yymmdd|mmyy|yymm|yyqr?)[bcdnps]?|mon(th|name|yy)|yymon|year|"
    r"qtrr?|week(dat[ex]|day|[uvw])|worddat[ex]|p?d?jul(day|ian|[gi])|nldate\w*|minguo|nengo|"
    r"[a-z]{3}df(d[den]|dwn|m[ny]|wdx|wkx)|(e|b|is)8601da|yyweek[uvw]|hdate|hebdate"
)
_STATA_MONTHS = {"m": 1, "q": 3, "h": 6}
_DECADE = np.timedelta64(3650, "D")
# By program: a pattern of formats, the unit that they count, and whether they show just a clock.
_FORMATS = {
    "Stata": [
        (r"%-?t?d.*", _DAY, False),
        (r"%-?tc(hh|mm|ss|[ap]\.?m|[_:.s])+", 1e3, True),
        (r"%-?tc.*", 1e3, False),
    ],
    "SAS": [(_SAS_STAMPS, _SECOND, False), (_SAS_CLOCKS, _SECOND, True), (_SAS_DATES, _DAY, False)],
    "SPSS": [
        (r"[aejs]?date|datetime|ymdhms|(q|mo|wk)yr", _SECOND, False),
        (r"[dm]?time", _SECOND, True),
    ],
}
_ORIGINS = {"Stata": "1960-01-01", "SAS": "1960-01-01", "SPSS": "1582-10-14"}
_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
_CELLS_AT_ONCE = 6_000_000  # many, because each call of pyreadstat skips from the start
_XPORT_RECORD = 80
Batches = Iterator[pa.RecordBatch]
# Calamine reads these cells of .xlsx as empty: errors, and formulas with no result. Some programs
# that leave the formulas for Excel to calculate save 0 as a stand-in.
_CELL = rb'<c(?=[^>]* r="([A-Z]+)(\d+)")(?:%s)'
_ERROR = rb'[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>#(?!N/A|NULL)'
_NO_RESULT = rb'(?![^>]* t="[^n])[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v>%s</v>)?</c>'


def as_displayed(numbers: Floats, program: str, display: str) -> np.ndarray:
    """Return dates or elapsed times if that is what the format shows, and else the numbers."""
    name, origin = display.strip().lower(), np.datetime64(_ORIGINS[program], "us")
    if program != "Stata":
        name = name.rstrip("0123456789.")
    elif period := re.match(r"%-?t([wmqh])", name):
        return _period_starts(np.floor(numbers), period[1])
    for pattern, unit, is_clock in _FORMATS[program]:
        if re.fullmatch(pattern, name):
            times = (numbers * unit).round().astype("timedelta64[us]")
            # Decades are date-times of which the format shows only the clock.
            return times if is_clock and (times < _DECADE).any() else origin + times
    return numbers


def _period_starts(counts: Floats, period: str) -> np.ndarray:
    """Stata's years have 52 weeks, of which the last is longer."""
    years, weeks = np.divmod(counts, 52)
    months, days = (12 * years, 7 * weeks) if period == "w" else (_STATA_MONTHS[period] * counts, 0)
    starts = np.datetime64("1960-01") + months.astype("timedelta64[M]")
    return starts.astype("datetime64[us]") + np.asarray(days, float).astype("timedelta64[D]")


def typed_table(
    schema: pa.Schema, count: int, batches: Callable[[list[str]], Batches], search: Search
) -> StoredTable:
    """A table of `count` rows, whose `batches` hold at least the columns that are named."""
    ranges = {  # pandas saves an evenly spaced index as a note, not as a column
        index["name"]: range(index["start"], index["stop"], index["step"])
        for index in (schema.pandas_metadata or {}).get("index_columns", [])
        if isinstance(index, dict) and index.get("name") not in (None, *schema.names)
    }
    header = [*schema.names, *ranges]
    next(search.among([(0, header)], f" The columns are {', '.join(header[:50])}."))

    def blocks(selection: Selection) -> Iterator[Block]:
        names, done = {place: header[place] for place in selection.places}, 0
        for batch in batches([name for name in names.values() if name not in ranges]):
            rows = slice(done, done := done + len(batch))
            columns = {
                place: _plain(pa.array(ranges[name][rows]) if name in ranges else batch[name])
                for place, name in names.items()
            }
            yield Block(1 + np.arange(rows.start, done), columns, done / max(count, done, 1))

    return StoredTable(header, blocks)


def open_parquet(source: InputFile, search: Search) -> StoredTable:
    import pyarrow.parquet as pq

    with _readable("Parquet"), source.open() as stream:
        file = pq.ParquetFile(stream)
        schema, facts = file.schema_arrow, file.metadata
    groups = (facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    require_modest_inflation(max(sum(groups), 8 * facts.num_rows), source.size)

    def batches(names: list[str]) -> Batches:
        with _readable("Parquet"), source.open() as stream:
            # As dictionaries, repeated texts can be measured before they are spelt out.
            flat = [name for name in names if not schema.field(name).type.num_fields]
            file = pq.ParquetFile(
                stream, read_dictionary=flat, pre_buffer=False, page_checksum_verification=True
            )
            yield from file.iter_batches(BLOCK_ROWS, columns=names, use_threads=False)

    return typed_table(schema, facts.num_rows, batches, search)


def open_arrow(source: InputFile, search: Search) -> StoredTable:
    def batches(_: Sequence[str]) -> Batches:
        with _readable("Arrow"), source.open() as stream:
            file = pa.ipc.open_file(stream)
            for batch in map(file.get_batch, range(file.num_record_batches)):
                batch.validate(full=True)
                yield batch

    with _readable("Arrow"), source.open() as stream:
        schema = pa.ipc.open_file(stream).schema
    return typed_table(schema, 0, batches, search)


def open_statistics(source: InputFile, search: Search, kind: str) -> StoredTable:
    """Each program's own missing values are missing."""
    import pyreadstat

    def read(**options: Any) -> tuple[Any, Any]:
        if search.encoding and kind != "por":
            options["encoding"] = search.encoding
        errors = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, OverflowError)
        with _readable(_PROGRAMS[kind], *errors), source.open() as stream:
            if kind == "xport" and source.size % _XPORT_RECORD:  # it states no row count
                raise EOFError
            return getattr(pyreadstat, f"read_{kind}")(stream, **options)

    def batches(names: list[str]) -> Batches:
        size, done = _CELLS_AT_ONCE // len(names), 0
        while True:
            part = {"row_offset": done, "row_limit": size}
            # pyreadstat knows only some formats of dates, and wraps elapsed times at 24 hours.
            rows = read(usecols=names, disable_datetime_conversion=True, **part)[0]
            for name in (n for n in names if about.readstat_variable_types[n] != "string"):
                display = about.original_variable_types.get(name) or ""
                shown = as_displayed(rows[name].to_numpy(float), _PROGRAMS[kind], display)
                if shown.dtype.kind in "mM":
                    rows[name] = shown
                elif about.readstat_variable_types[name] == "float":
                    rows[name] = rows[name].astype(np.float32)
            yield pa.RecordBatch.from_pandas(rows, preserve_index=False, nthreads=1)
            done += len(rows)
            if len(rows) < size or done == about.number_rows:
                return

    about = read(metadataonly=True)[1]
    schema = pa.schema([(name or "", pa.null()) for name in about.column_names])
    table = typed_table(schema, about.number_rows or 0, batches, search)
    return replace(table, value_labels=about.variable_value_labels)


def _plain(cells: pa.Array) -> pa.Array:
    """Text, or one of the types that pandas holds in NumPy arrays."""
    if pa.types.is_dictionary(cells.type):
        entries = _plain(cells.dictionary)
        if entries.type == TEXT:
            size = pc.sum(pc.binary_length(entries).take(cells.indices)).as_py() or 0
            require_modest_inflation(size, cells.nbytes)
        return entries.take(cells.indices)
    if pa.types.is_decimal(cells.type) and cells.type.scale:
        return cells.cast(pa.float64())
    is_text = pa.types.is_null(cells.type) or pa.types.is_time(cells.type)
    try:
        return cells if pa.types.is_primitive(cells.type) and not is_text else cells.cast(TEXT)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        message = f"A column has the type {cells.type}; save it as UTF-8 text or numbers."
        raise InputError(message) from None


@contextmanager
def _readable(program: str, *errors: type[Exception]) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, EOFError, ValueError, KeyError, *errors):
        remedy = ", or name its --encoding" if errors else ""
        message = f"The {program} file is damaged or truncated; copy it again{remedy}."
        raise InputError(message) from None


def open_workbook(source: InputFile, search: Search) -> StoredTable:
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
    return StoredTable(header, blocks, notices=notices)


def _require_results(source: InputFile, sheet: str, columns: set[int], header_line: int) -> None:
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
