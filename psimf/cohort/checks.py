"""Faults in the settings of the cohort, features and stages that the schema cannot see."""

import math
import re
from collections.abc import Mapping
from functools import cache
from itertools import combinations, product
from typing import Any

import duckdb

from psimf.cohort import features
from psimf.core.errors import InputError
from psimf.core.formatting import ALL
from psimf.sources.registry import SOURCES
from psimf.sources.source import Source, entry_for

# ICD-10-CM inserts categories with a letter between numbered ones, so text order misplaces them.
# Each has a key here that sorts where the tabular list of April 2026 puts it. A numbered category
# gets "0" as the fourth character of its key. O9A and QA0 come last in their chapters, as in text.
INSERTED_CATEGORIES = {
    "C4A": "C431",
    "C7A": "C751",
    "C7B": "C752",
    "D3A": "D361",
    "I1A": "I161",
    "I5A": "I521",
    "J4A": "J441",
    "M1A": "M1-0",  # just before M10, and still under the prefix M1
    "Z3A": "Z361",
}
# This block is named after J4A, but goes on to J47.
_BLOCKS = {("J40", "J4A"): ("J40", "J47")}
Settings = Mapping[str, Any]
_PATTERNS = ("title", "diagnosis", "admission", "history", "treatment", "ignore")
_BOUNDS = (features.LOWER_BOUNDS, features.UPPER_BOUNDS)
_UNCODED = ("admission", "history", "treatment")
# Words, choices between them, and anchors are always valid. Knowing so spares loading DuckDB.
_PLAIN = re.compile(r"(?:[\w ,/^$|-]|\\[b|.()]|\([\w |]+\))*", re.ASCII)


def sort_key(code: str, version: int) -> str:
    """Text that sorts as the code does; the key of a code starts with the keys of its parents."""
    if version != 10 or len(code) < 3:
        return code
    return INSERTED_CATEGORIES.get(code[:3], code[:3] + "0") + code[3:]


def code_range(codes: str, version: int) -> tuple[str, str]:
    """The keys of the ends of "T20-T32", or of one code such as "V45.11"."""
    low, _, high = codes.upper().replace(".", "").partition("-")
    low, high = _BLOCKS.get((low, high), (low, high or low))
    return sort_key(low, version), sort_key(high, version)


def in_range(key: str, low: str, high: str) -> bool:
    """Both ends count, with every longer code that starts with them."""
    return low <= key and key[: len(high)] <= high


def check_settings(settings: Settings) -> None:
    _check_cohort(settings["cohort"])
    _check_features(settings)
    _check_staging(settings["staging"])
    _check_own_tables(settings)
    _check_combinations(settings)


def conflict_in(source: Source, settings: Settings) -> str | None:
    """Why valid settings cannot run on this source."""
    cohort, database = settings["cohort"], source.database.name
    needed = ["icd9", "icd10"] if cohort["match"] == "code" else []
    needed += text_fields(source, cohort["match"])
    for name in conditions_for(source, cohort).values():
        if not any(map(cohort["conditions"][name].get, needed)):
            return (
                f"cohort.conditions.{name} needs {' or '.join(needed)} for {database}, as "
                f"cohort.match is {cohort['match']}."
            )
    for name, supply in features.supplies(source, settings).items():
        if not supply:
            own = features.definitions(settings)[name]
            keys = " or ".join(source.vital_tables) if features.is_vital(own) else source.lab_key
            return f"{own['setting']} needs {keys} for {database}, or else a feature_table for it."
    has_strata = features.is_staged(settings["staging"]) or entry_for(cohort["stays"], source.name)
    if not has_strata and settings["combinations"] != [ALL]:
        return (
            f"Without staging or a list in cohort.stays, {database} has no strata. Set "
            "combinations to [all]."
        )
    return None


def conditions_for(source: Source, cohort: Settings) -> dict[int, str]:
    """The conditions that apply, by step. Step 0 is the inclusion, which a list replaces."""
    include = None if entry_for(cohort["stays"], source.name) else cohort["include"]
    return {step: name for step, name in enumerate([include, *cohort["exclude"]]) if name}


def text_fields(source: Source, match: str) -> list[str]:
    """The patterns that apply. Those of fields with no codes always do."""
    return [field for field in source.condition_fields if match == "title" or field in _UNCODED]


def _check_cohort(cohort: Settings) -> None:
    for name in filter(None, (cohort["include"], *cohort["exclude"])):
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
    """DuckDB's regular expressions differ from Python's."""
    try:
        with duckdb.connect(config={"threads": 1}) as connection:
            connection.execute("SELECT regexp_matches('', ?)", [pattern]).fetchall()
    except duckdb.Error:
        return False
    return True


def _check_features(settings: Settings) -> None:
    known = ["creatinine", *settings["labs"], *settings["vitals"]]
    for name in settings["features"]:
        if name not in known and not settings["feature_table"]:
            raise InputError(
                f"features names {name}, but labs has no such lab, nor vitals such a sign. Define "
                f"it there, supply it with feature_table, or use one of: {', '.join(known)}."
            )
    for name in settings["relative"].keys() - {*known, *settings["features"]}:
        raise InputError(f"relative names {name}, which is no feature; correct it.")
    defined = features.definitions(settings)
    for name, definition in defined.items():
        _check_definition(definition, "unit" in settings["labs"].get(name, {"unit": ""}))
    for first, second in combinations(defined, 2):
        for key in ("items", "labnames"):
            if set(defined[first].get(key, [])) & set(defined[second].get(key, [])):
                raise InputError(f"The labs {first} and {second} share {key}; give each its own.")
    labels = features.feature_labels(settings)
    if len(set(labels)) < len(labels):
        raise InputError("Two features have the same label; change one under labs or vitals.")


def _check_definition(definition: Settings, has_unit: bool) -> None:
    setting = definition["setting"]
    lows, highs = ([key for key in keys if key in definition] for keys in _BOUNDS)
    has = {"unit": has_unit, "above": lows, "at_most": highs}
    missing = [key for key, found in has.items() if not found]
    # A database's items hold slips and placeholders. The user's own values may need no bounds.
    if missing and (features.is_vital(definition) or {"items", "labnames"} & definition.keys()):
        raise InputError(f"{setting} needs {' and '.join(missing)}; config.yaml has examples.")
    for low, high in product(lows, highs):
        if definition[low] >= definition[high]:
            raise InputError(f"{setting}.{low} must be less than {setting}.{high}.")
    for way in definition.get("ways", []):
        if way.get("at_least", -math.inf) >= way.get("at_most", math.inf):
            raise InputError(f"In {setting}.ways, at_least must be less than at_most.")
    if 0 < definition.get("bin_hours", 0) < 1 / 60:
        raise InputError(f"{setting}.bin_hours must be a minute or more, or 0 for no bins.")
    groups = {"parts": definition.get("parts", [])}
    groups["ways"] = [way["items"] for way in definition.get("ways", [])]
    for key, lists in groups.items():
        items = [str(item).lower() for own in lists for item in own]
        if len(set(items)) < len(items):
            raise InputError(f"{setting}.{key} has an item twice; keep it in one.")


def _check_own_tables(settings: Settings) -> None:
    sources = [name for name in SOURCES if settings[name] is not None]
    given = {
        "cohort.stays": settings["cohort"]["stays"],
        "feature_table": settings["feature_table"],
        "classes.file": settings["classes"]["file"],
    }
    for setting, value in given.items():
        is_by_source = isinstance(value, Mapping) and value.keys() <= SOURCES.keys()
        for entry in value.values() if is_by_source else [value]:
            if isinstance(entry, Mapping) and (
                "file" not in entry or entry.keys() & SOURCES.keys()
            ):
                raise InputError(
                    f"Give {setting} as a path, as {{file: PATH, ...}}, or as one of those for "
                    "each source, such as {mimic: PATH, eicu: PATH}."
                )
        if value and not is_by_source and len(sources) > 1:
            example = ", ".join(f"{name}: PATH" for name in sources)
            raise InputError(f"Each source has its own ids, so give {setting} as {{{example}}}.")


def _check_combinations(settings: Settings) -> None:
    for combination in settings["combinations"]:
        strata = combination.split("+")
        if ALL in strata[1:] or strata[0] == ALL != combination:
            raise InputError(f"In combinations, {ALL} stands alone; remove it from {combination}.")
        if features.is_staged(settings["staging"]) and not set(strata) <= {ALL, *features.STAGES}:
            raise InputError(
                f"In the setting combinations, {combination!r} is not one of the stages "
                f'{", ".join(features.STAGES)}, several joined by "+", or all. For the strata of '
                "a list, turn staging off with staging.criteria: []."
            )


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
