"""Read a table as people save it, or name the ambiguity. Messages never quote a row."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from psimf.core.errors import InputError, PsimfWarning
from psimf.reading.cells import Cells, matches
from psimf.reading.detection import without_limits
from psimf.reading.formats import open_table
from psimf.reading.formats.blocks import Table
from psimf.reading.labels import normalised
from psimf.reading.numbers import blank_to_missing, is_any_number, parse_numbers
from psimf.reading.request import Request
from psimf.reading.stacking import gather
from psimf.reading.suspects import missing_codes
from psimf.reading.times import read_times
from psimf.reading.unpacking import unpack

_SUMMARY = r"^((grand |sub)?totals?|sum|mean|average|median):?$"
_NO_SUBJECT = ["NA", "N/A", "#N/A", "NaN", "nan", "NULL", "\\N", "."]


def read_long_table(path: Path, request: Request) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measurements, with columns named by role; and the extras, with a row per subject."""
    names = [request.subject, request.time, *request.values, *filter(None, [request.feature])]
    try:
        if len(set(map(normalised, names))) < len(names):
            raise InputError("One column is named for two roles; name a different one for each.")
        return _typed(open_table(unpack(path, request.sheet), request), request)
    except InputError as error:
        message = str(error)
    except OSError as error:
        message = f"{error.strerror or error}; check the path."
    finally:
        pa.default_memory_pool().release_unused()
    raise InputError(f"{'standard input' if str(path) == '-' else path.name or path}: {message}")


def _typed(table: Table, request: Request) -> tuple[pd.DataFrame, pd.DataFrame]:
    cells = gather(table)
    columns = {"subject": _categories(_subject_ids(cells.pop("subject")))}
    columns |= _measurements(cells.pop("time"), cells.pop("value"), table, request)
    if "feature" in cells:  # where NA is no missing value, but can be sodium
        columns["feature"] = _categories(cells.pop("feature"))
        _require_one_spelling(columns["feature"].categories)
    frame = pd.DataFrame(columns, copy=False)
    if table.layout.wide_notice:
        _require_one_row_each(frame, table)
        warnings.warn(PsimfWarning(table.layout.wide_notice), stacklevel=1)
    extras = {
        name: _per_subject(cells.pop(role), columns["subject"], request, table.delimiter)
        for role, name in enumerate(request.extras)
    }
    return frame, pd.DataFrame(extras)


def _categories(cells: Cells) -> pd.Categorical:
    codes, names = pd.factorize(cells.entries)
    return pd.Categorical.from_codes(cells.by_row(codes.astype(np.int32)), pd.Index(names))


def _subject_ids(cells: Cells) -> Cells:
    ids = cells.entries
    if ids.dtype.kind == "f" and ids.abs().max() > 2 ** (np.finfo(ids.dtype).nmant + 1):
        raise InputError(
            "The subject ids are rounded by their short float type; export them as text."
        )
    if not cells.is_text:
        return cells.with_entries(ids.convert_dtypes()) if ids.dtype.kind == "f" else cells
    if ids.str.fullmatch(r"\d[.,]\d{1,5}E\+\d+").any():
        raise InputError("Some subject ids are rounded, like 1.23457E+11; export them as text.")
    if (is_summary := matches(ids, _SUMMARY)).any():
        raise cells.error(is_summary, "marks a total or an average", "Remove such rows.")
    if (is_missing := ids.isin(_NO_SUBJECT)).any():
        ids = ids.mask(is_missing)
    if ids.str.endswith(".0").any() and (ids.isna() | ids.str.fullmatch(r"\d+(\.0)?")).all():
        ids = ids.str.removesuffix(".0")  # pandas saves 123 as 123.0
    return cells.with_entries(ids)


def _measurements(
    times: Cells, values: Cells, table: Table, request: Request
) -> dict[str, np.ndarray]:
    """A number declared missing is so among the values only: 0 or 99 is an ordinary time."""
    codes, words = _declared(request.na_values)
    times = read_times(blank_to_missing(times, words), request.date_order, table.layout.header)
    values, factors = without_limits(blank_to_missing(values, words), request.detection_limit)
    times, values = parse_numbers([times, values], request.decimal, table.delimiter)
    if values.entries.dtype.kind not in "iufb":
        raise InputError(f"The column {values.name!r} holds no numbers; name the right --value.")
    if times.entries.dtype.kind in "iu":
        times = times.with_entries(times.entries.astype(np.float64))
    numbers = values.entries.astype(np.float64)
    numbers = numbers.mask(_is_among(numbers, codes)) * factors
    return {"time": times.by_row(times.entries), "value": values.by_row(numbers.to_numpy())}


def _declared(na_values: Sequence[str]) -> tuple[list[float], list[str]]:
    """The codes that are numbers, and the others."""
    numbers = {}
    for code in na_values:
        with suppress(ValueError):
            numbers[code] = float(code.replace(",", ".").replace("\u2212", "-"))
    return list(numbers.values()), [code for code in na_values if code not in numbers]


def _is_among(numbers: pd.Series, codes: Sequence[float]) -> pd.Series:
    """A file of 4-byte floats holds 999.9 only to that precision."""
    with np.errstate(over="ignore"):
        return numbers.isin([*codes, *np.array(codes, np.float32).astype(np.float64)])


def _per_subject(
    cells: Cells, subjects: pd.Categorical, request: Request, delimiter: str
) -> pd.Series:
    codes, words = _declared(request.na_values)
    cells = blank_to_missing(cells, words)
    if cells.is_text:
        text = cells.entries
        is_long_id = text.str.len().max() > 15 and not text.str.contains("[.,]").any()
        if is_any_number(cells).all() and not is_long_id:
            (cells,) = parse_numbers([cells], request.decimal, delimiter)
    entries = _categories(cells)
    known = (entries.codes >= 0) & (subjects.codes >= 0)
    chosen = np.full(len(subjects.categories), -1)
    chosen[subjects.codes[known]] = entries.codes[known]
    if (chosen[subjects.codes[known]] != entries.codes[known]).any():
        raise InputError(
            f"The column {cells.name!r} varies within a subject; name one that does not."
        )
    column = pd.Series(entries.categories).reindex(chosen).set_axis(subjects.categories)
    if column.dtype.kind in "iuf":
        if codes:  # only where they stand apart: 0 and 99 can be a flag and an age
            apart = missing_codes(column.to_numpy(float, na_value=np.nan))
            column = column.mask(_is_among(column, codes) & column.isin(list(apart)))
        if column.dropna().isin([0, 1]).all():
            return column.astype("boolean")
    return column


def _require_one_row_each(frame: pd.DataFrame, table: Table) -> None:
    """Otherwise this is a long table with misnamed columns, of which some look like times."""
    keys = frame[frame.columns.intersection(["subject", "feature"])].dropna()
    features = table.layout.roles.get("feature", [])
    per_row = len(table.layout.roles["value"])
    most = max(map(features.count, set(features)), default=per_row)
    if len(keys) and keys.groupby(list(keys), observed=True).size().max() > most:
        raise InputError(
            "The header has a column for each time, but some subjects have several rows. Name the "
            "column that tells those apart with --feature, or name the --time and --value columns."
        )


def _require_one_spelling(features: pd.Index) -> None:
    seen: dict[str, str] = {}
    for name in features if pd.api.types.is_string_dtype(features) else ():
        if (other := seen.setdefault(normalised(name).rstrip(".,;"), name)) != name:
            raise InputError(f"Are {other!r} and {name!r} one feature? Spell them alike, or apart.")
