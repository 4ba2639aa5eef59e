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
from psimf.report import answers, replication
from psimf.report.files import numbered
from psimf.report.methods import About, methods_text
from psimf.report.tables import Table
from psimf.study.labels import CHECKS
from psimf.study.results import Disclosed, PaperTest
from psimf.verdict.finding import headline, in_brief

FORMAT_VERSION = 1
_PACKAGES = (
    "duckdb fastcluster isal matplotlib numba numpy pandas pyarrow scikit-learn scipy snakemake "
    "statsmodels"
)


def render_page(results: Disclosed, about: About, figures: Mapping[str, bytes]) -> str:
    """`figures` holds PNG images by name, such as "survival" or "subtypes/S1"."""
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
        replication=replication,
    )
    return environment.get_template("page.html.j2").render(
        table1=_table1_with_verdicts(results),
        checks=[name for name in CHECKS if getattr(results, name)],
        methods=methods_text(results, about),
        versions=provenance(results, about)["versions"],
        settings=json.dumps(about.settings, indent=1),
    )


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
