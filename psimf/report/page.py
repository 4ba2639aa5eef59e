"""report.html: one offline page, built from aggregates alone."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from psimf.analysis.checks import CHECKS
from psimf.analysis.groupings import CONCEALED
from psimf.cohort.labs import feature_labels
from psimf.core.files import missing_as_none
from psimf.report import replication, table1
from psimf.report.answers import answer
from psimf.report.cohort_methods import feature_names
from psimf.report.labels import Facts, stamp
from psimf.report.methods import methods_text
from psimf.report.outcome_rows import divided, outcome_displays, outcome_summary
from psimf.report.stages import stage_key
from psimf.report.templating import POWER, template
from psimf.verdict import words

# Codes and names that look like numbers, and counts that may be masked.
_TEXT_COLUMNS = (
    "icd_code group cluster subtype cluster_sizes S1 S2 S3-1 S3-2 left_out at_risk events "
    "discharged ended_early death discharge dialysis sizes hospital mean_probabilities n_splines"
)


@dataclass(frozen=True)
class Findings:
    """The summaries by combination, and a PNG figure for each verdict and each comparison.

    `notices` are about the settings.
    """

    tests: Sequence[Facts]
    verdicts: Sequence[Facts]
    verdict_figures: Sequence[str]
    comparisons: Sequence[Facts]
    replication_figures: Sequence[str]
    notices: Sequence[str]


def render_page(findings: Findings, provenance: Facts, files: Sequence[str]) -> str:
    """`files` holds the CSV tables and the PNG figures. A check was run if its table is there."""
    settings, copy = provenance["settings"], provenance["data"]
    tables = {Path(file).stem: _rows(file) for file in files if file.endswith(".csv")}
    checks = [name for name in CHECKS if name in tables]
    return template("report.html.j2").render(
        **_paper(findings.tests, copy, settings, {name: tables[name] for name in checks}),
        **_outcomes(tables),
        verdicts=_verdicts(findings, tables),
        comparisons=_comparisons(findings, tables),
        cautions=[
            *copy["cautions"],
            *findings.notices,
            *replication.cautions(findings.comparisons),
        ],
        stamp=stamp(copy),
        tables=tables,
        figures={Path(file).stem: _encoded(file) for file in files if file.endswith(".png")},
        checks=checks,
        checks_not_run=[name for name in CHECKS if name not in checks],
        methods=methods_text(settings, copy, checks, findings.verdicts, findings.comparisons),
        stage_key=stage_key(settings["staging"]),
        feature_names=feature_names(settings),
        feature_columns=[(name, name, ".0%") for name in feature_labels(settings)],
        provenance=provenance,
        settings=settings,
        settings_text=json.dumps(settings, indent=1),
        copy=copy,
    )


def _paper(tests: Sequence[Facts], copy: Facts, settings: Facts, checks: Facts) -> dict[str, Any]:
    return {
        "answers": [answer(test, settings["method"]["alpha"], checks) for test in tests],
        "table1_header": table1.header(copy),
        "table1_rows": [list(map(Markup, row)) for row in table1.display_rows(tests, copy, POWER)],
        "table1_notes": table1.notes(tests, copy),
        "warnings": {test["combination"]: table1.warnings_of(test) for test in tests},
    }


def _verdicts(findings: Findings, tables: Facts) -> list[dict[str, Any]]:
    missed = {row["combination"]: row["sentence"] for row in tables.get("detectable", [])}
    return [
        {
            **verdict,
            "headline": words.HEADLINES[verdict["verdict"]],
            "has_subtypes": verdict["verdict"] in words.WITH_SUBTYPES,
            "detectable": missed.get(verdict["combination"]),
            "figure": _encoded(figure),
        }
        for verdict, figure in zip(findings.verdicts, findings.verdict_figures, strict=True)
    ]


def _comparisons(findings: Findings, tables: Facts) -> list[dict[str, Any]]:
    parts = (tables.get("replication", []), findings.comparisons, findings.replication_figures)
    return [
        row
        | {
            f"{side}_headline": words.HEADLINES.get(row[f"{side}_verdict"])
            for side in ("first", "second")
        }
        | {"headline": replication.HEADLINES[row["conclusion"]], "figure": _encoded(figure)}
        | {"cautions": found["cautions"]}
        | {"has_figure": bool(found["frozen"] and found["frozen"]["evidence"])}
        for row, found, figure in zip(*parts, strict=True)
    ]


def _outcomes(tables: Facts) -> dict[str, Any]:
    rows = tables["outcomes"]
    return {
        "outcomes": outcome_displays(divided(rows)),
        "outcome_summary": outcome_summary(rows),
        "concealed": [
            f"{r['combination']} {r['grouping']}" for r in rows if r["note"] == CONCEALED
        ],
        "replicated_outcomes": outcome_displays(tables.get("replication_outcomes", [])),
    }


def _rows(path: str) -> list[dict[Any, Any]]:
    as_text = dict.fromkeys(_TEXT_COLUMNS.split(), str)
    table = pd.read_csv(path, dtype=as_text, keep_default_na=False, na_values=[""])
    return missing_as_none(table).to_dict("records")


def _encoded(path: str) -> str:
    return base64.b64encode(Path(path).read_bytes()).decode()
