"""What text cells mean: no value, a number, a detection limit, a unit or a time zone."""

import re
import unicodedata
from collections.abc import Collection, Sequence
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
_PREFIXED = "[kdcmunpf]?(?:g|l|m|mol|eq|osm|osmol|iu|u|pa|kat|cal|s)|mcg|mcl|mcmol|gm|cc"
_PLAIN = (
    "mm ?hg|cm ?h2o|torr|bpm|beats|breaths|insp|min|h|hr|hours?|sec|seconds?|d|days?|lbs?|oz|"
    "in|inch(?:es)?|ft|pounds?|(?:kilo|milli)?grams?|(?:centi)?met(?:er|re)s?|cells|copies|"
    r"points?|units?|percent|%|fraction|ratio|k|x? ?10[\^*e]?\d+|1"
)
_TEMPERATURE = "(?:[\u00b0\u00ba] ?|deg(?:rees?)?\\.? ?)?(?:[cf]|cel|celsius|fahrenheit)"
_TERM = rf"(?:1\.73 ?|\d+ ?)?(?:{_PREFIXED}|{_PLAIN})\^?[23\x{{b2}}\x{{b3}}]?"
_UNIT = rf"{_TEMPERATURE}|(?:{_TERM})?(?: ?/ ?{_TERM})+|{_TERM}"
_MICRO = r"[\x{b5}\x{3bc}]"
_LIMIT = r"(?:[<>\x{2264}\x{2265}]=? ?)?"
_RESULT = (
    "^(?P<number>"
    + _LIMIT
    + r"[-+\x{2212}]?[.,]?\d(?:[\d.,]*\d)?) ?(?P<unit>(?:[^\d\s.,]|\b10[\^*]).*)$"
)
_SPELLINGS = {
    r"[\u00b5\u03bc]|mc(?=[glm])": "u",
    r"[\u00b0\s\[\]_]": "",
    r"^deg(rees?)?\.?|^o(?=[cf]$)|(?<=c)el(sius)?$|(?<=f)ahrenheit$": "",
    r"iu/": "u/",
    r"^percent$": "%",
    r"^torr$": "mmhg",
    r"^(x?10[\^*e]?3|k)/(ul|mm3)$|^x?10[\^*e]?9/l$": "k/ul",
    r"^ug/ml$": "mg/l",
    r"^ng/ml$": "ug/l",
    r"^pg/ml$": "ng/l",
    r"^(bpm|(beats|breaths|insp|1)/min)$": "/min",
}
_HOURS = {
    **dict(Z=0, UTC=0, GMT=0, WET=0, WEST=1, BST=1, IST=1, CET=1, CEST=2, MEZ=1, MESZ=2, EET=2),
    **dict(EEST=3, MSK=3, SAST=2, SGT=8, HKT=8, JST=9, KST=9, AWST=8, ACST=9.5, ACDT=10.5),
    **dict(AEST=10, AEDT=11, NZST=12, NZDT=13, NST=-3.5, NDT=-2.5, AST=-4, ADT=-3, EST=-5),
    **dict(EDT=-4, CST=-6, CDT=-5, MST=-7, MDT=-6, PST=-8, PDT=-7, AKST=-9, AKDT=-8, HST=-10),
}
# These also stand for India, China and Arabia, which have no summer time to go with them.
_SURE_BESIDE = {"IST": "GMT", "CST": "CDT", "AST": "ADT"}
LIMIT_TREATMENTS = {
    "limit": "read as the limit",
    "half": "read as half of a lower limit, or as an upper limit",
    "drop": "left out",
}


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


def is_unit(text: pa.Array) -> pa.Array:
    """A column called "unit" may name wards, and a letter after a result may be a flag."""
    plain = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), _MICRO, "u")
    plain = pc.replace_substring_regex(plain, r"[\[\]_]", "")
    is_known = pc.match_substring_regex(plain, f"^(?:{_UNIT})$", ignore_case=True)
    is_other = pc.match_substring_regex(plain, r"^(?:[ABDEG-TV-Z]|k|\d+|/\d+)$")
    return pc.and_not(is_known, is_other).fill_null(False)


def split_units(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Split "104 mmHg" into "104" and "mmHg". Other cells stay whole, and have no unit."""
    if not pc.any(pc.match_substring_regex(text, r"\d ?[^-+\d\s.,eE]")).as_py():
        return text, pa.nulls(len(text), text.type)
    numbers, units = pc.extract_regex(text, _RESULT).flatten()
    has_unit = pc.and_not(is_unit(units), matching(text, PAIR))
    return pc.if_else(has_unit, numbers, text), pc.if_else(has_unit, units, None)


def one_spelling(unit: str) -> str:
    """Spell alike what is written in several ways, such as C, degC and Celsius."""
    unit = unicodedata.normalize("NFKC", unit).casefold()
    for pattern, replacement in _SPELLINGS.items():
        unit = re.sub(pattern, replacement, unit)
    return unit


def zone_minutes(zone: str) -> int:
    """Minutes ahead of UTC; 0 if the zone is unknown."""
    if offset := _offset(zone):
        return int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3] or 0))
    return round(60 * _HOURS.get(zone.upper(), 0))


def unknown_zones(zones: Collection[str]) -> list[str]:
    """List those whose offset is needed and not known. That of an only zone is not needed."""
    names = {zone.upper() for zone in zones}
    return sorted(
        name
        for name in names
        if len(names) > 1
        and not _offset(name)
        and (name not in _HOURS or _SURE_BESIDE.get(name, name) not in names)
    )


def _offset(zone: str) -> re.Match[str] | None:
    return re.fullmatch(r"(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?", zone.upper())
