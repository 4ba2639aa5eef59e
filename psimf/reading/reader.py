"""Read a long table as people save it, or name the ambiguity. Messages never quote a row."""

import gzip
import io
import zlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pyarrow as pa

from psimf.core.errors import InputError
from psimf.reading.dates import is_compact_date, parse_times
from psimf.reading.decoding import decode
from psimf.reading.frame import Columns
from psimf.reading.grid import normalised, text_grid, workbook_grid
from psimf.reading.numbers import blank_to_missing, is_number, parse_numbers


def read_long_table(
    path: Path,
    columns: Columns,
    extras: Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measurements, with columns named by role; and the `extras`, with a row per subject."""
    names = {role: name for role, name in asdict(columns).items() if name is not None}
    try:
        if len(set(map(normalised, names.values()))) < len(names):
            raise InputError("One column is named for two roles; name a different one for each.")
        grid, delimiter = _cells(_content(path), [*names.values(), *extras], sheet, encoding)
        if "feature" in set(map(normalised, grid.columns)) - set(map(normalised, names.values())):
            names.setdefault("feature", "feature")
        table = pd.DataFrame({role: _column(grid, name) for role, name in names.items()})
        table = table.dropna(how="all")
        if table.empty:
            raise InputError("The table has a header but no rows; export it again.")
        table = _typed(table, decimal, date_order, delimiter)
        _require_whole_times(table["time"], grid.columns)
        per_subject = {
            name: _per_subject(_column(grid, name), table["subject"], decimal, delimiter)
            for name in extras
        }
        return table, pd.DataFrame(per_subject)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _content(path: Path) -> bytes:
    try:
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("The gzip file is damaged or cut short; copy it again.") from None
    except OSError as error:
        raise InputError(f"{error.strerror}; check the path.") from None
    if not content.strip():
        raise InputError("The file is empty; export it again.")
    return content


def _cells(
    content: bytes, required: list[str], sheet: str | None, encoding: str | None
) -> tuple[pd.DataFrame, str]:
    """The format is told from the content, since names mislead."""
    if content.startswith(b"PAR1"):
        try:
            table = pd.read_parquet(io.BytesIO(content))
        except (pa.ArrowException, OSError):
            raise InputError("The Parquet file is damaged or cut short; copy it again.") from None
        stored = [name for name in table.index.names if name and name not in table.columns]
        table = table.reset_index(stored) if stored else table
        return table.set_axis(range(1, len(table) + 1)), ""
    if content.startswith(b"PK\x03\x04"):
        return workbook_grid(content, required, sheet), ""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Excel file; save it as plain .xlsx or CSV.")
    return text_grid(decode(content, encoding), required)


def _column(grid: pd.DataFrame, name: str) -> pd.Series:
    places = [i for i, head in enumerate(grid.columns) if normalised(head) == normalised(name)]
    if len(places) > 1:
        raise InputError(f"{len(places)} columns are named {name!r}; rename all but one.")
    if not places:
        raise InputError(f"There is no column {name!r}, only {', '.join(map(str, grid.columns))}.")
    cells = grid.iloc[:, places[0]].rename(name)
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object).infer_objects()
    if _is_text(cells):
        cells = cells.astype("str").str.normalize("NFC").str.strip()
        return cells.mask(cells == "")
    return cells


def _is_text(cells: pd.Series) -> bool:
    return pd.api.types.infer_dtype(cells) == "string"


def _per_subject(
    cells: pd.Series, subjects: pd.Series, decimal: str | None, delimiter: str
) -> pd.Series:
    if _is_text(cells):
        cells = blank_to_missing(cells)
        is_long_id = cells.str.len().max() > 15 and not cells.str.contains("[.,]").any()
        if (is_number(cells, ".") | is_number(cells, ",")).all() and not is_long_id:
            (cells,) = parse_numbers([cells], decimal, delimiter)
    if cells.dtype.kind in "iuf" and cells.dropna().isin([0, 1]).all():
        cells = cells.astype("boolean")
    groups = cells.groupby(subjects)
    if (groups.nunique() > 1).any():
        raise InputError(
            f"The column {cells.name!r} varies within a subject; name one that does not."
        )
    return groups.first()


def _typed(
    table: pd.DataFrame, decimal: str | None, date_order: str | None, delimiter: str
) -> pd.DataFrame:
    if table["time"].dtype.kind in "iuf":
        digits = table["time"].astype("str").str.removesuffix(".0")
        table["time"] = digits if is_compact_date(digits) else table["time"]
    text = [role for role in table if _is_text(table[role])]
    if "subject" in text:
        table["subject"] = _subject_ids(table["subject"])
    if "feature" in text:
        _require_one_spelling(table["feature"])
    numeric = [role for role in ("time", "value") if role in text]
    for role in numeric:  # not in the other columns, where NA can be a name: sodium's, for one
        table[role] = blank_to_missing(table[role])
    if "time" in text and _holds_dates(table["time"], date_order):
        numeric.remove("time")
        table["time"] = parse_times(table["time"], date_order)
    if numeric:
        for column in parse_numbers([table[role] for role in numeric], decimal, delimiter):
            table[column.name] = column
    return table


def _subject_ids(cells: pd.Series) -> pd.Series:
    if cells.str.fullmatch(r"\d\.\d{1,5}E\+\d+").any():
        raise InputError("Some subject ids are rounded, like 1.23457E+11; export them as text.")
    cells = cells.mask(cells.isin(["NA", "N/A", "#N/A", "NaN", "nan", "NULL"]))
    is_whole = cells.dropna().str.fullmatch(r"\d+(\.0)?").all()
    return cells.str.removesuffix(".0") if is_whole else cells  # pandas saves 123 as 123.0


def _require_whole_times(times: pd.Series, headers: pd.Index) -> None:
    dates = [name for name in headers if {"date", "day"} & set(normalised(name).split())]
    if dates and times.dtype.kind == "m" and times.max() < pd.Timedelta(days=1):
        raise InputError(
            f"The times look like times of day, beside the column {dates[0]!r}. "
            "Join the two into one column, or name that one with --time."
        )


def _holds_dates(cells: pd.Series, date_order: str | None) -> bool:
    if date_order is not None:
        return date_order != "none"
    if is_compact_date(cells):
        raise InputError(
            "The times could be numbers, or dates such as 20240131. "
            "Say which with --date-order none or --date-order ymd."
        )
    filled = cells.dropna()
    return bool((is_number(filled, ".") | is_number(filled, ",")).mean() < 0.5)


def _require_one_spelling(features: pd.Series) -> None:
    seen: dict[str, str] = {}
    for name in features.dropna().unique():
        if (other := seen.setdefault(normalised(name).rstrip(".,;"), name)) != name:
            raise InputError(f"Are {other!r} and {name!r} one feature? Spell them alike, or apart.")
