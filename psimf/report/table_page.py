"""The page of `psimf test --report`: its sections, in order."""

from collections.abc import Mapping
from dataclasses import dataclass

from markupsafe import Markup

from psimf.analysis.summaries.classes import ClassesResult
from psimf.analysis.summaries.paper import Checks, PaperTest
from psimf.analysis.summaries.prediction import Prognosis
from psimf.analysis.summaries.verdicts import Detectable, VerdictResult
from psimf.core.privacy import SMALLEST_GROUP, is_few, masked_count
from psimf.report import descriptions, paper
from psimf.report.description_methods import description_methods
from psimf.report.page import Page, Section
from psimf.report.verdicts import detectable_sentence
from psimf.verdict.continuum import Continuum


@dataclass(frozen=True)
class TableResults:
    """What was not asked for, or failed, is None or empty. `methods` are those of both answers."""

    verdict: VerdictResult | None
    detectable: Detectable | None
    left_out: Mapping[str, int]
    continua: dict[str, Continuum]
    judged: list[ClassesResult]
    prognoses: list[Prognosis]
    test: PaperTest | None
    checks: Checks
    alpha: float
    methods: list[str]


def render_table_page(page: Page, results: TableResults, cautions: list[str]) -> str:
    verdicts, continua = [*filter(None, [results.verdict])], results.continua
    divided = [own for own in verdicts if own.has_subtypes]
    leading = None if divided else next(iter(continua), None)
    sections = [_verdict_section(page, results)]
    if any(own.axes for own in continua.values()):
        sections.append(descriptions.continuum_section(page, continua, leading))
    if results.judged:
        sections.append(descriptions.classes_section(page, results.judged))
    if results.prognoses:
        sections.append(descriptions.prediction_section(page, results.prognoses, continua, ""))
    if any(own.evidence for own in verdicts):
        sections.append(page.why(verdicts))
    more = description_methods(continua, results.judged, results.prognoses)
    first, *rest = results.methods
    sections += [_paper_section(page, results), page.methods([first, *more, *rest])]
    introduction = descriptions.lead(page, leading, continua[leading]) if leading else Markup()
    for own in divided:
        introduction = page.fill("table_subtypes", verdict=own)
    introduction += Markup(
        '<p class="soft">Data: {}. The page holds no subject\'s row.</p>'
    ).format(page.dataset.label)
    return page.render("Are there subtypes?", introduction, sections, cautions)


def _verdict_section(page: Page, results: TableResults) -> Section:
    counts = results.left_out.items()
    return page.section(
        "table_verdict",
        "Verdict",
        "Our verdict",
        verdict=results.verdict,
        missed=results.detectable and detectable_sentence(results.detectable),
        left_out=[f"{masked_count(n)} {why.replace('_', ' ')}" for why, n in counts if n],
    )


def _paper_section(page: Page, results: TableResults) -> Section:
    test, reason = results.test, "There is no p-value; psimf printed the reason."
    if test and any(map(is_few, test.cluster_sizes)):
        test, reason = None, f"Not shown, as a cluster has fewer than {SMALLEST_GROUP} subjects."
    return page.section(
        "table_paper",
        "The paper's test",
        answer=test and paper.answer(test, results.alpha, results.checks, page.words),
        table1=test and paper.table1([test], page.dataset, page.words),
        reason=reason,
    )
