"""Settings that are valid but change nothing, most often because of a misspelt name."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from psimf.cohort.criteria import reads_dialysis
from psimf.cohort.labs import reads_urine
from psimf.cohort.steps import needed_tables
from psimf.pipeline.settings import Settings, read_defaults
from psimf.sources.own_tables import FEATURE_TABLE, SETTING_OF, STAY_LIST, own_entries
from psimf.sources.registry import SOURCES


def unused_settings(overrides: Mapping[str, Any], analyses: Mapping[str, Settings]) -> list[str]:
    """Notices, not errors: a file may well keep a definition for another day."""
    defaults, main = read_defaults(), analyses["main"]
    cohorts = [each["cohort"] for each in analyses.values()]
    stagings = [each["staging"] for each in analyses.values()]
    conditions = {name for cohort in cohorts for name in (cohort["include"], *cohort["exclude"])}
    conditions -= {None}
    features = {name for each in analyses.values() for name in each["features"]}
    criteria = {name for staging in stagings for name in staging["criteria"]}
    criteria |= {"urine"} if any(map(reads_urine, analyses.values())) else set()
    criteria |= {"dialysis"} if any(map(reads_dialysis, stagings)) else set()

    notices = [
        f"cohort.conditions.{name} has no effect: cohort.include and exclude do not name it."
        + _suggestion(name, conditions)
        for name in _changed(main["cohort"]["conditions"], defaults["cohort"]["conditions"])
        if name not in conditions
    ]
    notices += [
        f"{section}.{name} has no effect: features does not name it." + _suggestion(name, features)
        for section in ("labs", "vitals", "relative")
        for name in _changed(main[section], defaults[section])
        if name not in features
    ]
    notices += _of_own_tables(analyses, defaults)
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


def _of_own_tables(analyses: Mapping[str, Settings], defaults: Settings) -> list[str]:
    main, notices = analyses["main"], []
    sources = [name for name in SOURCES if main[name] is not None] or ["mimic"]
    for name, source in SOURCES.items():
        tables = own_entries(main, name)
        if name not in sources:
            notices += [
                f"{SETTING_OF[table]}.{name} has no effect: this run has no such source."
                for table in tables
                if table not in own_entries(main, "")  # it is not given by source
            ]
        elif FEATURE_TABLE in tables.keys() - needed_tables(source, analyses.values()):
            notices.append(
                f"feature_table has no effect on {source.database.name}, which has items for all "
                "features. Give yours another name, and add that to features."
            )
    if isinstance(files := main["classes"]["file"], Mapping):
        notices += [
            f"classes.file.{name} has no effect: this run has no such source."
            for name in SOURCES
            if files.get(name) and name not in sources
        ]
    is_listed = all(STAY_LIST in own_entries(main, name) for name in sources)
    if is_listed and main["cohort"]["include"] not in (None, defaults["cohort"]["include"]):
        notices.append("cohort.include has no effect: the list in cohort.stays takes its place.")
    return notices


def _changed(section: Settings, defaults: Settings) -> list[str]:
    return [name for name, value in section.items() if value != defaults.get(name)]


def _suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, sorted(known), 1)
    return f" Did you mean {close[0]}?" if close else ""
