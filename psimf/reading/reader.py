"""Read a table as people save it, or name the ambiguity. Messages never quote a row."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from psimf.core.errors import InputError, warn_of
from psimf.curves.outliers import missing_codes
from psimf.reading.cells import (
    Cells,
    blank_to_missing,
    declared_codes,
    gather,
    is_among,
    is_any_number,
    matches,
    numbers_and_words,
    parse_numbers,
    without_limits,
)
from psimf.reading.formats import open_table
from psimf.reading.formats.blocks import Search, StoredTable, are_numbers
from psimf.reading.formats.unpacking import InputFile, naming_faults, unpack
from psimf.reading.formats.values import split_units
from psimf.reading.labels import normalised
from psimf.reading.layout import ColumnRoles, Request, find_layout, lacking_columns, named_layout
from psimf.reading.times import join_times, read_times, require_elapsed_times

PATIENT = "--patient"  # among the extras, where no column of the file has this name
_NAMING = (
    "Name the columns with --subject, --time, --value (once for each column of values) and "
    "--feature, or head them with times, like day1, day2."
)
_CLASS_COLUMNS = (
    "Name the columns of the subject and the class with --classes-columns ID CLASS. If the file "
    "has no header, as Mplus saves it, number them from 1, as in --classes-columns 4 3."
)
Names = Mapping[Any, Sequence[str]]  # by role, the names that its column may have
_SUMMARY = r"^((grand |sub)?totals?|sum|mean|average|median):?$"
_NO_SUBJECT = ["NA", "N/A", "#N/A", "NaN", "nan", "NULL", "\\N", "."]


def read_long_table(path: Path, request: Request) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measurements, with columns named by role; and the extras, with a row per subject."""
    names = [request.subject, request.time, *request.values]
    names += filter(None, [request.feature, request.date])
    if len(set(map(normalised, names))) < len(names):
        raise InputError("One column is named for two roles; name a different one for each.")
    lacks = partial(lacking_columns, request=request)
    with naming_faults("standard input" if str(path) == "-" else path.name or str(path)):
        source = unpack(InputFile.of_path(path), request.sheet)
        table = open_table(source, Search(lacks, _NAMING, request.sheet, request.encoding))
        frames = _typed(table, request)
    pa.default_memory_pool().release_unused()
    return frames


def read_classes(path: Path, request: Request, columns: Sequence[str] | None = None) -> pd.Series:
    """Each subject's class, from a table with a row per subject, such as lcmm's `pprob`.

    `columns` names those of the subject and the class, or numbers them if there is no header.
    """
    names = {"subject": [request.subject, "subject"], "class": ["class"]}
    is_bare = are_numbers(columns or ())
    if columns:
        names = {role: [name] for role, name in zip(names, columns, strict=True)}
    with naming_faults(path.name or str(path)):
        table, cells = _named_cells(path, request, names, _CLASS_COLUMNS, {}, is_bare)
        subjects = _categories(_subject_ids(cells["subject"]))
        classes = _characteristic(cells["class"], "class", table, Request(decimal=request.decimal))
        if count := np.count_nonzero((subjects.codes < 0) & (_categories(classes).codes >= 0)):
            raise InputError(f"Rows with a class but no subject: {count:,}. Fill or drop them.")
        return _per_subject(classes, subjects)


def read_subjects(path: Path, request: Request) -> pd.DataFrame:
    """Those of the extras, and the patient, that a table with a row per subject has."""
    wanted: dict[Any, list[str]] = {k: [name] for k, name in enumerate(request.extras)}
    wanted |= {"patient": [request.patient]} if request.patient else {}
    needed, naming = {"subject": [request.subject]}, "Both tables name the subject by --subject."
    with naming_faults(path.name or str(path)):
        table, cells = _named_cells(path, request, needed, naming, wanted, False)
        return _extras(cells, _categories(_subject_ids(cells["subject"])), table, request)


def _named_cells(
    path: Path, request: Request, needed: Names, naming: str, optional: Names, is_headless: bool
) -> tuple[StoredTable, dict[str | int, Cells]]:
    def lacks(row: Sequence[str]) -> list[str]:
        return [repr(own[0]) for own in needed.values() if not named_layout(row, {"": own}).roles]

    search = Search(lacks, naming, None, request.encoding, is_headless)
    table = open_table(unpack(InputFile.of_path(path), None), search)
    return table, gather(table, named_layout(table.header, {**needed, **optional}))


def _extras(
    cells: dict[str | int, Cells], subjects: pd.Categorical, table: StoredTable, request: Request
) -> pd.DataFrame:
    extras = {
        name: _characteristic(cells[role], name, table, request)
        for role, name in enumerate(request.extras)
        if role in cells
    }
    if "patient" in cells:
        extras[PATIENT] = _patient_ids(cells["patient"], request)
    columns = {name: _per_subject(entries, subjects) for name, entries in extras.items()}
    return pd.DataFrame(columns, subjects.categories)


def _typed(table: StoredTable, request: Request) -> tuple[pd.DataFrame, pd.DataFrame]:
    layout = find_layout(table.header, request)
    assert layout is not None  # the header was found by it
    cells = gather(table, layout)
    columns = {"subject": _categories(_subject_ids(cells.pop("subject")))}
    features = {}
    if "feature" in cells:  # where NA is no missing value, but can be sodium
        features["feature"] = _categories(_labelled(cells.pop("feature"), table))
    if (rows := _chosen_rows(features.get("feature"), request.features)) is not None:
        cells |= {role: cells[role].only(rows) for role in cells.keys() & {"time", "date", "value"}}
    frame = pd.DataFrame(columns | _measurements(cells, table, request) | features, copy=False)
    if not request.date and request.date_order != "none":
        used = layout.places("subject", "time", "value")
        require_elapsed_times(frame, [n for p, n in enumerate(layout.header) if p not in used])
    if layout.wide_notice:
        _require_one_row_each(frame, layout)
        warn_of([layout.wide_notice])
    extras = _extras(cells, columns["subject"], table, request)
    return frame if rows is None else frame[rows], extras


def _chosen_rows(features: pd.Categorical | None, wanted: Sequence[str]) -> np.ndarray | None:
    """Mark the rows of the wanted features, if any are named. No other row can stop the run."""
    present = pd.Index([]) if features is None else features.categories
    names = list(map(normalised, wanted))
    if missing := [name for name in wanted if normalised(name) not in map(normalised, present)]:
        found = ", ".join(sorted(map(str, present))[:20]) or "no feature column"
        raise InputError(f"There is no feature {missing[0]!r}; the file has {found}.")
    chosen = [name for name in present if not names or _spelling(name) in map(_spelling, names)]
    seen: dict[str, str] = {}
    for name in chosen:
        if (other := seen.setdefault(_spelling(name), name)) != name:
            raise InputError(f"Are {other!r} and {name!r} one feature? Spell them alike, or apart.")
    return features.isin(chosen) | features.isna() if features is not None and names else None


def _spelling(feature: object) -> str:
    return normalised(feature).rstrip(".,;")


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
    if ids.str.fullmatch(r"\d[.,]\d{1,5}E\+\d+|\d\.\d+e\+\d\d").any():
        raise InputError("Some subject ids are rounded, like 1.23457E+11; export them as text.")
    if (is_summary := matches(ids, _SUMMARY)).any():
        raise cells.error(is_summary, "marks a total or an average", "Remove such rows.")
    if (is_missing := ids.isin(_NO_SUBJECT)).any():
        ids = ids.mask(is_missing)
    if ids.str.endswith(".0").any() and (ids.isna() | ids.str.fullmatch(r"\d+(\.0)?")).all():
        ids = ids.str.removesuffix(".0")  # pandas saves 123 as 123.0
    return cells.with_entries(ids)


def _patient_ids(cells: Cells, request: Request) -> Cells:
    """Ids are numbers only if that merges none, as it would 1.1 and 1.10, or 007 and 7."""
    codes, words = numbers_and_words(declared_codes(request, PATIENT))
    cells = _subject_ids(blank_to_missing(cells, words))
    ids, numbers = cells.entries, pd.to_numeric(cells.entries, errors="coerce")
    if cells.is_text and numbers.nunique() == ids.nunique() and numbers.count() == ids.count():
        ids = numbers
    if codes:  # only where they stand apart: there may well be a patient 9
        apart = missing_codes(cells.by_row(numbers.to_numpy(float, na_value=np.nan)))
        ids = ids.mask(is_among(numbers, codes) & numbers.isin(list(apart)))
    return cells.with_entries(ids)


def _measurements(
    cells: dict[str | int, Cells], table: StoredTable, request: Request
) -> dict[str, Any]:
    """A number declared missing is no missing time: 0 or 99 is an ordinary one."""
    _, words = numbers_and_words(declared_codes(request, "time"))
    times, values = blank_to_missing(cells.pop("time"), words), cells.pop("value")
    if request.date:
        times = join_times(blank_to_missing(cells.pop("date"), words), times, request)
    times = read_times(times, request)
    codes, words = numbers_and_words(declared_codes(request, "value"))
    values, factors = without_limits(blank_to_missing(values, words), request.detection_limit)
    values, units = _without_units(values, cells.pop("unit", None))
    times, values = parse_numbers([times, values], request.decimal, table.delimiter)
    if values.entries.dtype.kind not in "iufb":
        raise InputError(f"The column {values.name!r} holds no numbers; name the right --value.")
    if times.entries.dtype.kind in "iu":
        times = times.with_entries(times.entries.astype(np.float64))
    numbers = values.entries.astype(np.float64)
    numbers = numbers.mask(is_among(numbers, codes)) * factors
    return {"time": times.by_row(times.entries), "value": values.by_row(numbers.to_numpy())} | units


def _without_units(values: Cells, column: Cells | None) -> tuple[Cells, dict[str, Any]]:
    """The bare numbers, and each row's unit: the one in its cell, or else in its column."""
    units = {} if column is None else {"value_unit": _categories(column)}
    if not values.is_text:
        return values, units
    bare, written = (pd.Series(x, dtype="str") for x in split_units(pa.array(values.entries)))
    if written.isna().all():
        return values, units
    warn_of(
        [f"The units after the numbers were set aside: {', '.join(written.dropna().unique())}."]
    )
    in_column = pd.Series(units.get("value_unit"), dtype="str")
    by_row = pd.Series(values.by_row(written)).fillna(in_column)
    return values.with_entries(bare), {"value_unit": by_row.astype("category")}


def _labelled(cells: Cells, table: StoredTable) -> Cells:
    """With the value labels of SPSS or Stata in place of their codes."""
    if not (labels := table.value_labels.get(cells.name)):
        return cells
    codes = cells.entries.astype("str").str.removesuffix(".0")
    return cells.with_entries(cells.entries.map(labels).astype("str").fillna(codes))


def _characteristic(cells: Cells, name: str, table: StoredTable, request: Request) -> Cells:
    """Flags, numbers or categories. Digits that are long or padded with zeros are codes."""
    codes, words = numbers_and_words(declared := declared_codes(request, name))
    cells = blank_to_missing(cells, words)
    if cells.is_text:
        text = cells.entries
        is_code = matches(text, r"^(0\d+|\d{16,})$").any() and not matches(text, "[.,]").any()
        if is_any_number(cells).all() and not is_code:
            (cells,) = parse_numbers([cells], request.decimal, table.delimiter)
    is_declared = cells.entries.isin(declared) if cells.is_text else is_among(cells.entries, codes)
    if is_declared.any():
        message = (
            f"In the column {name!r}, codes of --na-values were read as missing (cells: "
            f"{cells.count(is_declared):,}). To keep a code to one column, write it like value=99."
        )
        warn_of([message])
    cells = _labelled(cells.with_entries(cells.entries.mask(is_declared)), table)
    is_flag = cells.entries.dtype.kind in "iuf" and cells.entries.dropna().isin([0, 1]).all()
    return cells.with_entries(cells.entries.astype("boolean")) if is_flag else cells


def _per_subject(cells: Cells, subjects: pd.Categorical) -> pd.Series:
    entries = _categories(cells)
    known = (entries.codes >= 0) & (subjects.codes >= 0)
    chosen = np.full(len(subjects.categories), -1)
    chosen[subjects.codes[known]] = entries.codes[known]
    if (chosen[subjects.codes[known]] != entries.codes[known]).any():
        raise InputError(
            f"The column {cells.name!r} varies within a subject; name one that does not."
        )
    return pd.Series(entries.categories).reindex(chosen).set_axis(subjects.categories)


def _require_one_row_each(frame: pd.DataFrame, layout: ColumnRoles) -> None:
    """Otherwise this is a long table with misnamed columns, of which some look like times."""
    keys = frame[frame.columns.intersection(["subject", "feature"])].dropna()
    features = layout.roles.get("feature", [])
    per_row = len(layout.roles["value"])
    most = max(map(features.count, set(features)), default=per_row)
    if len(keys) and keys.groupby(list(keys), observed=True).size().max() > most:
        raise InputError(
            "The header has a column for each time, but some subjects have several rows. Name the "
            "column that tells those apart with --feature, or name the --time and --value columns."
        )
