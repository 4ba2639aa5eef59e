"""What text cells mean: no value, a number with a decimal point or comma, or a detection limit."""

import re
from collections.abc import Sequence
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError

MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "\\n", "none", ".", "#null!")
# In a column of text, this leads a number that was stored as one: no decimal mark applies to it.
STORED = "\0"
PAIR, PAIR_PROBLEM = r"^\d{2,3} ?/ ?\d{2,3}($|[ (m])", "holds two numbers, as in 120/80"
PAIR_REMEDY = "Split each into two features, such as systolic_pressure and diastolic_pressure."
_SPECIAL_MISSING = r"\.[a-z_]"  # Stata's and SAS's .a to .z
_BELOW, _ABOVE = "<=?|=<|\u2264|less than|below", ">=?|=>|\u2265|greater than|above"
_UNSTATED_LIMIT = (
    rf"({_BELOW}|{_ABOVE}|[ab])\s*([lu]?lo[dq]|dl|ql)|[lu]lo[dq]|blq|n\.?d\.?|not? detect.*"
    r"|undetect.*|(below|above) .*"
)


def matching(text: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(text, pattern, ignore_case=True).fill_null(False)


def without_missing(text: pa.Array, codes: Sequence[str] = ()) -> pa.Array:
    """Make null what stands for no value."""
    words = "|".join(re.escape(word.strip()) for word in (*MISSING, *codes))
    is_missing = matching(text, f"^({words}|{_SPECIAL_MISSING})$")
    return pc.if_else(is_missing, None, text) if pc.any(is_missing).as_py() else text


def split_limits(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Split <0.2 into 0.2 and "<". A limit that is not stated, as in BLQ, has only the sign."""
    is_stated = matching(text, stated := rf"(?i)^(?:{_BELOW}|{_ABOVE})\s*([-+\x{{2212}}]?[.,]?\d)")
    is_beyond = pc.or_(is_stated, matching(text, f"^({_UNSTATED_LIMIT})$"))
    if not pc.any(is_beyond).as_py():
        return text, pa.nulls(len(text), pa.string())
    limits = pc.if_else(is_stated, pc.replace_substring_regex(text, stated, r"\1"), None)
    signs = pc.if_else(matching(text, f"^({_ABOVE}|a|ulo)"), ">", "<")
    return pc.if_else(is_beyond, limits, text), pc.if_else(is_beyond, signs, None)


def is_number(text: pa.Array, decimal: str) -> pa.Array:
    """Missing cells pass. Thousands may be grouped by the other mark, a space or an apostrophe."""
    group = f"[{grouping_mark(decimal)} '\u2019\u00a0\u202f]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    pattern = rf"^[-+\x{{2212}}]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"
    return pc.match_substring_regex(text, pattern).fill_null(True)


def grouping_mark(decimal: str) -> str:
    return "," if decimal == "." else "."


def decimal_mark(columns: Sequence[pa.Array], delimiter: str, remedy: str) -> str | None:
    """The mark that most of the numbers need, or None if they have no mark at all."""
    doubtful = "[.,]" if delimiter == ";" else r",|\..*\."
    if not any(pc.any(matching(text, doubtful)).as_py() for text in columns):
        return "." if any(pc.any(matching(text, r"\d\.\d")).as_py() for text in columns) else None
    marked = (text.filter(matching(text, "[.,]")).unique() for text in columns)
    numbers = pc.utf8_trim(pa.chunked_array(marked), " <>=\u2264\u2265")
    points, commas = (is_number(numbers, mark) for mark in ".,")
    if not pc.any(pc.or_(points, commas)).as_py():
        return None
    if points.equals(commas):
        raise InputError(
            "The numbers are ambiguous: the mark in 1,234 or 1.234 could be a decimal mark or "
            f"group thousands. {remedy}"
        )
    return "." if pc.sum(points).as_py() >= pc.sum(commas).as_py() else ","


def to_floats(text: pa.Array, decimal: str, is_stored: pa.Array) -> pa.Array:
    """Raises ArrowInvalid unless all are numbers, with this mark where they were not stored."""
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            return text.cast(pa.float64())
    if not pc.all(pc.or_(is_stored, is_number(text, decimal)).fill_null(True)).as_py():
        raise pa.ArrowInvalid
    bare = pc.replace_substring_regex(text, rf"[^-+\deE{decimal}\x{{2212}}]", "")
    bare = pc.replace_substring(pc.replace_substring(bare, ",", "."), "\u2212", "-")
    return pc.if_else(is_stored, text, bare).cast(pa.float64())
