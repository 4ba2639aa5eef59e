"""Settings that are valid but change nothing, most often because of a misspelt name."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from psimf.cohort.criteria import reads_dialysis
from psimf.pipeline.settings import Settings, read_defaults


def unused_settings(overrides: Mapping[str, Any], analyses: Mapping[str, Settings]) -> list[str]:
    """Notices, not errors: a file may well keep a definition for another day."""
    defaults, main = read_defaults(), analyses["main"]
    cohorts = [each["cohort"] for each in analyses.values()]
    stagings = [each["staging"] for each in analyses.values()]
    conditions = {name for cohort in cohorts for name in (cohort["include"], *cohort["exclude"])}
    features = {name for each in analyses.values() for name in each["features"]}
    criteria = {name for staging in stagings for name in staging["criteria"]}
    criteria |= {"dialysis"} if any(map(reads_dialysis, stagings)) else set()

    notices = [
        f"cohort.conditions.{name} has no effect: cohort.include and exclude do not name it."
        + _suggestion(name, conditions)
        for name in _changed(main["cohort"]["conditions"], defaults["cohort"]["conditions"])
        if name not in conditions
    ]
    notices += [
        f"labs.{name} has no effect: features does not name it." + _suggestion(name, features)
        for name in _changed(main["labs"], defaults["labs"])
        if name not in features
    ]
    notices += [
        f"staging.{name} has no effect: staging.criteria does not name it."
        for name in _changed(main["staging"], defaults["staging"])
        if name in {"urine", "dialysis"} - criteria
    ]
    return notices + [
        f"sensitivity.{name} has no effect: there is no such variant to remove."
        + _suggestion(name, defaults["sensitivity"])
        for name in overrides.get("sensitivity") or {}
        if name not in main["sensitivity"] and name not in defaults["sensitivity"]
    ]


def _changed(section: Settings, defaults: Settings) -> list[str]:
    return [name for name, value in section.items() if value != defaults.get(name)]


def _suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, sorted(known), 1)
    return f" Did you mean {close[0]}?" if close else ""
