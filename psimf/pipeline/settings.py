"""The user's settings merged into the defaults, for the main analysis and each variant."""

import math
from collections.abc import Mapping
from typing import Any

import yaml

from psimf.cohort.checks import check_settings
from psimf.cohort.criteria import ALL, is_staged
from psimf.core.errors import InputError
from psimf.pipeline.own_code import build_options
from psimf.pipeline.paths import SOURCE_FLAGS, workflow_folder
from psimf.pipeline.schema import validated
from psimf.selective.settings import SAMPLED_CLUSTERINGS

Settings = dict[str, Any]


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
        elif "baseline_creatinine" in covariates:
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
