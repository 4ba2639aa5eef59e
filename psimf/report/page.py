"""An offline page as a list of sections, built from aggregates alone.

The sections here assume no database and no staging. A study adds its own among them.
"""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from psimf.analysis.summaries.cohort import Dataset
from psimf.analysis.summaries.outcomes import Outcomes
from psimf.analysis.summaries.paper import Checks, PaperTest
from psimf.analysis.summaries.verdicts import Detectable, Replication, VerdictResult
from psimf.report import outcomes, paper, replication, verdicts
from psimf.report.labels import Words
from psimf.report.tables import Table
from psimf.verdict.words import headline

_PIXELS_PER_REM = 41.5


@dataclass(frozen=True)
class Section:
    """`name` is the anchor, and `label` the link to it."""

    name: str
    label: str
    title: str
    body: Markup


@dataclass(frozen=True)
class Page:
    """`figures` holds PNG images by name, such as "survival" or "subtypes/S1"."""

    dataset: Dataset
    words: Words = field(default_factory=Words)
    figures: Mapping[str, bytes] = field(default_factory=dict)

    def render(
        self, title: str, introduction: Markup, sections: list[Section], cautions: list[str]
    ) -> str:
        """Write the whole page. The dataset's own cautions head it too."""
        return self.fill(
            "page", title=title, introduction=introduction, sections=sections, cautions=cautions
        )

    def fill(self, template: str, **content: object) -> Markup:
        environment = Environment(
            loader=PackageLoader("psimf.report"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["base64"] = lambda png: base64.b64encode(png).decode()
        # A PNG's header has its width. A narrow figure keeps the scale of a wide one.
        environment.filters["width"] = lambda png: int.from_bytes(png[16:20]) / _PIXELS_PER_REM
        environment.globals |= dict(
            vars(self),
            Table=Table,
            subjects=self.words.subjects,
            strata=(self.words.strata, "combination", ""),
            headline=lambda verdict: headline(verdict.finding),
            replication=replication,
        )
        return Markup(environment.get_template(f"{template}.html.j2").render(content))

    def section(self, name: str, label: str, title: str = "", /, **content: object) -> Section:
        """Fill the template of that name."""
        return Section(name, label, title or label, self.fill(name, **content))

    def answers(
        self,
        found: Sequence[VerdictResult],
        answers: Sequence[paper.Answer] = (),
        detectable: Sequence[Detectable] = (),
        comparisons: Sequence[Replication] = (),
        footnote: str = "",
    ) -> Section:
        """Our verdicts, each with the paper's answer and any replication beside it."""
        return self.section(
            "answers",
            "Answers",
            "Our verdict: are there subtypes?",
            verdicts=found,
            answers=answers,
            missed={
                own.verdict.combination: verdicts.detectable_sentence(own) for own in detectable
            },
            comparisons=comparisons,
            footnote=footnote,
        )

    def why(self, found: Sequence[VerdictResult]) -> Section:
        return self.section("why", "Why", verdicts=found)

    def table1(
        self, tests: Sequence[PaperTest], answers: Sequence[paper.Answer], alpha: float
    ) -> Section:
        return self.section(
            "table1",
            "Table 1",
            "Table 1: the paper's test",
            table1=paper.table1(tests, self.dataset, self.words),
            answers=answers,
            alpha=alpha,
            splits=[split for test in tests for split in test.splits],
        )

    def trust(
        self, tests: Sequence[PaperTest], checks: Checks, alpha: float, variants: Mapping[str, str]
    ) -> Section:
        """`variants` says what each variant of the settings changes."""
        title = "How far the paper's p-values can be trusted"
        return self.section(
            "trust", "Trust", title, tests=tests, checks=checks, alpha=alpha, variants=variants
        )

    def replication(self, comparisons: Sequence[Replication]) -> Section:
        both = outcomes.outcome_tables(replication.outcome_rows(comparisons), self.words)
        return self.section("replication", "Replication", comparisons=comparisons, outcomes=both)

    def outcomes(self, found: Outcomes, design: str, covariates: str) -> Section:
        """`design` says from when outcomes count, and among whom."""
        return self.section(
            "outcomes",
            "Outcomes",
            found=found,
            summary=outcomes.outcome_summary(found.rows),
            tables=outcomes.outcome_tables(outcomes.divided(found.rows), self.words),
            design=design,
            covariates=covariates,
        )

    def methods(self, paragraphs: Sequence[str]) -> Section:
        body = Markup("\n").join(map(Markup("<p>{}</p>").format, paragraphs))
        return Section("methods", "Methods", "Methods", body)
