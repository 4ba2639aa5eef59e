"""report.html of the workflow's study of kidney injury: its sections, in order."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from psimf.analysis.checks import CHECKS
from psimf.analysis.summaries.cohort import Groups, Selection
from psimf.analysis.summaries.paper import Checks, PaperTest
from psimf.analysis.summaries.verdicts import Detectable, Replication, VerdictResult
from psimf.cohort.steps import Settings
from psimf.report import replication
from psimf.report.cohort_methods import feature_names
from psimf.report.labels import listed
from psimf.report.methods import methods_text
from psimf.report.page import Page
from psimf.report.paper import answer
from psimf.report.provenance import provenance
from psimf.report.stages import stage_key


@dataclass(frozen=True)
class Study:
    selection: Selection
    groups: Groups
    tests: list[PaperTest]
    verdicts: list[VerdictResult]
    comparisons: list[Replication]
    checks: Checks
    detectable: list[Detectable]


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
        f"The curves run to day {staging['window_hours'] / 24:g}, so outcomes count from then, "
        "among the stays still alive; outcomes in hospital count among those still there."
    )
    footnote = f"A mix of stages can show subtypes that are just its stages. {stage_key(staging)}"
    criteria = [(stage, listed(names), n) for stage, names, n in study.selection.stage_criteria]
    mixed = [row for row in study.groups.by_stratum if len(row.cells) > 1]
    sections = [
        page.answers(study.verdicts, answers, study.detectable, comparisons, footnote),
        page.why(study.verdicts),
        page.table1(study.tests, answers, alpha),
        *([page.replication(comparisons)] if comparisons else []),
        page.outcomes(study.groups.outcomes, landmark, "age, sex, stage and baseline creatinine"),
        page.section(
            "cohort", "Cohort", selection=study.selection, criteria=criteria, staging=staging
        ),
        page.section("curves", "Curves"),
        page.trust(study.tests, study.checks, alpha, variants),
        page.section(
            "who", "Who the groups are", groups=study.groups, mixed=mixed, staging=staging
        ),
        page.methods(methods_text(settings, page.dataset, run, study.verdicts, comparisons)),
        page.section(
            "provenance",
            "Provenance",
            versions=provenance(settings, page.dataset)["versions"],
            settings=json.dumps(settings, indent=1),
        ),
    ]
    introduction = page.fill("study", features=feature_names(settings), run=run, not_run=not_run)
    cautions = [*notices, *replication.cautions(comparisons)]
    return page.render("Are the kidney injury subtypes real?", introduction, sections, cautions)


def _changes(overrides: Settings) -> str:
    """Word a variant's settings. It may set a whole list, such as the features."""
    return "; ".join(
        "; ".join(f"{section}.{name} = {json.dumps(value)}" for name, value in values.items())
        if isinstance(values, Mapping)
        else f"{section} = {json.dumps(values)}"
        for section, values in overrides.items()
    )
