"""The methods text of an ICU study: who was studied, what was measured, and the stages."""

from collections.abc import Mapping
from typing import Any

from psimf.cohort.checks import conditions_for, text_fields
from psimf.cohort.features import (
    GRACE_HOURS,
    Supply,
    bounds_text,
    definitions,
    feature_labels,
    in_sentence,
    is_staged,
    is_vital,
    reads_dialysis,
    reads_urine,
    supplies,
    unmistakable_conversion,
    uses_rise,
)
from psimf.cohort.steps import Settings
from psimf.core.formatting import listed
from psimf.reading.formats.values import LIMIT_TREATMENTS
from psimf.report.methods import About
from psimf.sources.registry import SOURCES
from psimf.sources.source import STAY_LIST, Source, entry_for
from psimf.study.endpoints import OutcomePlan
from psimf.study.labels import words_of
from psimf.study.results import Dataset

# Kidney Int Suppl 2012;2:1-138, section 2.
_KDIGO = dict(
    stage1_ratio=1.5, stage2_ratio=2, stage3_ratio=3, high_value=4, rise=0.3, rise_hours=48
)
_KDIGO_URINE = dict(
    stage1_rate=0.5,
    stage1_hours=6,
    stage2_rate=0.5,
    stage2_hours=12,
    stage3_rate=0.3,
    stage3_hours=24,
    anuria_hours=12,
)
_CRITERIA = {"creatinine": "creatinine", "urine": "urine output", "dialysis": "dialysis"}
_HEADINGS = {
    "age": "Age (years)",
    "female": "Female",
    "baseline_creatinine": "Baseline creatinine (mg/dL)",
    "peak_creatinine": "Peak creatinine (mg/dL)",
    "icu_days": "ICU days",
    "died_in_hospital": "Died in hospital",
    **{
        name: name.replace("_", " ").capitalize()
        for name in ("ended_early", "death", "discharge", "dialysis")
    },
}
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


def stage_key(staging: Settings) -> str:
    """A few lines to stand under a table of stages."""
    criteria = listed([words for name, words in _CRITERIA.items() if name in staging["criteria"]])
    text = f"S1, S2 and S3 are stages 1 to 3 by {criteria}."
    if "creatinine" in staging["criteria"]:
        text += f" S3-1 reaches {_high(staging)} within {staging['high_value_hours']:g} hours,"
        text += " and S3-2 is any other stage 3."
    return f"{text} {departures(staging)}"


def departures(staging: Settings) -> str:
    found = []
    if "creatinine" in staging["criteria"]:
        if not _counts_late_high_value(staging) and (
            staging["high_value_hours"] < staging["window_hours"]
        ):
            found.append(
                f"a rise to {_high(staging)} after {staging['high_value_hours']:g} hours is staged "
                "by its ratio alone, so S1 and S2 can hold stays of KDIGO stage 3"
            )
        if staging["baseline"] == "first":
            found += ["the baseline is the first value", "S3-1 needs no acute rise"]
        if not uses_rise(staging):
            found.append(f"a rise of {staging['rise']:g} mg/dL alone gives no stage")
    if unused := [words for name, words in _CRITERIA.items() if name not in staging["criteria"]]:
        found.append(f"{listed(unused)} {'are' if len(unused) > 1 else 'is'} not used")
    changed = []
    if "creatinine" in staging["criteria"]:
        kdigo = _KDIGO | ({"rolling_hours": 168} if staging["baseline"] == "rolling" else {})
        changed += [name for name, value in kdigo.items() if staging[name] != value]
    if "urine" in staging["criteria"]:
        urine = staging["urine"]
        changed += [f"urine.{name}" for name, value in _KDIGO_URINE.items() if urine[name] != value]
    if changed:
        found.append(f"other thresholds are set ({', '.join(changed)})")
    if not found:
        return "The criteria and thresholds are KDIGO's."
    return f"Unlike in KDIGO, {'; '.join(found)}."


def staging_methods(staging: Settings) -> str:
    rules = {"creatinine": _creatinine, "urine": _urine, "dialysis": _dialysis}
    parts = [rule(staging) for name, rule in rules.items() if name in staging["criteria"]]
    if len(parts) > 1:
        parts.append("A stay took its highest stage, and any stage 3 other than S3-1 was S3-2.")
    return " ".join([*parts, departures(staging)])


def _high(staging: Settings) -> str:
    return f"{staging['high_value']:g} mg/dL"


def _counts_late_high_value(staging: Settings) -> bool:
    return staging["baseline"] == "rolling" or staging["late_high_value"]


def _creatinine(staging: Settings) -> str:
    is_rolling = staging["baseline"] == "rolling"
    baseline = f"the first value, required within {staging['baseline_hours']} hours"
    if is_rolling:
        baseline = f"the minimum of the previous {staging['rolling_hours']} hours"
    rise = f"a rise of {staging['rise']:g} mg/dL within {staging['rise_hours']} hours"
    acute = ""
    if _counts_late_high_value(staging):
        acute = f" An acute rise was {staging['stage1_ratio']:g} times the baseline, or {rise}."
    return (
        f"The baseline was {baseline}. By creatinine, a stay was S3-1 if it reached "
        f"{_high(staging)} within {staging['high_value_hours']} hours"
        f"{' with an acute rise' if is_rolling else ''}; "
        f"otherwise S3-2 at {staging['stage3_ratio']:g} times the baseline"
        f"{' or on a later acute rise to that value' if _counts_late_high_value(staging) else ''}, "
        f"S2 at {staging['stage2_ratio']:g} times, and S1 at {staging['stage1_ratio']:g} times"
        f"{f' or with {rise}' if uses_rise(staging) else ''}.{acute}"
    )


def _urine(staging: Settings) -> str:
    urine = staging["urine"]
    stages = ", ".join(
        f"stage {k} below {urine[f'stage{k}_rate']:g} mL/kg/h "
        f"over {urine[f'stage{k}_hours']:g} hours"
        for k in (1, 2, 3)
    )
    return (
        f"Mean urine output gave {stages}, or stage 3 with none for {urine['anuria_hours']:g} "
        "hours. Each volume, less irrigant, was spread evenly over the time since the previous "
        f"entry. Gaps over {urine['max_gap_hours']:g} hours counted as unobserved, as did the time "
        f"before an unmeasured void or an entry over {urine['max_volume']:g} mL, and irrigation "
        "that had not drained by the next entry. Only fully observed windows in the ICU were used. "
        f"Of the weights from {urine['min_weight']:g} to {urine['max_weight']:g} kg, the first "
        "within 20% of their median was used. Stays with no weight or no urine entries were not "
        "assessed."
    )


def _dialysis(staging: Settings) -> str:
    return f"Dialysis of any kind that started within {staging['window_hours']} hours gave stage 3."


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


def about_study(settings: Settings, dataset: Dataset, strata: int, notices: list[str]) -> About:
    """`notices` are about the settings, and `strata` is their number."""
    staging, defined, design = settings["staging"], definitions(settings), OutcomePlan.of(settings)
    labels = [in_sentence(defined[name]["label"]) for name in settings["features"]]
    words, deaths = words_of(settings, time_zero_of(vars(dataset))), ""
    if days := [str(day) for day in design.death_days]:
        deaths = (
            f"death by day{'s' * (len(days) > 1)} {listed(days)} among the stays then alive, where "
            "patients were followed after discharge; and "
        )
    outcomes = (
        f"Outcomes were counted from day {design.landmark:g} after {words.time_zero}: {deaths}"
        "death in hospital and further days there among the stays then still in hospital."
    ) + " New dialysis was counted among those of them not yet dialysed." * reads_dialysis(staging)
    terms = {
        "stratum": words.stratum * (words.is_staged or bool(settings["cohort"]["stays"])),
        "first_value": f"the first {labels[0]}",
        "baseline_creatinine": "log baseline creatinine",
    }
    title = f"Are there subtypes of {listed(labels)}?"
    footnote = f"A mix of {words.plural} can show subtypes that are just its {words.plural}."
    if words.is_staged:
        title, footnote = "Are the kidney injury subtypes real?", f"{footnote} {stage_key(staging)}"
    return About(
        title,
        settings,
        cohort_methods(settings, vars(dataset)),
        labels,
        outcomes,
        [term for name in design.covariates if (term := terms.get(name, name))],
        footnote * (strata > 1),
        notices,
        headings=_HEADINGS | {"first_value": f"{feature_labels(settings)[0]}, first value"},
    )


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
