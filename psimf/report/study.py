"""report.html of a study of the workflow: its sections, in order."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from markupsafe import Markup

from psimf.analysis.checks import CHECKS
from psimf.analysis.summaries.cohort import Groups, Selection
from psimf.analysis.summaries.described import Described
from psimf.analysis.summaries.outcomes import Design
from psimf.analysis.summaries.paper import Checks, PaperTest
from psimf.analysis.summaries.prediction import Prognosis
from psimf.analysis.summaries.verdicts import Detectable, Replication, VerdictResult
from psimf.cohort.criteria import is_staged
from psimf.cohort.labs import feature_labels
from psimf.cohort.stays import strata_in
from psimf.cohort.steps import Settings
from psimf.core.formatting import listed
from psimf.report import descriptions, replication
from psimf.report.cohort_methods import feature_names
from psimf.report.description_methods import description_methods
from psimf.report.methods import covariate_names, methods_text
from psimf.report.page import Page
from psimf.report.paper import answer
from psimf.report.provenance import provenance
from psimf.report.stages import stage_key


@dataclass(frozen=True)
class Study:
    selection: Selection
    groups: Groups
    described: Described
    prognoses: list[Prognosis]
    tests: list[PaperTest]
    verdicts: list[VerdictResult]
    comparisons: list[Replication]
    checks: Checks
    detectable: list[Detectable]


class _Framing(NamedTuple):
    """What the way of forming strata puts on the page: `scope` starts a sentence."""

    title: str
    scope: str
    footnote: str


def _framing(settings: Settings, n_strata: int) -> _Framing:
    if is_staged(settings["staging"]):
        return _Framing(
            "Are the kidney injury subtypes real?",
            "For each stage of acute kidney injury, or mix of stages, this report",
            "A mix of stages can show subtypes that are just its stages. "
            + stage_key(settings["staging"]),
        )
    footnote = "A mix of strata can show subtypes that are just its strata." * (n_strata > 1)
    return _Framing(f"Are there subtypes of {feature_names(settings)}?", "This report", footnote)


def render_study(page: Page, study: Study, settings: Settings, notices: Sequence[str]) -> str:
    """`notices` are about the settings."""
    alpha, staging, comparisons = (
        settings["method"]["alpha"],
        settings["staging"],
        study.comparisons,
    )
    results = vars(study.checks) | {"detectable": study.detectable}
    run, not_run = (
        [name for name in CHECKS if bool(results[name]) == has] for has in (True, False)
    )
    answers = [answer(test, alpha, study.checks, page.words) for test in study.tests]
    variants = {name: _changes(changes) for name, changes in settings["sensitivity"].items()}
    landmark = (
        f"The curves run to day {staging['window_hours'] / 24:g}, and outcomes count from day "
        f"{Design.of(settings).landmark:g}, among the stays still alive; outcomes in hospital "
        "count among those still there."
    )
    framing = _framing(settings, len(study.groups.strata))
    criteria = [(stage, listed(names), n) for stage, names, n in study.selection.stage_criteria]
    mixed = [row for row in study.groups.by_stratum if len(row.cells) > 1]
    continua, judged, prognoses = study.described.continua, study.described.judged, study.prognoses
    has_ratios = any(row.ratio_adjusted is not None for row in study.groups.outcomes.rows)
    *methods, version = methods_text(
        settings, page.dataset, run, study.verdicts, comparisons, has_ratios
    )
    leading = max(study.verdicts, key=lambda own: (own.has_subtypes, own.finding.n))
    sections = [
        page.answers(study.verdicts, answers, study.detectable, comparisons, framing.footnote),
        *([page.why(study.verdicts)] if any(own.evidence for own in study.verdicts) else []),
        *(
            [descriptions.continuum_section(page, continua, leading.combination)]
            if continua
            else []
        ),
        *([descriptions.classes_section(page, judged)] if judged else []),
        page.table1(study.tests, answers, alpha),
        *([page.replication(comparisons)] if comparisons else []),
        page.outcomes(study.groups.outcomes, landmark, covariate_names(settings, page.words)),
        *(
            [descriptions.prediction_section(page, prognoses, continua, landmark)]
            if prognoses
            else []
        ),
        page.section(
            "cohort", "Cohort", selection=study.selection, criteria=criteria, staging=staging
        ),
        page.section("curves", "Curves"),
        page.trust(study.tests, study.checks, alpha, variants),
        page.section(
            "who",
            "Who the groups are",
            groups=study.groups,
            mixed=mixed,
            staging=staging,
            headings=_headings(settings),
            has_creatinine="creatinine" in settings["features"],
        ),
        page.methods([*methods, *description_methods(continua, judged, prognoses), version]),
        page.section(
            "provenance",
            "Provenance",
            versions=provenance(settings, page.dataset)["versions"],
            settings=json.dumps(settings, indent=1),
        ),
    ]
    introduction = _lead(page, study, leading) + page.fill(
        "study", scope=framing.scope, features=feature_names(settings), run=run, not_run=not_run
    )
    cautions = [*notices, *replication.cautions(comparisons)]
    return page.render(framing.title, introduction, sections, cautions)


def _lead(page: Page, study: Study, verdict: VerdictResult) -> Markup:
    """Open the page with a sentence and a picture of one combination."""
    continuum = study.described.continua.get(verdict.combination)
    return page.fill(
        "study_lead",
        verdict=verdict,
        continuum=continuum and descriptions.lead(page, verdict.combination, continuum),
        is_mixed=len(strata_in(verdict.combination, study.groups.strata)) > 1,
        is_one_of_several=len(study.verdicts) > 1,
    )


def _headings(settings: Settings) -> dict[str, str]:
    """Head each column that can describe a group."""
    first = feature_labels(settings)[0]
    return {
        "age": "Age (years)",
        "female": "Female",
        "baseline_creatinine": "Baseline creatinine (mg/dL)",
        "peak_creatinine": "Peak creatinine (mg/dL)",
        "first_value": f"{first}, first value",
        "icu_days": "ICU days",
        "died_in_hospital": "Died in hospital",
    }


def _changes(overrides: Settings) -> str:
    """Word a variant's settings. It may set a whole list, such as the features."""
    return "; ".join(
        "; ".join(f"{section}.{name} = {json.dumps(value)}" for name, value in values.items())
        if isinstance(values, Mapping)
        else f"{section} = {json.dumps(values)}"
        for section, values in overrides.items()
    )
