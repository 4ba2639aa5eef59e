"""KDIGO stages from creatinine. The definitions are in sql/."""

from collections.abc import Mapping, Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort.attrition import count_remaining
from psimf.core.errors import InputError
from psimf.sources.database import create, records

# It has 360 rows in version 2.0, and older dictionaries give it another number.
_OPTIONAL_ITEM = 52546


def assign_stages(
    connection: DuckDBPyConnection, creatinine: Mapping[str, Any], staging: Mapping[str, Any]
) -> dict[str, Any]:
    """Make the table `stays` from `cohort` and the lab extracts. Return what was left out."""
    _check_items(connection, creatinine["items"])
    _check_units(connection, creatinine["items"])
    is_rolling = staging["baseline"] == "rolling"
    lookback = max(staging["rolling_hours"], staging["rise_hours"]) if is_rolling else 0
    settings = {**creatinine, **staging, "lookback_hours": lookback, "use_rise": uses_rise(staging)}
    by_stay = (
        ["kdigo_values", "stages_by_rolling_minimum"] if is_rolling else ["stages_by_first_value"]
    )
    for query in ("lab_values", "creatinine", *by_stay):
        create(connection, query, **settings)
    connection.execute(f"CREATE VIEW stages AS FROM {by_stay[-1]}")
    create(connection, "stays", **settings)

    first_value = f"First creatinine within {staging['baseline_hours']} h"
    rules = {
        "baseline": "Creatinine with a rolling baseline" if is_rolling else first_value,
        "stage": "Reaches a stage",
        "values": f"At least {staging['min_values']} creatinine values",
    }
    return {
        "attrition": count_remaining(connection, "stays", rules),
        "values": _count_values(connection, creatinine),
    }


def uses_rise(staging: Mapping[str, Any]) -> bool:
    """The paper leaves the 0.3 mg/dL rule out; mimic-code's rolling definition has it."""
    choice = staging["use_rise"]
    return staging["baseline"] == "rolling" if choice == "auto" else choice


def _check_items(connection: DuckDBPyConnection, items: Sequence[int]) -> None:
    known = {row["itemid"]: row for row in records(connection, "FROM d_labitems")}
    for item in items:
        if item not in known:
            if item == _OPTIONAL_ITEM and len(items) > 1:
                continue
            raise InputError(f"d_labitems has no item {item}; correct creatinine.items.")
        label, fluid = known[item]["label"] or "", known[item]["fluid"] or ""
        if "creatinine" not in label.lower() or fluid.lower() != "blood":
            raise InputError(
                f"In d_labitems, item {item} is {label!r} in {fluid!r}, and not blood creatinine; "
                "correct creatinine.items."
            )


def _check_units(connection: DuckDBPyConnection, items: Sequence[int]) -> None:
    wrong = connection.execute(
        "SELECT itemid, count(*), min(valueuom) FROM labevents WHERE list_contains(?, itemid) "
        "AND valuenum IS NOT NULL AND lower(valueuom) <> 'mg/dl' GROUP BY itemid ORDER BY itemid",
        [list(items)],
    ).fetchall()
    if wrong:
        item, count, unit = wrong[0]
        # In a damaged row the field could hold anything, so only what looks like a unit is quoted.
        unit = unit if len(unit) < 10 and not any(map(str.isdigit, unit)) else "another unit"
        raise InputError(
            f"labevents has {count:,} values of item {item} in {unit}, but the thresholds are in "
            "mg/dL. Convert them, or remove the item from creatinine.items."
        )


def _count_values(connection: DuckDBPyConnection, creatinine: Mapping[str, Any]) -> dict[str, int]:
    usable = f"above {creatinine['above']:g} and at most {creatinine['at_most']:g}"
    counts = {
        "Creatinine rows in the cohort's windows": "count(*)",
        "Left out: no time": "count(*) FILTER (left_out = 'no_time')",
        "Left out: no number": "count(*) FILTER (left_out = 'no_number')",
        f"Left out: not {usable} mg/dL": "count(*) FILTER (left_out = 'out_of_range')",
        "Averaged into another value of the same time": "count(*) FILTER (left_out IS NULL) "
        "- count(DISTINCT (stay_id, charttime)) FILTER (left_out IS NULL)",
        "At exactly midnight; if most are, the export lost the times of day": (
            "count(*) FILTER (left_out IS NULL AND charttime = charttime::DATE)"
        ),
        "No unit, taken as mg/dL": "count(*) FILTER (left_out IS NULL AND valueuom IS NULL)",
    }
    [row] = connection.execute(f"SELECT {', '.join(counts.values())} FROM lab_values").fetchall()
    return dict(zip(counts, row, strict=True))
