"""The codes for a missing value that the user declares, for all columns or as COLUMN=CODE."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from psimf.core.errors import InputError
from psimf.reading.labels import normalised
from psimf.reading.request import Request

_FOR_ONE_COLUMN = re.compile(r"(\w[^=]*)=(.+)")


def declared_codes(request: Request, column: str) -> list[str]:
    """The codes that hold for one of the extras, or for "value" or "time"."""
    known = {normalised(name): name for name in ("value", *request.extras)}
    if len(request.values) == 1:
        known.setdefault(normalised(request.values[0]), "value")
    codes = []
    for code in request.na_values:
        if not (found := _FOR_ONE_COLUMN.fullmatch(code)):
            codes.append(code)
        elif normalised(found[1]) not in known:
            choices = ", ".join(dict.fromkeys(known.values()))
            raise InputError(f"In --na-values, {found[1]!r} is none of: {choices}.")
        elif known[normalised(found[1])] == column:
            codes.append(found[2])
    return codes


def numbers_and_words(codes: Sequence[str]) -> tuple[list[float], list[str]]:
    numbers = {}
    for code in codes:
        with suppress(ValueError):
            numbers[code] = float(code.replace(",", ".").replace("\u2212", "-"))
    return list(numbers.values()), [code for code in codes if code not in numbers]


def is_among(numbers: pd.Series, codes: Sequence[float]) -> pd.Series:
    """A file of 4-byte floats holds 999.9 only to that precision."""
    with np.errstate(over="ignore"):
        return numbers.isin([*codes, *np.array(codes, np.float32).astype(np.float64)])
