"""The user's settings merged into the defaults, for the main analysis and each variant."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from psimf.core.errors import InputError
from psimf.pipeline.own_code import build_options
from psimf.pipeline.paths import SOURCE_FLAGS
from psimf.pipeline.schema import validated

Settings = dict[str, Any]


def workflow_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or beside a checkout's."""
    package = Path(__file__).parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


def resolve(overrides: Mapping[str, Any]) -> dict[str, Settings]:
    """Checked settings by analysis: "main" first, then the sensitivity variants."""
    defaults, schema = (
        yaml.safe_load((workflow_folder() / name).read_text(encoding="utf-8"))
        for name in ("config.yaml", "workflow/schemas/config.schema.yaml")
    )
    del schema["$defs"]  # they are YAML anchors, and already in place
    for source in SOURCE_FLAGS:
        if type(overrides.get(source)) in (int, float):  # a folder named 3.1, given with --config
            overrides = {**overrides, source: str(overrides[source])}
    if overrides.get("sensitivity") == {}:
        defaults["sensitivity"] = {}
    main = validated(_merged(defaults, overrides), schema)
    _check_together(main)
    if conflict := conflict_in(main):
        raise InputError(conflict)
    if main["method"]["clustering_options"] and ":" not in main["method"]["clustering"]:
        raise InputError('method.clustering_options needs a clustering given as "module:name".')
    if main["method"]["log"] and main["calibration"]["scale"] == "raw":
        raise InputError("With method.log, set calibration.scale to log or auto.")
    main["sensitivity"] = {k: v for k, v in main["sensitivity"].items() if v is not None}
    analyses = {"main": main}
    for name, changes in main["sensitivity"].items():
        try:
            analyses[name] = validated(_merged(main, changes), schema)
            _check_together(analyses[name])
        except InputError as error:
            raise InputError(f"In the sensitivity variant {name}: {error}") from None
    return analyses


def refuse_repeated_keys(config_file: str | Path) -> None:
    """YAML would keep only the last of two sections with one name."""
    try:
        nodes = [yaml.compose(Path(config_file).read_text(encoding="utf-8"))]
    except yaml.YAMLError:  # JSON that is not YAML, which Snakemake has read
        return
    for node in nodes:
        if isinstance(node, yaml.MappingNode):
            keys = [key.value for key, _ in node.value]
            if repeated := [key for key in keys if keys.count(key) > 1]:
                raise InputError(
                    f"{Path(config_file).name} sets {repeated[0]} twice; join the two."
                )
            nodes += [value for _, value in node.value]


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: _merged(base.get(key), value) for key, value in changes.items()}}


def _check_together(settings: Settings) -> None:
    _check_cohort(settings["cohort"])
    staging, creatinine = settings["staging"], settings["creatinine"]
    if not staging["stage1_ratio"] < staging["stage2_ratio"] < staging["stage3_ratio"]:
        raise InputError("staging.stage1_ratio, stage2_ratio and stage3_ratio must rise in turn.")
    if creatinine["above"] >= creatinine["at_most"]:
        raise InputError("creatinine.above must be less than creatinine.at_most.")
    build_options(settings["method"])


def conflict_in(settings: Settings) -> str | None:
    """Why valid settings cannot run together.

    A default variant may clash with a user's main settings. It then gets rows that say so.
    """
    method, cohort = settings["method"], settings["cohort"]
    needed = ["title"] if cohort["match"] == "title" else ["icd9", "icd10"]
    for name in (cohort["include"], *cohort["exclude"]):
        if not any(map(cohort["conditions"][name].get, needed)):
            keys = " or ".join(needed)
            return f"cohort.conditions.{name} needs {keys}, as cohort.match is {cohort['match']}."
    is_named, has_two = ":" not in method["clustering"], method["n_clusters"] == 2
    conflicts = {
        "method.pair names a cluster beyond method.n_clusters.": (
            max(method["pair"]) > method["n_clusters"]
        ),
        "method.covariance: estimated needs n_clusters: 2 and inference: auto.": (
            method["covariance"] == "estimated" and not (has_two and method["inference"] == "auto")
        ),
        "method.max_depth above 1 needs n_clusters: 2.": method["max_depth"] > 1 and not has_two,
        "This method.clustering has no exact test; set inference to auto.": (
            method["inference"] == "exact"
            and (not is_named or method["clustering"] in ("complete", "pam"))
        ),
    }
    return next((message for message, applies in conflicts.items() if applies), None)


def _check_cohort(cohort: Settings) -> None:
    for name in (cohort["include"], *cohort["exclude"]):
        condition = cohort["conditions"].get(name)
        if condition is None:
            known = ", ".join(cohort["conditions"])
            raise InputError(f"cohort.conditions has no {name}; define it, or use one of: {known}.")
        _check_condition(f"cohort.conditions.{name}", condition)


def _check_condition(setting: str, condition: Settings) -> None:
    from psimf.cohort.icd import code_range

    for codes in [*condition.get("icd9", []), *condition.get("icd10", [])]:
        low, high = code_range(codes)
        if not low or low[: len(high)] > high:
            raise InputError(f"In {setting}, the range {codes} is empty; put the lower code first.")
    for pattern in filter(None, [condition.get("title"), condition.get("ignore")]):
        if not _is_re2(pattern):
            raise InputError(
                f"In {setting}, {pattern!r} is not an RE2 regular expression. "
                "Escape brackets with a backslash; RE2 has no look-ahead."
            )


@cache  # every variant repeats the main analysis's patterns
def _is_re2(pattern: str) -> bool:
    import duckdb  # its regular expressions differ from Python's

    try:
        duckdb.execute("SELECT regexp_matches('', ?)", [pattern]).fetchall()
    except duckdb.Error:
        return False
    return True
