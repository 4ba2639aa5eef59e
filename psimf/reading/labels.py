"""Names, and times written as labels: "Week 4", "24h", or the header "creatinine_day3"."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from psimf.core.errors import InputError

_SPELLINGS = {
    1 / 86400: "s sec secs second seconds",
    1 / 1440: "min mins minute minutes",
    1 / 24: "h hr hrs hour hours",
    1: "d day days pod",
    7: "w wk wks week weeks",
    365.25 / 12: "mo mos mon mth month months",
    365.25: "y yr yrs year years",
}
_DAYS = {word: days for days, words in _SPELLINGS.items() for word in words.split()}
# "m" could be minutes or months; the rest only count.
_UNITS = "|".join([*_DAYS, "m", "t", "tp", "time", "timepoint", "v", "visit", "wave", "x"])
_OF_TIME = {*_DAYS, "m", "t", "time"}
_NUMBER = r"(?P<sign>[-+]?)(?P<number>\d+(?:[.,]\d+)?)"
_BEFORE, _AFTER = r"(?P<before>|.*?[^a-z])", r"(?P<after>|[^a-z\d].*)"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_BEFORE}(?P<unit>{_UNITS})(?P<gap>[ _.#]*){_NUMBER}{_AFTER}",
        rf"(?P<before>.*?)(?P<gap>[ _]?){_NUMBER}(?:st|nd|rd|th)?[ _-]*(?P<unit>{_UNITS}){_AFTER}",
        rf"(?P<before>.*?)(?P<gap>[ _]?){_NUMBER}(?P<unit>)(?P<after>\D*)",
        rf"{_BEFORE}(?P<unit>baseline|base|bl)(?P<gap>)(?P<sign>)(?P<number>){_AFTER}",
    )
]
_LONGEST = 100
_DASH = re.compile(r" *[-\u2010-\u2014] +(?=\d)|[\u2010-\u2014]")
_EARLIER = re.compile(r"(^|[^a-z])(pre(op)?|before|prior|ago|minus|neg)($|[^a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Label:
    """`stem` is what stands around the time: in a header, the name of the feature."""

    stem: str
    unit: str
    number: float
    is_hyphenated: bool = False

    @property
    def is_baseline(self) -> bool:
        return self.unit == "baseline"


def normalised(name: object) -> str:
    """Headers match in any letter case, with spaces and underscores alike."""
    plain = unicodedata.normalize("NFKC", str(name))
    return " ".join(plain.replace("_", " ").replace("\ufeff", "").casefold().split())


def without_brackets(text: str) -> str:
    return re.sub(r"\s*[(\[][^(\[]*[)\]]\s*$", "", text)


def parse_label(text: str) -> Label | None:
    """Brackets hold a unit of the values, or the real time, as in "Visit 2 (Week 12)"."""
    text = _DASH.sub("-", text[:_LONGEST].strip()).replace("\u2212", " -").strip()
    bare = without_brackets(text)
    outer, inner = _label(bare), _label(text[len(bare) :].strip(" ()[]"))
    is_time = inner and not inner.stem and (inner.unit in _DAYS or inner.is_baseline)
    if outer and inner and is_time and outer.unit not in _DAYS:
        return replace(inner, stem=outer.stem)
    return outer or _label(text)


def _label(spelling: str) -> Label | None:
    found = next(filter(None, (form.fullmatch(spelling) for form in _FORMS)), None)
    if not found or re.fullmatch(r"[1-9]\d{0,2},\d{3}", found["number"]):  # 1,000 is ambiguous
        return None
    stem = " ".join(filter(None, (found[side].strip(" _.-:,()") for side in ("before", "after"))))
    if not found["number"] or spelling == "0":
        return Label(stem, "baseline", 0.0)
    number = float(found["sign"] + found["number"].replace(",", "."))
    is_hyphenated = found["sign"] == "-" and not found["gap"] and found.start("sign") > 0
    return Label(stem, found["unit"].lower(), number, is_hyphenated)


def label_times(labels: Sequence[Label], direction: str | None) -> tuple[list[float], str] | None:
    """The times and how they were read, or None if the units cannot be put on one scale.

    `direction` says whether labels such as D-7 lie "before" or "after" time 0.
    """
    counted = [label for label in labels if not label.is_baseline]
    units = {_DAYS.get(label.unit, label.unit) for label in counted}
    if not counted or (len(units) > 1 and not all(label.unit in _DAYS for label in counted)):
        return None
    numbers = _signed_numbers(labels, direction)
    scales = _DAYS if len(units) > 1 else {}
    times = [n * scales.get(one.unit, 1) + 0.0 for n, one in zip(numbers, labels, strict=True)]
    how = f"the times {min(times):g} to {max(times):g}" + (", in days" if scales else "")
    if len(counted) < len(labels) and units != {""}:
        how += ", with 0 as the baseline"
    return times, how


def _signed_numbers(labels: Sequence[Label], direction: str | None) -> list[float]:
    """A hyphen is a minus beside labels that have none, and only joins in day-0 or visit-1."""
    counted = [label for label in labels if not label.is_baseline]
    is_hyphenated = all(label.is_hyphenated for label in counted)
    has_zero = any(label.is_hyphenated and not label.number for label in counted)
    says_earlier = all(_EARLIER.search(label.stem) and label.number >= 0 for label in counted)
    if not (is_hyphenated or has_zero or says_earlier):
        return [label.number for label in labels]
    is_count = len(counted) == len(labels) and not any(one.unit in _OF_TIME for one in counted)
    if direction is None and not (is_count or (has_zero and not says_earlier)):
        raise InputError(
            "The time labels, like D-7 or 7 days before, could count back to time 0 or on from it. "
            "Say which with --time-labels before or --time-labels after."
        )
    return [abs(label.number) * (-1 if direction == "before" else 1) for label in labels]
