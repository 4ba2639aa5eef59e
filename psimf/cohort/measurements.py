"""The cohort's values: those that can be used, and counts of the rest."""

from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort.counts import count_flagged, count_rows, refuse_mixed_units
from psimf.cohort.labs import (
    bounds_text,
    definitions,
    in_sentence,
    is_urine_output,
    is_vital,
    unmistakable_conversion,
)
from psimf.cohort.queries import create, create_view
from psimf.cohort.readings import gather_readings
from psimf.sources.source import Source

_OF_FEATURE = "JOIN features USING (position) WHERE feature = ?"
_SUSPECT_SHARE = 0.05
_LONE = "Stays with a lone creatinine that is implausible beside its neighbours, and was kept"


def read_features(
    connection: DuckDBPyConnection, source: Source, settings: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    """Make the tables `features`, `tallies` and `means`. Return counts of rows, and cautions."""
    counts, cautions = gather_readings(connection, source, settings)
    create_view(connection, "window_values")
    for table in ("tallies", "means"):
        create(connection, table)
    defined = definitions(settings)
    for name, definition in defined.items():
        own_counts, own_cautions = _count_feature(connection, name, definition)
        counts, cautions = counts | own_counts, cautions + own_cautions
    flagged = count_flagged(connection, "tallies")
    if "creatinine" not in defined:  # a source flags its conversion, whether it is read or not
        return counts | {
            what: n for what, n in flagged.items() if "creatinine" not in what
        }, cautions
    create(connection, "creatinine_means")
    create(connection, "lone_creatinine")
    counts |= flagged | count_rows(connection, "lone_creatinine", {_LONE: "count(*)"})
    if counts[_LONE]:
        cautions.append(
            "Some stays have a lone creatinine that is implausible beside its neighbours; "
            "value_counts.csv counts them. Such values were kept, and can set a stage or form a "
            "cluster. Compare with narrower creatinine.above and creatinine.at_most."
        )
    return counts, cautions


def _count_feature(
    connection: DuckDBPyConnection, name: str, definition: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    label, unit, bounds = (
        in_sentence(definition["label"]),
        definition["unit"],
        bounds_text(definition),
    )
    remedy = (
        f"Convert them, or correct {definition['setting']}; its same_units lists other spellings."
    )
    if name == "creatinine":
        remedy = "The thresholds are in mg/dL: convert them, or correct the creatinine setting."
    refuse_mixed_units(connection, label, unit, remedy, f"tallies {_OF_FEATURE}", name)

    reasons = "no_time", "after_icu", "no_number", "other_unit", "out_of_way"
    kinds = {kind: f"left_out = '{kind}'" for kind in reasons}
    kinds |= {"outside": "left_out = 'out_of_range'", "used": "left_out IS NULL", "all": "true"}
    kinds["unitless"] = "left_out IS NULL AND written_unit IS NULL"
    kinds["reread"] = "left_out IS NULL AND is_reread"
    sums = {kind: f"coalesce(sum(entries) FILTER ({sql}), 0)" for kind, sql in kinds.items()}
    n = count_rows(connection, f"tallies {_OF_FEATURE}", sums, name)
    n |= count_rows(connection, f"means {_OF_FEATURE}", {"means": "count(*)"}, name)
    n |= count_rows(connection, "cohort", {"stays": "count(*)"})

    same = "bin" if definition.get("bin_hours") else "time"
    details = {
        "Left out: no time": n["no_time"],
        "Left out: no number" + ", or a part missing" * bool(definition.get("parts")): n[
            "no_number"
        ],
        "Left out: another unit": n["other_unit"],
        f"Left out: not {bounds}": n["outside"],
        f"Averaged into another value of the same {same}": n["used"] - n["means"],
    }
    if is_vital(definition) and not is_urine_output(definition):
        details["Left out: after ICU discharge"] = n["after_icu"]
    if any(way.keys() & {"at_least", "at_most"} for way in definition.get("ways", [])):
        details["Left out: outside the bounds of its way of measuring"] = n["out_of_way"]
    if unmistakable_conversion(definition):
        details["Possible only in the other unit, and read so"] = n["reread"]
    if not is_vital(definition) or n["unitless"] < n["used"]:  # charted items name no unit
        details[f"No unit, taken as {unit or 'right'}"] = n["unitless"]
    ending = "" if name == "creatinine" else f" ({label})"
    counts = {f"{definition['label']} rows in the cohort's windows": n["all"]}
    counts |= {what + ending: count for what, count in details.items()}

    if n["outside"] > _SUSPECT_SHARE * (n["used"] + n["outside"]):
        return counts, [
            f"Over {_SUSPECT_SHARE:.0%} of the cohort's {label} values are not {bounds}, and were "
            "left out. Check their unit, and the bounds in the settings."
        ]
    if n["stays"] and not n["used"]:
        return counts, [f"The cohort has no {label} values. Check its definition in the settings."]
    return counts, []
