"""Each stay's KDIGO stage, curves and outcomes. The definitions are in sql/."""

from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort.counts import count_flagged, count_remaining, count_rows
from psimf.cohort.criteria import reads_dialysis, uses_rise
from psimf.cohort.follow_up import read_outcomes
from psimf.cohort.labs import in_sentence, lab_definitions
from psimf.cohort.measurements import read_labs
from psimf.cohort.queries import create, run_query
from psimf.cohort.urine import stage_by_urine
from psimf.sources.source import Source

# Exports spell a missing unit in several ways.
_WRITTEN_UNIT = (
    "CREATE MACRO written_unit(unit) AS "
    r"CASE WHEN trim(unit::VARCHAR) NOT IN ('', 'NA', 'NULL', '\N') THEN trim(unit::VARCHAR) END"
)


def assign_stages(
    connection: DuckDBPyConnection, source: Source, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Make the table `staged_stays` from `cohort` and the extracts. Return what was left out."""
    staging = {**settings["staging"], "use_rise": uses_rise(settings["staging"])}
    connection.execute(_WRITTEN_UNIT)
    values, cautions = read_labs(connection, source, settings)
    create(connection, "creatinine", **staging)
    by_creatinine = f"by_{staging['baseline']}_creatinine"
    run_query(connection, "CREATE TABLE by_creatinine AS", by_creatinine, **staging)

    if "urine" in staging["criteria"]:
        values |= stage_by_urine(connection, source, staging)
    else:
        _create_empty(connection, "by_urine", stage="INTEGER", onset="INTERVAL")
        _create_empty(connection, "first_weights", kg="DOUBLE")

    if reads_dialysis(staging):
        values |= _read_dialysis(connection, source, staging)
    else:
        times = {"first_start": "INTERVAL", "in_window": "INTERVAL"}
        _create_empty(connection, "dialysis_starts", is_recorded="BOOLEAN", **times)

    outcome_counts, outcome_cautions = read_outcomes(connection, source)
    for query in ("by_dialysis", "stages", "curves", "staged_stays"):
        create(connection, query, **staging)
    return {
        "attrition": count_remaining(connection, "staged_stays", _rule_descriptions(settings)),
        "values": values | outcome_counts,
        "cautions": cautions + _unassessed_criteria(connection, staging) + outcome_cautions,
    }


def _read_dialysis(
    connection: DuckDBPyConnection, source: Source, staging: Mapping[str, Any]
) -> dict[str, int]:
    source.define(connection, "dialysis", staging["dialysis"])
    create(connection, "dialysis_starts", **staging)
    counts = {
        "Stays not assessed for dialysis, as none is recorded there": (
            "count(*) FILTER (is_recorded IS NOT TRUE AND in_window IS NULL)"
        ),
        "Stays with dialysis before ICU admission": "count(*) FILTER (epoch(first_start) < 0)",
    }
    stays = "cohort LEFT JOIN dialysis_starts USING (stay_id)"
    flagged = count_flagged(connection, "common.dialysis SEMI JOIN cohort USING (stay_id)")
    return count_rows(connection, stays, counts) | flagged


def _create_empty(connection: DuckDBPyConnection, name: str, **columns: str) -> None:
    """A table that was not read assesses no stay."""
    typed = ", ".join(f"NULL::{kind} AS {column}" for column, kind in columns.items())
    connection.execute(f"CREATE TABLE {name} AS SELECT stay_id, {typed} FROM cohort LIMIT 0")


def _unassessed_criteria(connection: DuckDBPyConnection, staging: Mapping[str, Any]) -> list[str]:
    counts = {
        criterion: f"2 * count(stage_{criterion}) < count(*)"
        for criterion in staging["criteria"]
        if criterion != "creatinine"  # the attrition shows that
    }
    is_rare = count_rows(connection, "stages", counts) if counts else {}
    return [
        f"Most stays of the cohort could not be assessed by {criterion}, so their stages may be "
        "too low. value_counts.csv says why."
        for criterion in counts
        if is_rare[criterion]
    ]


def _rule_descriptions(settings: Mapping[str, Any]) -> dict[str, str]:
    staging = settings["staging"]
    if staging["criteria"] != ["creatinine"]:
        *others, last = staging["criteria"]
        assessed = f"Assessed by {', '.join(others)}{' or ' if others else ''}{last}"
    elif staging["baseline"] == "rolling":
        assessed = "Creatinine with a rolling baseline"
    else:
        assessed = f"First creatinine within {staging['baseline_hours']} h"
    before = " before dialysis" if staging["cut_at_dialysis"] else ""
    return {
        "assessed": assessed,
        "stage": "Reaches a stage",
        "values": f"At least {staging['min_values']} creatinine values{before}",
        **{
            f"lab {name}": f"At least {staging['min_lab_values']} {in_sentence(lab['label'])} "
            f"values{before} (the paper's test only)"
            for name, lab in lab_definitions(settings).items()
            if name != "creatinine"
        },
    }
