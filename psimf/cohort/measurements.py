"""The cohort's lab values: those that can be used, and counts of the rest."""

from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort.counts import count_flagged, count_rows, refuse_mixed_units
from psimf.cohort.labs import in_sentence, lab_definitions
from psimf.cohort.queries import create
from psimf.sources.source import Source

_ROWS_OF_LAB = "lab_values WHERE feature = ?"
_SUSPECT_SHARE = 0.05
_LONE = "Stays with a lone creatinine that is implausible beside its neighbours, and was kept"


def read_labs(
    connection: DuckDBPyConnection, source: Source, settings: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    """Make the tables `features` and `lab_means`. Return counts of rows, and cautions."""
    labs = lab_definitions(settings)
    _list_labs(connection, source, labs, settings)
    cautions = source.define(connection, "measurements", {"labs": labs, **settings["staging"]})
    create(connection, "lab_values", **settings["staging"])
    counts: dict[str, int] = {}
    for name, lab in labs.items():
        label = in_sentence(lab["label"])
        remedy = f"Convert them, or correct labs.{name}; its same_units lists other spellings."
        if name == "creatinine":
            remedy = "The thresholds are in mg/dL: convert them, or correct the creatinine setting."
        refuse_mixed_units(connection, label, lab["unit"], remedy, _ROWS_OF_LAB, name)
        counts |= count_rows(connection, _ROWS_OF_LAB, _counts_of(name, lab), name)
        cautions += _cautions(connection, name, lab)
    counts |= count_flagged(connection, "lab_values")
    create(connection, "lab_means")
    connection.execute("DROP TABLE lab_values")
    create(connection, "lone_creatinine")
    counts |= count_rows(connection, "lone_creatinine", {_LONE: "count(*)"})
    if counts[_LONE]:
        cautions.append(
            "Some stays have a lone creatinine that is implausible beside its neighbours; "
            "value_counts.csv counts them. Such values were kept, and can set a stage or form a "
            "cluster. Compare with narrower creatinine.above and creatinine.at_most."
        )
    return counts, cautions


def _list_labs(
    connection: DuckDBPyConnection,
    source: Source,
    labs: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> None:
    staging, features = settings["staging"], settings["features"]
    is_rolling = staging["baseline"] == "rolling"
    lookback = max(staging["rolling_hours"], staging["rise_hours"]) if is_rolling else 0
    connection.execute(
        "CREATE TABLE features (feature VARCHAR, position INTEGER, units VARCHAR[], "
        "above DOUBLE, at_most DOUBLE, lookback_hours INTEGER)"
    )
    for name, lab in labs.items():
        position = features.index(name) if name in features else None
        units = [unit.lower() for unit in (lab["unit"], *lab.get("same_units", []))]
        row = [name, position, units, lab["above"], lab["at_most"]]
        row.append(lookback if name == "creatinine" else 0)
        connection.execute("INSERT INTO features VALUES (?, ?, ?, ?, ?, ?)", row)
    pairs = [(name, item) for name, lab in labs.items() for item in source.items_of(name, lab)]
    connection.execute(
        "CREATE TABLE labs AS SELECT unnest(?) AS feature, unnest(?) AS item",
        list(map(list, zip(*pairs, strict=True))),
    )


def _bounds(lab: Mapping[str, Any]) -> str:
    return f"above {lab['above']:g} and at most {lab['at_most']:g} {lab['unit']}".rstrip()


def _counts_of(name: str, lab: Mapping[str, Any]) -> dict[str, str]:
    details = {
        "Left out: no time": "count(*) FILTER (left_out = 'no_time')",
        "Left out: no number": "count(*) FILTER (left_out = 'no_number')",
        "Left out: another unit": "count(*) FILTER (left_out = 'other_unit')",
        f"Left out: not {_bounds(lab)}": "count(*) FILTER (left_out = 'out_of_range')",
        "Averaged into another value of the same time": "count(*) FILTER (left_out IS NULL) "
        "- count(DISTINCT (stay_id, elapsed)) FILTER (left_out IS NULL)",
        f"No unit, taken as {lab['unit'] or 'right'}": (
            "count(*) FILTER (left_out IS NULL AND written_unit IS NULL)"
        ),
    }
    ending = "" if name == "creatinine" else f" ({in_sentence(lab['label'])})"
    heading = {f"{lab['label']} rows in the cohort's windows": "count(*)"}
    return heading | {what + ending: count for what, count in details.items()}


def _cautions(connection: DuckDBPyConnection, name: str, lab: Mapping[str, Any]) -> list[str]:
    [(used, outside, stays)] = connection.execute(
        "SELECT count(*) FILTER (left_out IS NULL), count(*) FILTER (left_out = 'out_of_range'), "
        f"(SELECT count(*) FROM cohort) FROM {_ROWS_OF_LAB}",
        [name],
    ).fetchall()
    label = in_sentence(lab["label"])
    if outside > _SUSPECT_SHARE * (used + outside):
        return [
            f"Over {_SUSPECT_SHARE:.0%} of the cohort's {label} values are not {_bounds(lab)}, and "
            "were left out. Check their unit, and the bounds in the settings."
        ]
    if stays and not used:
        return [f"The cohort has no {label} values. Check the lab's definition in the settings."]
    return []
