"""The page's sections on the continuum, the classes and prediction. They assume no database."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from markupsafe import Markup

from psimf.analysis.summaries.classes import ClassesResult
from psimf.analysis.summaries.prediction import Prognosis
from psimf.report import description_words as wording
from psimf.report.page import Page, Section
from psimf.verdict.continuum import Continuum

_Entry = TypeVar("_Entry", ClassesResult, Prognosis)


def numbered(entries: Sequence[_Entry]) -> Iterator[tuple[str, _Entry]]:
    """Give each entry the end of its figures' keys, such as "S1/2" for the second of S1."""
    counts: Counter[str] = Counter()
    for entry in entries:
        counts[entry.combination] += 1
        yield f"{entry.combination}/{counts[entry.combination]}", entry


def lead(page: Page, name: str, continuum: Continuum) -> Markup:
    """The sentence and the picture that open a page."""
    return page.fill("lead", name=name, continuum=continuum)


def continuum_section(
    page: Page, continua: Mapping[str, Continuum], leading: str | None = None
) -> Section:
    """The picture of the one that is `leading` the page is not repeated."""
    described = {name: own for name, own in continua.items() if own.axes}
    title = "How patients differ"
    return page.section("continuum", "Axes", title, continua=described, leading=leading)


def classes_section(page: Page, judged: Sequence[ClassesResult]) -> Section:
    title, entries = "Are the classes separate?", list(numbered(judged))
    return page.section("classes", "Classes", title, judged=entries, wording=wording)


def prediction_section(
    page: Page, found: Sequence[Prognosis], continua: Mapping[str, Continuum], design: str
) -> Section:
    """`design` says from when outcomes count, and among whom."""
    return page.section(
        "prediction",
        "Risk",
        "The risk along the axes",
        found=list(numbered(found)),
        continua=continua,
        design=design,
        wording=wording,
    )
