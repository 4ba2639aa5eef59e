"""Numbers written with a decimal point or a decimal comma."""

import re
import warnings
from collections.abc import Sequence
from functools import partial

import pandas as pd
import pyarrow as pa

from psimf.core.errors import InputError, PsimfWarning
from psimf.reading.cells import Cells, in_slices, matches

MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "\\n", "none", ".", "#null!")
_SPECIAL_MISSING = r"\.[a-z_]"  # Stata's and SAS's .a to .z


def blank_to_missing(cells: Cells, codes: Sequence[str] = ()) -> Cells:
    """Text that stands for no value becomes missing."""
    if not cells.is_text:
        return cells
    words = "|".join(re.escape(word.strip()) for word in (*MISSING, *codes))
    is_blank = matches(cells.entries, f"^({words}|{_SPECIAL_MISSING})$")
    return cells.with_entries(cells.entries.mask(is_blank)) if is_blank.any() else cells


def is_number(cells: Cells, decimal: str) -> pd.Series:
    """Missing cells pass. Thousands may be grouped by the other mark, a space or an apostrophe."""
    group = f"[{',' if decimal == '.' else '.'} '\u2019\u00a0\u202f]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    pattern = rf"[-+{chr(0x2212)}]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?"
    return cells.entries.isna() | cells.is_stored_number | cells.entries.str.fullmatch(pattern)


def is_any_number(cells: Cells) -> pd.Series:
    fits = is_number(cells, ".")
    if fits.all() or not cells.entries.str.contains("[.,]").any():
        return fits
    return fits | is_number(cells, ",")


def parse_numbers(columns: Sequence[Cells], decimal: str | None, delimiter: str) -> list[Cells]:
    """Read the columns of text with one decimal mark, which they must settle if it is not given."""
    texts = [cells for cells in columns if cells.is_text]
    marks = [decimal] if decimal else [".", ","]
    possible = [mark for mark in marks if all(is_number(cells, mark).all() for cells in texts)]
    if not possible:
        raise _not_numbers(texts, marks)
    if len(possible) > 1 and _count_with(texts, "[.,]" if delimiter == ";" else ","):
        raise InputError(
            "The numbers are ambiguous: the mark in 1,234 or 1.234 could be a decimal mark or "
            "group thousands. Say which with --decimal . or --decimal ,"
        )
    other = "," if possible[0] == "." else "."
    if count := _count_with(texts, f"[{other}]"):
        message = f"The mark {other!r} was read as grouping thousands (cells with it: {count:,})."
        warnings.warn(PsimfWarning(message), stacklevel=1)
    return [_parsed(cells, possible[0]) if cells.is_text else cells for cells in columns]


def _count_with(columns: Sequence[Cells], mark: str) -> int:
    return sum(c.count(c.entries.str.contains(mark) & ~c.is_stored_number) for c in columns)


def _not_numbers(columns: Sequence[Cells], marks: Sequence[str]) -> InputError:
    for cells in columns:
        if not (fits := is_any_number(cells)).all():
            remedy = "Correct or empty those cells, or declare them missing with --na-values."
            return cells.error(~fits, "is not a number", remedy)
    mark = min(marks, key=lambda mark: sum(c.count(~is_number(c, mark)) for c in columns))
    cells = next(cells for cells in columns if not is_number(cells, mark).all())
    problem = f"is not a number with the decimal mark {mark!r}"
    return cells.error(~is_number(cells, mark), problem, "Write all numbers with one mark.")


def _parsed(cells: Cells, decimal: str) -> Cells:
    text = cells.entries
    if decimal == "," and cells.is_stored_number.any():
        text = text.mask(cells.is_stored_number, text.str.replace(".", ","))
    return cells.with_entries(in_slices(partial(_floats, decimal=decimal), text))


def _floats(text: pd.Series, decimal: str) -> pd.Series:
    if decimal == ",":
        text = text.str.replace(".", "").str.replace(",", ".")
    try:
        numbers = pa.array(text).cast(pa.float64())
    except pa.ArrowInvalid:
        text = text.str.replace("\u2212", "-").str.replace(
            r"[, '\x{2019}\x{a0}\x{202f}]", "", regex=True
        )
        numbers = pa.array(text).cast(pa.float64())
    return pd.Series(numbers.to_numpy(zero_copy_only=False), text.index)
