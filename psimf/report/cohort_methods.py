"""The methods text on who was studied, and what was measured."""

from psimf.cohort.labs import in_sentence, lab_definitions
from psimf.report.labels import Facts, listed
from psimf.report.stages import staging_methods
from psimf.sources.registry import SOURCES
from psimf.sources.source import Source

_FIELDS = {
    "title": "ICD title",
    "diagnosis": "the diagnosis strings of the stay",
    "history": "the past history",
}


def cohort_methods(settings: Facts, copy: Facts) -> str:
    source = SOURCES[copy["source"]]
    data = copy["version"] or copy["database"]
    if copy["synthetic"]:
        data = f"a synthetic copy of {copy['database']}"
    parts = [
        _cohort(settings["cohort"], data, source),
        _labs(settings, source),
        *_own_rules(settings, source),
        staging_methods(settings["staging"]),
        _curves(settings),
    ]
    return " ".join(parts)


def feature_names(settings: Facts, prefix: str = "") -> str:
    labs = lab_definitions(settings)
    return listed([prefix + in_sentence(labs[name]["label"]) for name in settings["features"]])


def _cohort(cohort: Facts, data: str, source: Source) -> str:
    include, *exclude = (name.replace("_", " ") for name in (cohort["include"], *cohort["exclude"]))
    text = (
        f"From {data} we took the ICU stays of patients aged {cohort['min_age']} or more with a "
        f"diagnosis of {include}"
    )
    if exclude:
        when = ", also in an earlier admission" if cohort["earlier_admissions"] else ""
        text += f", and excluded stays with any of these{when}: {', '.join(exclude)}"
    ways = [_FIELDS.get(field, field) for field in source.condition_fields]
    if cohort["match"] == "code":
        ways = ["ICD code range", *(way for way in ways if way == _FIELDS["history"])]
    first = " Only each patient's first such stay was kept." if cohort["first_stay_only"] else ""
    return f"{text}. Diagnoses were matched by {listed(ways)}.{first}"


def _labs(settings: Facts, source: Source) -> str:
    described = []
    for name, lab in lab_definitions(settings).items():
        items = ", ".join(map(str, source.items_of(name, lab)))
        origin = f"{source.lab_key}: {items}; " if source.lab_key else ""
        bounds = f"above {lab['above']:g} and at most {lab['at_most']:g} {lab['unit'] or ''}"
        described.append(f"{in_sentence(lab['label'])} ({origin}{bounds.strip()})")
    return (
        f"We followed {listed(described)} for {settings['staging']['window_hours']} hours from "
        "ICU admission, with simultaneous values averaged."
    )


def _own_rules(settings: Facts, source: Source) -> list[str]:
    """Of the settings that only some sources' queries bind."""
    values = settings["cohort"] | settings["staging"]
    _, bound = source.database.query("stays", values)
    bound |= source.database.query("measurements", values)[1]
    rules = []
    if "age_over_89" in bound:
        rules.append(f"Ages over 89 were taken as {bound['age_over_89']}.")
    if bound.get("latest_revision"):
        rules.append("Of a revised result, the latest revision was used.")
    return rules


def _curves(settings: Facts) -> str:
    staging = settings["staging"]
    text = "Curves, but not stages, ended at the first dialysis. " * staging["cut_at_dialysis"]
    text += f"Staged stays with at least {staging['min_values']} creatinine values were analysed."
    if set(settings["features"]) - {"creatinine"}:
        text += (
            f" The paper's test also needed {staging['min_lab_values']} values of each other "
            "feature; the verdict on subtypes did not."
        )
    return text
