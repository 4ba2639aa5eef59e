"""The page's templates, and the filters that they use."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from psimf.core.formatting import format_p
from psimf.report.labels import Facts
from psimf.report.verdicts import p_text

POWER = "{} &times; 10<sup>{}</sup>"


def template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("psimf.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= dict(cell=_cell, changes=_changes, mixed=_mixed, pivoted=_pivoted)
    return environment.get_template(name)


def _cell(value: Any, form: str) -> str:
    """`form` is a format specification, "p" or "log10_p"."""
    if value is None:
        return "\u2013"
    if form == "p":
        return Markup(p_text(value, POWER).replace("< ", "&lt; "))
    if form == "log10_p":
        return Markup(format_p(value, POWER))
    return value if isinstance(value, str) else format(value, form)


def _mixed(rows: Sequence[Facts]) -> list[Facts]:
    return [row for row in rows if "+" in row["combination"]]


def _pivoted(rows: Sequence[Facts], name: str, value: str) -> list[Facts]:
    """One row per grouping, with a column for each entry of `name`."""
    wide: dict[tuple[str, str], dict[str, Any]] = {}
    for row in rows:
        wide.setdefault((row["combination"], row["grouping"]), {**row})[row[name]] = row[value]
    return list(wide.values())


def _changes(overrides: Mapping[str, Any]) -> str:
    """A variant may set a whole list, such as the features."""
    return "; ".join(
        "; ".join(f"{section}.{name} = {json.dumps(value)}" for name, value in values.items())
        if isinstance(values, Mapping)
        else f"{section} = {json.dumps(values)}"
        for section, values in overrides.items()
    )
