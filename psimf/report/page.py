"""report.html: one offline page, built from the shareable outputs alone."""

import base64
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from psimf.analysis.groupings import CONCEALED
from psimf.cohort.labs import feature_labels
from psimf.core.files import missing_as_none
from psimf.core.formatting import format_p
from psimf.report import table1
from psimf.report.answers import answer
from psimf.report.labels import Facts, stamp
from psimf.report.methods import methods_text
from psimf.report.outcome_rows import divided, outcome_displays, outcome_summary
from psimf.report.stages import stage_key
from psimf.selective.checks.names import CHECKS

_POWER = "{} &times; 10<sup>{}</sup>"
# Codes and names that look like numbers, and counts that may be masked.
_TEXT_COLUMNS = (
    "icd_code group cluster subtype cluster_sizes S1 S2 S3-1 S3-2 left_out at_risk events "
    "ended_early death discharge dialysis"
)


def render_page(tests: Sequence[Facts], provenance: Facts, files: Sequence[str]) -> str:
    """`files` are the CSV tables and the PNG figures. A check was run if its table is there."""
    paths = {ending: [Path(f) for f in files if f.endswith(ending)] for ending in ("csv", "png")}
    settings, copy = provenance["settings"], provenance["data"]
    tables = {path.stem: _rows(path) for path in paths["csv"]}
    checks = [name for name in CHECKS if name in tables]
    check_rows: Facts = {name: tables[name] for name in checks}
    answers = [answer(test, settings["method"]["alpha"], check_rows) for test in tests]
    return (
        _environment()
        .get_template("report.html.j2")
        .render(
            answers=answers,
            stamp=stamp(copy),
            table1_header=table1.header(copy),
            table1_rows=[
                list(map(Markup, row)) for row in table1.display_rows(tests, copy, _POWER)
            ],
            table1_notes=table1.notes(tests, copy),
            warnings={test["combination"]: table1.warnings_of(test) for test in tests},
            tables=tables,
            figures={
                path.stem: base64.b64encode(path.read_bytes()).decode() for path in paths["png"]
            },
            checks=checks,
            methods=methods_text(settings, copy, checks),
            stage_key=stage_key(settings["staging"]),
            feature_columns=[(name, name, ".0%") for name in feature_labels(settings)],
            outcomes=outcome_displays(divided(tables["outcomes"])),
            outcome_summary=outcome_summary(tables["outcomes"]),
            concealed=[
                f"{row['combination']}, {row['grouping']}"
                for row in tables["outcomes"]
                if row["note"] == CONCEALED
            ],
            provenance=provenance,
            settings=settings,
            settings_text=json.dumps(settings, indent=1),
            copy=copy,
        )
    )


def _rows(path: Path) -> list[dict[Any, Any]]:
    as_text = dict.fromkeys(_TEXT_COLUMNS.split(), str)
    table = pd.read_csv(path, dtype=as_text, keep_default_na=False, na_values=[""])
    return missing_as_none(table).to_dict("records")


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("psimf.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "cell": _cell,
        "changes": _changes,
        "mixed": _mixed,
        "pivoted": _pivoted,
    }
    return environment


def _cell(value: Any, form: str) -> str:
    """`form` is a format specification, or "log10_p"."""
    if value is None:
        return "\u2013"
    if form == "log10_p":
        return Markup(format_p(value, _POWER))
    return value if isinstance(value, str) else format(value, form)


def _mixed(rows: Sequence[Facts]) -> list[Facts]:
    return [row for row in rows if "+" in row["combination"]]


def _pivoted(rows: Sequence[Facts], name: str, value: str) -> list[Facts]:
    """One row per grouping, with a column for each entry of `name`."""
    wide: dict[tuple[str, str], dict[str, Any]] = {}
    for row in rows:
        wide.setdefault((row["combination"], row["grouping"]), {**row})[row[name]] = row[value]
    return list(wide.values())


def _changes(overrides: Mapping[str, Mapping[str, Any]]) -> str:
    return "; ".join(
        f"{section}.{name} = {json.dumps(value)}"
        for section, values in overrides.items()
        for name, value in values.items()
    )
