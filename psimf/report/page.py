"""The report: one offline page, built from what may be shared."""

import base64
import json
import platform
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from psimf import __version__
from psimf.classes.constants import MOST_STARTS
from psimf.report import answers, manuscript, replication
from psimf.report.files import numbered
from psimf.report.methods import About, methods_text
from psimf.report.tables import Table, documents, interval
from psimf.study.labels import CHECKS, GROUPINGS
from psimf.study.results import Disclosed, PaperTest
from psimf.verdict.finding import headline, in_brief

FORMAT_VERSION = 1
_PACKAGES = (
    "duckdb fastcluster isal matplotlib numba numpy pandas pyarrow scikit-learn scipy snakemake "
    "statsmodels"
)


def render_page(results: Disclosed, about: About, figures: Mapping[str, bytes]) -> dict[str, str]:
    """The page, and its tables for a manuscript, by the names of their files.

    `figures` holds PNG images by name, such as "survival" or "subtypes/S1".
    """
    shown: list[Table[Any] | str] = []  # a text names the cohort of the tables after it
    environment = Environment(
        loader=PackageLoader("psimf.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda png: base64.b64encode(png).decode()
    environment.filters["of"] = lambda rows, name: [row for row in rows if row.combination == name]
    names = [one.combination for one in results.verdicts or results.tests]
    environment.globals |= dict(
        vars(results),
        results=results,
        about=about,
        figures=figures,
        cohorts=names,
        # A study of several cohorts leads with their table, and one of a single cohort with that.
        is_single=len(names) == 1 and not results.words.is_staged,
        subjects=results.words.subjects,
        alpha=about.settings["method"]["alpha"],
        numbered=list(numbered(results.judged)),
        Table=Table,
        headline=headline,
        answers=answers,
        manuscript=manuscript,
        interval=interval,
        GROUPINGS=GROUPINGS,
        MOST_STARTS=MOST_STARTS,
        shown=shown,
        replication=replication,
    )
    page = environment.get_template("page.html.j2").render(
        table1=_table1_with_verdicts(results),
        checks=[name for name in CHECKS if getattr(results, name)],
        methods=methods_text(results, about),
        versions=provenance(results, about)["versions"],
        settings=json.dumps(about.settings, indent=1),
    )
    tables, cohort, data = [], "", results.dataset.stamp or results.dataset.label
    for own in shown:
        if isinstance(own, str):
            cohort = own and f"{own}: "
        else:
            source = f" ({data})" * (data not in own.caption)
            tables.append(replace(own, caption=cohort + own.caption + source))
    return {"report.html": page} | documents(tables)


def provenance(results: Disclosed, about: About) -> dict[str, Any]:
    """What the results were made from. It holds no path and no time."""
    versions = {"psimf": __version__, "python": platform.python_version()}
    return {
        "format_version": FORMAT_VERSION,
        "data": vars(results.dataset),
        "settings": about.settings,
        "versions": versions | {name: version(name) for name in _PACKAGES.split()},
    }


def _table1_with_verdicts(results: Disclosed) -> Table[PaperTest]:
    """The dataset's cautions head the page, and are not repeated under the table."""
    table = answers.table1(results.tests, replace(results.dataset, cautions=[]), results.words)
    findings = {verdict.combination: verdict.finding for verdict in results.verdicts}

    def verdict(test: PaperTest) -> str | None:
        if not (finding := findings.get(test.combination)):
            return None
        found = in_brief(finding)
        return found if found == headline(finding) else f"Unclear: {found.lower()}"

    columns = [*table.columns, ("Our verdict", verdict, "words")]
    return replace(table, caption=f"Table 1. {table.caption}", columns=columns)
