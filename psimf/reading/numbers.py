"""Columns of text as numbers, with one decimal mark."""

import warnings
from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from psimf.core.errors import PsimfWarning
from psimf.reading.cells import Cells, in_slices, matches
from psimf.reading.formats import values


def blank_to_missing(cells: Cells, codes: Sequence[str] = ()) -> Cells:
    """Text that stands for no value becomes missing."""
    if not cells.is_text:
        return cells
    text = values.without_missing(pa.array(cells.entries), codes)
    return cells.with_entries(pd.Series(text, dtype="str"))


def is_number(cells: Cells, decimal: str) -> pd.Series:
    return values.is_number(cells.written, decimal).to_pandas()


def is_any_number(cells: Cells) -> pd.Series:
    fits = is_number(cells, ".")
    return fits if fits.all() else fits | is_number(cells, ",")


def parse_numbers(columns: Sequence[Cells], decimal: str | None, delimiter: str) -> list[Cells]:
    """Read the columns of text with one decimal mark, which they must settle if it is not given."""
    texts = [cells.written for cells in columns if cells.is_text]
    remedy = "Say which with --decimal . or --decimal ,"
    decimal = decimal or values.decimal_mark(texts, delimiter, remedy) or "."
    return [_parsed(cells, decimal) if cells.is_text else cells for cells in columns]


def _parsed(cells: Cells, decimal: str) -> Cells:
    if not (fits := is_number(cells, decimal)).all():
        if (is_pair := matches(cells.entries, values.PAIR)).any():
            raise cells.error(is_pair, f"{values.PAIR_PROBLEM},", values.PAIR_REMEDY)
        if (is_word := ~is_any_number(cells)).any():
            remedy = "Correct or empty those cells, or declare them missing with --na-values."
            raise cells.error(is_word, "is not a number", remedy)
        problem = f"is not a number with the decimal mark {decimal!r}"
        raise cells.error(~fits, problem, "Write all numbers with one mark.")
    mark, is_stored = values.grouping_mark(decimal), cells.is_stored_number
    if count := cells.count(matches(cells.entries, f"[{mark}]") & ~is_stored):
        message = f"The mark {mark!r} was read as grouping thousands (cells with it: {count:,})."
        warnings.warn(PsimfWarning(message), stacklevel=1)

    def floats(text: pd.Series) -> pd.Series:
        numbers = values.to_floats(pa.array(text), decimal, pa.array(is_stored[text.index]))
        return pd.Series(numbers.to_numpy(zero_copy_only=False), text.index)

    return cells.with_entries(in_slices(floats, cells.entries))
