"""Results beyond a laboratory's detection limits, such as <0.5."""

import warnings

import pandas as pd
import pyarrow as pa

from psimf.core.errors import PsimfWarning
from psimf.reading.cells import Cells, matches
from psimf.reading.formats.values import split_limits

_TREATMENTS = {
    "limit": "read as the limit",
    "half": "read as half of a lower limit, or as an upper limit",
    "drop": "left out",
}


def without_limits(cells: Cells, treatment: str | None) -> tuple[Cells, pd.Series | float]:
    """The cells without their signs, and the factor by which to multiply each entry."""
    if not cells.is_text:
        return cells, 1.0
    bare, signs = (pd.Series(part, dtype="str") for part in split_limits(pa.array(cells.entries)))
    if not (is_beyond := signs.notna()).any():
        return cells, 1.0
    is_word, is_halved = is_beyond & bare.isna(), (signs == "<") & (treatment == "half")
    if treatment != "drop" and is_word.any():
        remedy = "Write the limit, like <0.5, or leave such values out with --detection-limit drop."
        raise cells.error(is_word, "is beyond a detection limit that it does not state", remedy)
    if treatment is None:
        raise cells.error(
            is_beyond,
            "is beyond a detection limit",
            "Choose --detection-limit limit (use the limit), half (half of a lower limit) or drop.",
        )
    if (is_negative := is_halved & matches(bare, "^[-\u2212]")).any():
        remedy = "Half of it would lie above it: choose --detection-limit limit or drop."
        raise cells.error(is_negative, "is below a negative limit", remedy)
    message = (
        f"Values beyond a detection limit were {_TREATMENTS[treatment]} "
        f"(cells: {cells.count(is_beyond):,}). If they are many, this alone can create a cluster; "
        "compare with another --detection-limit."
    )
    warnings.warn(PsimfWarning(message), stacklevel=1)
    if treatment == "drop":
        return cells.with_entries(bare.mask(is_beyond)), 1.0
    return cells.with_entries(bare), 1 - 0.5 * is_halved
