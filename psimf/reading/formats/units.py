"""Units of measurement, as they are written in a column of their own or after a number."""

import re
import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from psimf.reading.formats.values import PAIR, matching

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
