"""Results beyond a laboratory's detection limits, such as <0.5."""

import warnings

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import PsimfWarning
from psimf.reading.cells import Cells, matches

_BELOW, _ABOVE = "<=?|=<|\u2264|less than|below", ">=?|=>|\u2265|greater than|above"
_SIGN = rf"(?i)^({_BELOW}|{_ABOVE})\s*"
_NAME = r"[lu]?lo[dq]|dl|ql"
_WORDS = (
    rf"({_BELOW}|{_ABOVE}|[ab])\s*({_NAME})|[lu]lo[dq]|blq|n\.?d\.?|not? detect.*|undetect.*"
    r"|(below|above) .*"
)
_TREATMENTS = {
    "limit": "read as the limit",
    "half": "read as half of a lower limit, or as an upper limit",
    "drop": "left out",
}


def without_limits(cells: Cells, treatment: str | None) -> tuple[Cells, pd.Series | float]:
    """The cells without their signs, and the factor by which to multiply each entry."""
    if not cells.is_text:
        return cells, 1.0
    text = cells.entries
    has_limit = matches(text, rf"{_SIGN}[-+\x{{2212}}]?[.,]?\d")
    is_word = matches(text, f"^({_WORDS})$") & ~has_limit
    if not (is_beyond := has_limit | is_word).any():
        return cells, 1.0
    if treatment != "drop" and is_word.any():
        remedy = "Write the limit, like <0.5, or leave such values out with --detection-limit drop."
        raise cells.error(is_word, "is beyond a detection limit that it does not state", remedy)
    if treatment is None:
        raise cells.error(
            has_limit,
            "is beyond a detection limit",
            "Choose --detection-limit limit (use the limit), half (half of a lower limit) or drop.",
        )
    is_negative = matches(text, rf"^({_BELOW})\s*[-\x{{2212}}]")
    if treatment == "half" and is_negative.any():
        remedy = "Half of it would lie above it: choose --detection-limit limit or drop."
        raise cells.error(is_negative, "is below a negative limit", remedy)
    message = (
        f"Values beyond a detection limit were {_TREATMENTS[treatment]} "
        f"(cells: {cells.count(is_beyond):,}). If they are many, this alone can create a cluster; "
        "compare with another --detection-limit."
    )
    warnings.warn(PsimfWarning(message), stacklevel=1)
    if treatment == "drop":
        return cells.with_entries(text.mask(is_beyond)), 1.0
    is_halved = matches(text, f"^({_BELOW})") & (treatment == "half")
    bare = pd.Series(pc.replace_substring_regex(pa.array(text), _SIGN, ""), dtype="str")
    return cells.with_entries(bare), 1 - 0.5 * is_halved
