"""The methods text on who was studied, and what was measured."""

from collections.abc import Mapping
from typing import Any

from psimf.cohort.checks import text_fields
from psimf.cohort.criteria import reads_dialysis
from psimf.cohort.labs import in_sentence, lab_definitions
from psimf.cohort.steps import Settings
from psimf.report.labels import listed
from psimf.report.stages import staging_methods
from psimf.sources.hospital.checks import LIMIT_TREATMENTS
from psimf.sources.registry import SOURCES
from psimf.sources.source import Source

_FIELDS = {
    "title": "ICD title",
    "diagnosis": "diagnosis strings",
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
    parts = [
        _cohort(settings["cohort"], data, source),
        _labs(settings, source),
        *_own_rules(settings, source),
        staging_methods(settings["staging"]),
        _curves(settings),
        _definitions(settings, source),
    ]
    return " ".join(parts)


def feature_names(settings: Settings, prefix: str = "") -> str:
    labs = lab_definitions(settings)
    return listed([prefix + in_sentence(labs[name]["label"]) for name in settings["features"]])


def _cohort(cohort: Settings, data: str, source: Source) -> str:
    include, *exclude = (name.replace("_", " ") for name in (cohort["include"], *cohort["exclude"]))
    text = (
        f"From {data} we took the ICU stays of patients aged {cohort['min_age']} or more with a "
        f"diagnosis of {include}"
    )
    if exclude:
        when = ", also in an earlier admission" if cohort["earlier_admissions"] else ""
        text += f", and excluded stays with any of these{when}: {', '.join(exclude)}"
    ways = ["ICD code range"] if cohort["match"] == "code" else []
    ways += [_FIELDS[field] for field in text_fields(source, cohort["match"])]
    first = " Only each patient's first such stay was kept." if cohort["first_stay_only"] else ""
    return f"{text}. Diagnoses were matched by {listed(ways)}.{first}"


def _labs(settings: Settings, source: Source) -> str:
    described = []
    for name, lab in lab_definitions(settings).items():
        items = ", ".join(map(str, source.items_of(name, lab)))
        origin = f"{source.lab_key}: {items}; " if source.lab_key else ""
        bounds = f"above {lab['above']:g} and at most {lab['at_most']:g} {lab['unit'] or ''}"
        if spellings := lab.get("same_units"):
            bounds += f", also written {listed(spellings)}"
        described.append(f"{in_sentence(lab['label'])} ({origin}{bounds.strip()})")
    return (
        f"We followed {listed(described)} for {settings['staging']['window_hours']} hours from "
        "ICU admission, with simultaneous values averaged."
    )


def _own_rules(settings: Settings, source: Source) -> list[str]:
    """Describe the rules that only this source has."""
    values = {**settings["cohort"], **settings["staging"], **source.constants}
    _, bound = source.database.query("stays", values)
    bound |= source.database.query("measurements", values)[1]
    rules = [source.methods] if source.methods else []
    if "age_over_89" in bound:
        rules.append(f"Ages over 89 were taken as {bound['age_over_89']}.")
    if bound.get("latest_revision"):
        rules.append("Of a revised result, the latest revision was used.")
    if treatment := bound.get("detection_limit"):
        rules.append(f"Values beyond a detection limit were {LIMIT_TREATMENTS[treatment]}.")
    return rules


def _curves(settings: Settings) -> str:
    staging = settings["staging"]
    text = "Curves, but not stages, ended at the first dialysis. " * staging["cut_at_dialysis"]
    text += f"Staged stays with at least {staging['min_values']} creatinine values were analysed."
    if set(settings["features"]) - {"creatinine"}:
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
        for name in (cohort["include"], *cohort["exclude"])
    ]
    is_read = {"urine": "urine" in staging["criteria"], "dialysis": reads_dialysis(staging)}
    for table in filter(is_read.get, _DEFINITIONS):
        _, bound = source.database.query(table, staging[table])
        parts += [
            words.format(_written(bound[name]))
            for name, words in _DEFINITIONS[table].items()
            if bound.get(name)
        ]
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
