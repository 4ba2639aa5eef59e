"""Numbers written with a decimal point or a decimal comma."""

import warnings

import pandas as pd

from psimf.core.errors import InputError, PsimfWarning

_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", ".")


def blank_to_missing(cells: pd.Series) -> pd.Series:
    return cells.mask(cells.str.lower().isin(_MISSING))


def is_number(cells: pd.Series, decimal: str) -> pd.Series:
    """Missing cells pass. Thousands may be grouped by the other mark, a space or an apostrophe."""
    group = f"[{',' if decimal == '.' else '.'} '\u2019\u00a0\u202f]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    pattern = rf"[-+{chr(0x2212)}]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?"
    return cells.isna() | cells.str.fullmatch(pattern)


def parse_numbers(columns: list[pd.Series], decimal: str | None, delimiter: str) -> list[pd.Series]:
    """Read the columns with one decimal mark, which the cells must settle if it is not given."""
    cells = pd.concat(columns)
    fits = {mark: is_number(cells, mark) for mark in ([decimal] if decimal else ".,")}
    possible = [mark for mark in fits if fits[mark].all()]
    if not possible:
        likeliest = max(fits, key=lambda mark: fits[mark].sum())
        column = next(column for column in columns if not is_number(column, likeliest).all())
        lines = column.index[~is_number(column, likeliest)]
        raise InputError(
            f"The column {column.name!r} is not a number with the decimal mark {likeliest!r} on "
            f"line {lines[0]} (such lines: {len(lines):,}). Correct or empty those cells."
        )
    if len(possible) > 1 and cells.str.contains("[.,]" if delimiter == ";" else ",").any():
        raise InputError(
            "The numbers are ambiguous: the mark in 1,234 or 1.234 could be a decimal mark or "
            "group thousands. Say which with --decimal . or --decimal ,"
        )
    other = "," if possible[0] == "." else "."
    if count := cells.str.contains(other, regex=False).sum():
        message = f"The mark {other!r} was read as grouping thousands (cells with it: {count:,})."
        warnings.warn(PsimfWarning(message), stacklevel=1)
    return [_parsed(column, possible[0]) for column in columns]


def _parsed(cells: pd.Series, decimal: str) -> pd.Series:
    cells = cells.str.replace("\u2212", "-").str.replace(rf"[^-+\deE{decimal}]", "", regex=True)
    return cells.str.replace(",", ".").astype("float64")
