"""What the two steps from a source's extracts to the analysed stays need. Quick to import."""

from collections.abc import Iterable, Mapping
from typing import Any

from psimf.cohort.checks import conditions_for
from psimf.cohort.features import is_staged, reads_dialysis, reads_urine, supplies
from psimf.sources.source import FEATURE_TABLE, STAY_LIST, Source, entry_for, own_entries

Settings = Mapping[str, Any]
STEPS = ("cohort", "stages")
WITHHELD = "(path withheld)"

# The keys of `staging` that apply without it.
_OF_CURVES = (
    "criteria window_hours min_values min_lab_values latest_revision detection_limit "
    "cut_at_dialysis"
)


def shareable(settings: Settings) -> dict[str, Any]:
    """The settings without the paths of the user's tables, nor what only staging would use."""
    shown, cohort, staging = dict(settings), dict(settings["cohort"]), settings["staging"]
    cohort["stays"] = _without_paths(cohort["stays"])
    shown["feature_table"] = _without_paths(settings["feature_table"])
    shown["classes"] = {**settings["classes"], "file": _without_paths(settings["classes"]["file"])}
    shown["covariates"] = {"file": settings["covariates"]["file"] and WITHHELD}
    if not is_staged(staging):
        keys = _OF_CURVES.split() + ["urine"] * reads_urine(settings)
        keys += ["dialysis"] * reads_dialysis(staging)
        shown["staging"] = {key: staging[key] for key in keys}
        named = (cohort["include"], *cohort["exclude"])
        cohort["conditions"] = {name: cohort["conditions"][name] for name in named if name}
        if "creatinine" not in settings["features"]:
            shown.pop("creatinine", None)
    return shown | {"cohort": cohort}


def _without_paths(setting: Any) -> Any:
    if not isinstance(setting, Mapping):
        return setting and WITHHELD
    if "file" in setting:
        return {**setting, "file": WITHHELD}
    return {source: _without_paths(entry) for source, entry in setting.items()}


def step_settings(step: str, settings: Settings) -> dict[str, Any]:
    """Just the settings that a step uses. They serve as that step's `settings` below."""
    shown = shareable(settings)
    if step == "cohort":
        return {"cohort": shown["cohort"]}
    by_feature = {
        section: {name: own for name, own in shown[section].items() if name in shown["features"]}
        for section in ("labs", "vitals", "relative")
    }
    whole = ("creatinine", "features", "staging", "feature_table")
    return {name: shown[name] for name in whole if name in shown} | by_feature


def step_tables(source: Source, step: str, settings: Settings) -> tuple[str, ...]:
    """The source's and the user's tables that a step reads."""
    if step == "cohort":
        common = ["stays"] + ["conditions"] * bool(conditions_for(source, settings["cohort"]))
        own = [STAY_LIST] if entry_for(settings["cohort"]["stays"], source.name) else []
    else:
        supplied = supplies(source, settings).values()
        common = ["outcomes"] + ["measurements"] * any(supply.items for supply in supplied)
        common += [f"vitals_{table}" for supply in supplied for table in supply.charted]
        common += ["urine", "weights"] * reads_urine(settings)
        common += ["dialysis"] * reads_dialysis(settings["staging"])
        own = [FEATURE_TABLE] if any(supply.is_from_user for supply in supplied) else []
    return (*source.tables_for(common + ["ids"] * bool(own)), *own)


def needed_tables(source: Source, analyses: Iterable[Settings]) -> tuple[str, ...]:
    needed = {t for each in analyses for step in STEPS for t in step_tables(source, step, each)}
    return tuple(table for table in source.database.tables if table in needed)


def extract_settings(source: Source, analyses: Iterable[Settings]) -> dict[str, Any]:
    """The items of all analyses, so that each long table is read once. The main one comes first."""
    main, *variants = analyses
    keys = "lab_items", "own_features", *source.vital_tables
    wanted: dict[str, set[Any]] = {key: set() for key in keys}
    wanted["known_features"] = {"creatinine", *main["labs"], *main["vitals"]}
    for settings in (main, *variants):
        for name, supply in supplies(source, settings).items():
            wanted["known_features"].add(name)
            wanted["own_features"].update([name] * supply.is_from_user)
            if name != "creatinine" or not source.keeps_all_creatinine:
                wanted["lab_items"].update(supply.items)
            for table, items in supply.charted.items():
                wanted[table].update(items)
    named = {
        table: {key: name for key, name in entry.items() if key != "file"}
        for table, entry in own_entries(main, source.name).items()
    }
    return {key: sorted(items) for key, items in wanted.items()} | {"named": named}
