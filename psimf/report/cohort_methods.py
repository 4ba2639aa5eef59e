"""The methods text on who was studied, and what was measured."""

from collections.abc import Mapping
from typing import Any

from psimf.cohort.checks import conditions_for, text_fields
from psimf.cohort.criteria import GRACE_HOURS, is_staged, reads_dialysis
from psimf.cohort.labs import (
    bounds_text,
    definitions,
    in_sentence,
    is_vital,
    reads_urine,
    unmistakable_conversion,
)
from psimf.cohort.steps import Settings
from psimf.cohort.supply import Supply, supplies
from psimf.core.formatting import listed
from psimf.report.stages import staging_methods
from psimf.sources.hospital.checks import LIMIT_TREATMENTS
from psimf.sources.own_tables import STAY_LIST, entry_for
from psimf.sources.registry import SOURCES
from psimf.sources.source import Source

_FIELDS = {
    "title": "ICD title",
    "diagnosis": "diagnosis strings",
    "admission": "admission diagnosis",
    "history": "past history",
    "treatment": "treatment strings",
}
# The settings that only some sources' queries bind.
_DEFINITIONS = {
    "urine": {
        "items": "urine, items {}",
        "irrigant_items": "irrigant, items {}",
        "unmeasured_items": "unmeasured voids, items {}",
        "label_pattern": "urine, output labels matching {}",
        "ignore_pattern": "not urine, those matching {}",
        "unmeasured_pattern": "unmeasured voids, other output labels matching {}",
    },
    "dialysis": {
        "items": "dialysis, items {}",
        "treatment_pattern": "dialysis, treatments matching {}",
        "cell_pattern": "dialysis, volumes in flowsheet cells matching {}",
    },
}


def cohort_methods(settings: Settings, dataset: Mapping[str, Any]) -> str:
    source = SOURCES[dataset["source"]]
    data = dataset["version"] or dataset["database"]
    if dataset["synthetic"]:
        data = f"a synthetic copy of {dataset['database']}"
    staging = settings["staging"]
    parts = [
        _cohort(settings["cohort"], data, source),
        *_list_rules(dataset, is_staged(staging)),
        _features(settings, source, time_zero_of(dataset)),
        *_own_rules(settings, source),
        staging_methods(staging) if is_staged(staging) else "",
        _curves(settings),
        _definitions(settings, source),
    ]
    return " ".join(filter(None, parts))


def feature_names(settings: Settings, prefix: str = "") -> str:
    defined = definitions(settings)
    return listed([prefix + in_sentence(defined[name]["label"]) for name in settings["features"]])


def time_zero_of(dataset: Mapping[str, Any]) -> str:
    """What the curves and outcomes count from."""
    return "time zero" if _list_has(dataset, "time_zero") else "ICU admission"


def _list_has(dataset: Mapping[str, Any], column: str) -> bool:
    facts = dataset.get("tables", {}).get(STAY_LIST)
    return bool(facts) and column not in facts["lacks"]


def _cohort(cohort: Settings, data: str, source: Source) -> str:
    names = {step: name.replace("_", " ") for step, name in conditions_for(source, cohort).items()}
    text = f"From {data} we took the ICU stays of patients aged {cohort['min_age']} or more"
    if 0 in names:
        text += f" with a diagnosis of {names[0]}"
    elif entry_for(cohort["stays"], source.name):
        text += " that were in a list made beforehand"
    if exclude := [name for step, name in names.items() if step]:
        when = ", also in an earlier admission" if cohort["earlier_admissions"] else ""
        text += f", and excluded stays with any of these{when}: {', '.join(exclude)}"
    ways = ["ICD code range"] if cohort["match"] == "code" else []
    used = [cohort["conditions"][name] for name in conditions_for(source, cohort).values()]
    fields = text_fields(source, cohort["match"])
    ways += [_FIELDS[field] for field in fields if any(own.get(field) for own in used)]
    matched = f" Diagnoses were matched by {listed(ways)}." if names else ""
    first = " Only each patient's first such stay was kept." if cohort["first_stay_only"] else ""
    return f"{text}.{matched}{first}"


def _list_rules(dataset: Mapping[str, Any], has_stages: bool) -> list[str]:
    rules = []
    if _list_has(dataset, "time_zero"):
        rules.append(
            "The list gave each stay's time zero. Stays were left out if it was missing, after "
            f"hospital discharge, or known to be over {GRACE_HOURS} hours before admission."
        )
    if _list_has(dataset, "stratum") and not has_stages:
        rules.append("The strata were those of the list.")
    return rules


def _features(settings: Settings, source: Source, time_zero: str) -> str:
    supplied = supplies(source, settings)
    described = [
        f"{in_sentence(own['label'])} ({'; '.join(_details(own, supplied[name], source))})"
        for name, own in definitions(settings).items()
    ]
    return (
        f"We followed {listed(described)} for {settings['staging']['window_hours']} hours from "
        f"{time_zero}, with simultaneous values averaged."
    )


def _details(definition: Settings, supply: Supply, source: Source) -> list[str]:
    origins = supply.charted | ({source.lab_key: supply.items} if source.lab_key else {})
    details = [f"{key}: {_written(items)}" for key, items in origins.items() if items]
    details += ["from a table made beforehand"] * supply.is_from_user
    details += ["the volume since the first entry, by time and weight"] * supply.is_from_urine
    charted = {item for items in supply.charted.values() for item in items}
    if charted and definition.get("parts"):
        parts = [" or ".join(str(i) for i in own if i in charted) for own in definition["parts"]]
        details.append(f"adding up {listed(parts)} as charted at one time")
    if charted and definition["setting"] == "vitals.gcs":
        details.append("with an intubated patient's verbal score as charted, unlike in mimic-code")
    convert = definition.get("convert") or {}
    if items := [
        item
        for item in convert.get("items", [])
        if (item in charted if charted else isinstance(item, str))
    ]:
        formula = f"(value - {convert.get('subtract', 0):g}) / {convert.get('divide', 1):g}"
        details.append(f"{_written(items)} converted as {formula}")
    details.append(bounds_text(definition))
    if (spellings := definition.get("same_units")) and not charted:
        details[-1] += f", also written {listed(spellings)}"
    details += ["in the other unit if only that was possible"] * bool(
        unmistakable_conversion(definition)
    )
    details += [
        f"{way['name']}, {bounds_text(way | {'unit': definition['unit']})}"
        for way in definition.get("ways", [])
        if way.keys() & {"at_least", "at_most"} and charted & set(way["items"])
    ]
    details += ["until ICU discharge"] * is_vital(definition)
    if hours := definition.get("bin_hours"):
        details.append(f"averaged in bins of {hours:g} h")
    return details


def _own_rules(settings: Settings, source: Source) -> list[str]:
    """Describe the rules that only this source has."""
    values = {**settings["cohort"], **settings["staging"], **source.constants}
    _, bound = source.database.query("stays", values)
    if any(supply.items for supply in supplies(source, settings).values()):
        bound |= source.database.query("measurements", values)[1]
    rules = [source.methods] if source.methods else []
    if "micromolar" in bound and "creatinine" in definitions(settings):
        rules.append("Any creatinine in µmol/L was divided by 88.4.")
    if "age_over_89" in bound:
        rules.append(f"Ages over 89 were taken as {bound['age_over_89']}.")
    if bound.get("latest_revision"):
        rules.append("Of a revised result, the latest revision was used.")
    if treatment := bound.get("detection_limit"):
        rules.append(f"Values beyond a detection limit were {LIMIT_TREATMENTS[treatment]}.")
    return rules


def _curves(settings: Settings) -> str:
    staging, defined = settings["staging"], definitions(settings)
    labels = {name: in_sentence(definition["label"]) for name, definition in defined.items()}
    curves, stays = "Curves", "Stays"
    if is_staged(staging):
        curves, stays = "Curves, but not stages,", "Staged stays"
    text = f"{curves} ended at the first dialysis. " * staging["cut_at_dialysis"]
    for name in settings["features"]:
        if relative := settings["relative"].get(name):
            how = "divided by" if relative == "ratio" else "taken as the difference from"
            text += f"Each stay's {labels[name]} was {how} its first value. "
    counted, *others = labels.values()
    text += f"{stays} with at least {staging['min_values']} {counted} values were analysed."
    if others:
        text += (
            f" The paper's test also needed {staging['min_lab_values']} values of each other "
            "feature; the verdict on subtypes did not."
        )
    return text


def _definitions(settings: Settings, source: Source) -> str:
    """List the patterns, codes and items, without which the cohort could not be drawn again."""
    cohort, staging = settings["cohort"], settings["staging"]
    parts = [
        f"{name.replace('_', ' ')}, {_condition(name, cohort, source)}"
        for name in conditions_for(source, cohort).values()
    ]
    is_read = {"urine": reads_urine(settings), "dialysis": reads_dialysis(staging)}
    for table in filter(is_read.get, _DEFINITIONS):
        _, bound = source.database.query(table, staging[table])
        parts += [
            words.format(_written(bound[name]))
            for name, words in _DEFINITIONS[table].items()
            if bound.get(name)
        ]
    if not parts:
        return ""
    return f"The definitions, with regular expressions in quotes, were: {'; '.join(parts)}."


def _condition(name: str, cohort: Settings, source: Source) -> str:
    condition, match = cohort["conditions"][name], cohort["match"]
    fields = list(filter(condition.get, text_fields(source, match)))
    ways = [f"{_FIELDS[field]} {_written(condition[field])}" for field in fields]
    if fields and condition.get("ignore"):
        ways[-1] += f" ignoring {_written(condition['ignore'])}"
    if match == "code":
        codes = {version: condition.get(f"icd{version}") for version in (9, 10)}
        ways += [f"ICD-{version} {_written(own)}" for version, own in codes.items() if own]
    return " or ".join(ways)


def _written(value: str | list[Any]) -> str:
    return f'"{value}"' if isinstance(value, str) else ", ".join(map(str, value))
