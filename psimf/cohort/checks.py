"""Faults in the settings of the cohort, labs and stages that the schema cannot see."""

import re
from collections.abc import Mapping
from functools import cache
from itertools import combinations
from typing import Any

from psimf.cohort.icd import code_range, in_range
from psimf.cohort.labs import feature_labels, lab_definitions
from psimf.core.errors import InputError
from psimf.sources.source import Source

Settings = Mapping[str, Any]
_PATTERNS = ("title", "diagnosis", "history", "treatment", "ignore")
_UNCODED = ("history", "treatment")
# Words, choices between them, and anchors are always valid. Knowing so spares loading DuckDB.
_PLAIN = re.compile(r"(?:[\w ,/^$|-]|\\[b|.()]|\([\w |]+\))*", re.ASCII)


def check_settings(settings: Settings) -> None:
    _check_cohort(settings["cohort"])
    _check_labs(settings)
    _check_staging(settings["staging"])


def conflict_in(source: Source, settings: Settings) -> str | None:
    """Why valid settings cannot run on this source."""
    cohort = settings["cohort"]
    needed = ["icd9", "icd10"] if cohort["match"] == "code" else []
    needed += text_fields(source, cohort["match"])
    for name in (cohort["include"], *cohort["exclude"]):
        if not any(map(cohort["conditions"][name].get, needed)):
            return (
                f"cohort.conditions.{name} needs {' or '.join(needed)} for "
                f"{source.database.name}, as cohort.match is {cohort['match']}."
            )
    for name, lab in lab_definitions(settings).items():
        if not source.items_of(name, lab):
            return f"labs.{name} needs {source.lab_key} for {source.database.name}."
    return None


def text_fields(source: Source, match: str) -> list[str]:
    """The patterns that apply. Histories and treatments have no codes, so they go by text."""
    return [field for field in source.condition_fields if match == "title" or field in _UNCODED]


def _check_cohort(cohort: Settings) -> None:
    for name in (cohort["include"], *cohort["exclude"]):
        condition = cohort["conditions"].get(name)
        if condition is None:
            known = ", ".join(cohort["conditions"])
            raise InputError(f"cohort.conditions has no {name}; define it, or use one of: {known}.")
        _check_condition(f"cohort.conditions.{name}", condition)


def _check_condition(setting: str, condition: Settings) -> None:
    for version in (9, 10):
        for codes in condition.get(f"icd{version}", []):
            low, high = code_range(codes, version)
            if not low or not in_range(low, low, high):
                raise InputError(
                    f"In {setting}, the range {codes} is empty; put the lower code first."
                )
    for pattern in filter(None, map(condition.get, _PATTERNS)):
        _check_pattern(setting, pattern)


def _check_pattern(setting: str, pattern: str) -> None:
    if not (_PLAIN.fullmatch(pattern) or _is_re2(pattern)):
        raise InputError(
            f"In {setting}, {pattern!r} is not an RE2 regular expression. "
            "Escape brackets with a backslash; RE2 has no look-ahead."
        )


@cache  # every variant repeats the main analysis's patterns
def _is_re2(pattern: str) -> bool:
    import duckdb  # its regular expressions differ from Python's

    try:
        with duckdb.connect(config={"threads": 1}) as connection:
            connection.execute("SELECT regexp_matches('', ?)", [pattern]).fetchall()
    except duckdb.Error:
        return False
    return True


def _check_labs(settings: Settings) -> None:
    known = ["creatinine", *settings["labs"]]
    for name in settings["features"]:
        if name not in known:
            raise InputError(
                f"features names {name}, but labs has no such lab; define it there, or use one "
                f"of: {', '.join(known)}."
            )
    labs = lab_definitions(settings)
    for name, lab in labs.items():
        setting = name if name == "creatinine" else f"labs.{name}"
        if missing := [key for key in ("unit", "above", "at_most") if key not in lab]:
            raise InputError(f"{setting} needs {' and '.join(missing)}; config.yaml has examples.")
        if lab["above"] >= lab["at_most"]:
            raise InputError(f"{setting}.above must be less than {setting}.at_most.")
    for first, second in combinations(labs, 2):
        for key in ("items", "labnames"):
            if set(labs[first].get(key, [])) & set(labs[second].get(key, [])):
                raise InputError(f"The labs {first} and {second} share {key}; give each its own.")
    labels = feature_labels(settings)
    if len(set(labels)) < len(labels):
        raise InputError("Two features have the same label; change one under labs.")


def _check_staging(staging: Settings) -> None:
    if not staging["stage1_ratio"] < staging["stage2_ratio"] < staging["stage3_ratio"]:
        raise InputError("staging.stage1_ratio, stage2_ratio and stage3_ratio must rise in turn.")
    urine = staging["urine"]
    if urine["min_weight"] > urine["max_weight"]:
        raise InputError("staging.urine.min_weight must not exceed max_weight.")
    if set(urine["items"]) & set(urine["irrigant_items"]):
        raise InputError("staging.urine.items and irrigant_items share an item; keep it in one.")
    for criterion in ("urine", "dialysis"):
        for key, pattern in staging[criterion].items():
            if key.endswith("_pattern"):
                _check_pattern(f"staging.{criterion}.{key}", pattern)
