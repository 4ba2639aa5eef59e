"""The user's settings: merged with the defaults, and checked."""

import difflib
import math
from collections.abc import Iterable, Mapping
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from psimf.cohort.checks import check_settings
from psimf.cohort.features import is_staged, reads_dialysis, reads_urine
from psimf.cohort.steps import needed_tables
from psimf.core.errors import InputError
from psimf.core.formatting import ALL
from psimf.pipeline.layout import SOURCE_FLAGS, workflow_folder
from psimf.pipeline.own_code import build_options
from psimf.selective.settings import SAMPLED_CLUSTERINGS
from psimf.sources.registry import SOURCES
from psimf.sources.source import FEATURE_TABLE, SETTING_OF, STAY_LIST, own_entries

_WORDS = {"true": True, "false": False, "null": None, "none": None}
_KINDS = {
    "object": "a mapping of settings",
    "array": "a list, such as [a, b]",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "string": "text in quotes",
}
Settings = dict[str, Any]


def validated(settings: Mapping[str, Any], schema: Mapping[str, Any]) -> dict[str, Any]:
    typed = _typed(settings, schema)
    for error in Draft202012Validator(schema).iter_errors(typed):
        raise InputError(_explained(error))
    return typed


def _typed(value: Any, schema: Any) -> Any:
    """Snakemake hands over nested --config values as text, and YAML reads 1e-7 as text."""
    schema = schema if isinstance(schema, Mapping) else {}
    if isinstance(value, Mapping):
        known, other = schema.get("properties", {}), schema.get("additionalProperties")
        return {key: _typed(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_typed(item, schema.get("items")) for item in value]
    if value == "null" and "null" in schema.get("type", ""):
        return None
    if isinstance(value, str) and (not schema or not Draft202012Validator(schema).is_valid(value)):
        value = value if schema.get("type") == "string" else _scalar(value)
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)  # NaN would pass every bound
        if value.is_integer() and "integer" in schema.get("type", ""):
            return int(value)
    return value


def _scalar(text: str) -> Any:
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def _explained(error: ValidationError) -> str:
    schema: Any = error.schema
    path = [part for part in error.absolute_path if isinstance(part, str)]
    if error.validator == "additionalProperties":
        known = list(schema["properties"])
        unknown = next(str(key) for key in error.instance if key not in known)
        close = difflib.get_close_matches(unknown, known, 1)
        advice = f"Did you mean {close[0]}?" if close else f"The choices are: {', '.join(known)}."
        return f"There is no setting {'.'.join([*path, unknown])}. {advice}"
    wanted = schema.get("description")
    if not wanted and error.validator == "type":
        kinds = schema["type"]
        wanted = _KINDS[kinds if isinstance(kinds, str) else kinds[0]]
    problem = f"{error.instance!r} is not {wanted}" if wanted else error.message
    return (
        f"In the setting {'.'.join(path)}, {problem}. Correct it; config.yaml shows each setting."
    )


def read_defaults() -> Settings:
    return _read("config.yaml")


def _read(name: str) -> Settings:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # ten times as fast, where it is built
    return yaml.load((workflow_folder() / name).read_text(encoding="utf-8"), loader)


def resolve(overrides: Mapping[str, Any]) -> dict[str, Settings]:
    """Checked settings by analysis: "main" first, then the sensitivity variants."""
    defaults, schema = read_defaults(), _read("workflow/schemas/config.schema.yaml")
    del schema["$defs"]  # they are YAML anchors, and already in place
    # A section whose lines are all commented out is null.
    sections = {name for name, default in defaults.items() if isinstance(default, Mapping)}
    overrides = {k: v for k, v in overrides.items() if v is not None or k not in sections}
    for source in SOURCE_FLAGS:
        if type(overrides.get(source)) in (int, float):  # a folder named 3.1, given with --config
            overrides = {**overrides, source: str(overrides[source])}
    if overrides.get("sensitivity") == {}:
        defaults["sensitivity"] = {}
    main = _without_inapplicable(validated(_merged(defaults, overrides), schema), defaults)
    _check_together(main)
    if conflict := conflict_in(main):
        raise InputError(conflict)
    if main["method"]["clustering_options"] and ":" not in main["method"]["clustering"]:
        raise InputError('method.clustering_options needs a clustering given as "module:name".')
    if main["method"]["log"] and main["calibration"]["scale"] == "raw":
        raise InputError("With method.log, set calibration.scale to log or auto.")
    if (main["outcomes"]["landmark_hours"] or math.inf) < main["staging"]["window_hours"]:
        raise InputError(
            "outcomes.landmark_hours must not be less than staging.window_hours: a death within "
            "the window shortens a curve, and so helps to decide its group. Shorten the window."
        )
    scales = main["subtypes"]["scale"]
    labs = dict.fromkeys(["creatinine", *main["labs"], *main["vitals"], *main["features"]]).keys()
    if isinstance(scales, Mapping) and (unknown := sorted(scales.keys() - labs)):
        raise InputError(f"subtypes.scale names {unknown[0]}; use one of: {', '.join(labs)}.")
    main["sensitivity"] = {k: v for k, v in main["sensitivity"].items() if v is not None}
    analyses = {"main": main}
    for name, changes in main["sensitivity"].items():
        try:
            analyses[name] = validated(_merged(main, changes), schema)
            _check_together(analyses[name])
            if (changes.get("cohort") or {}).get("stays"):
                raise InputError("cohort.stays can only be set to null; give another list a run.")
        except InputError as error:
            raise InputError(f"In the sensitivity variant {name}: {error}") from None
    return analyses


def _without_inapplicable(settings: Settings, defaults: Settings) -> Settings:
    """Leave out the defaults that are about stages, creatinine or diagnoses, if a study is not."""
    cohort, variants = settings["cohort"], settings["sensitivity"]
    idle = set() if cohort["include"] or cohort["exclude"] else {"code_ranges"}
    if not is_staged(settings["staging"]):
        idle |= {"rolling_baseline"}
        idle |= set() if "creatinine" in settings["features"] else {"log_creatinine"}
        if settings["combinations"] == defaults["combinations"]:
            settings["combinations"] = [ALL]
        covariates = settings["outcomes"]["covariates"]
        if covariates == defaults["outcomes"]["covariates"]:
            covariates.remove("baseline_creatinine")
        elif "baseline_creatinine" in [*covariates, *settings["outcomes"]["subgroups"]]:
            raise InputError(
                "Without staging, outcomes.covariates cannot have baseline_creatinine."
            )
    for name in idle:
        if variants.get(name) == defaults["sensitivity"].get(name):
            variants.pop(name, None)
    return settings


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: _merged(base.get(key), value) for key, value in changes.items()}}


def _check_together(settings: Settings) -> None:
    check_settings(settings)
    build_options(settings["method"])


def conflict_in(settings: Settings) -> str | None:
    """Why valid settings cannot run together.

    A default variant may clash with a user's main settings. It then gets rows that say so.
    """
    method = settings["method"]
    is_named, has_two = ":" not in method["clustering"], method["n_clusters"] == 2
    conflicts = {
        "method.pair names a cluster beyond method.n_clusters.": (
            max(method["pair"]) > method["n_clusters"]
        ),
        "method.covariance: estimated needs n_clusters: 2 and inference: auto.": (
            method["covariance"] == "estimated" and not (has_two and method["inference"] == "auto")
        ),
        "method.log cannot take a difference from the first value; set relative to ratio.": (
            method["log"] and "difference" in map(settings["relative"].get, settings["features"])
        ),
        "method.max_depth above 1 needs n_clusters: 2.": method["max_depth"] > 1 and not has_two,
        "This method.clustering has no exact test; set inference to auto.": (
            method["inference"] == "exact"
            and (not is_named or method["clustering"] in SAMPLED_CLUSTERINGS)
        ),
    }
    return next((message for message, applies in conflicts.items() if applies), None)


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
