"""KDIGO's stages, which are one way to form strata. The definitions are in sql/."""

from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort.counts import count_rows
from psimf.cohort.criteria import uses_rise
from psimf.cohort.queries import create, create_empty, run_query
from psimf.cohort.urine import stage_by_urine


def assign_stages(
    connection: DuckDBPyConnection, staging: Mapping[str, Any]
) -> tuple[dict[str, str], dict[str, int], list[str]]:
    """Make the table `strata`. Return its rules' descriptions, counts of stays, and cautions."""
    staging = {**staging, "use_rise": uses_rise(staging)}
    create(connection, "creatinine", **staging)
    by_creatinine = f"by_{staging['baseline']}_creatinine"
    run_query(connection, "CREATE TABLE by_creatinine AS", by_creatinine, **staging)
    counts = {}
    if "urine" in staging["criteria"]:
        counts = stage_by_urine(connection, staging["urine"])
    else:
        create_empty(connection, "by_urine", stage="INTEGER", onset="INTERVAL")
    for query in ("by_dialysis", "stages"):
        create(connection, query, **staging)
    run_query(connection, "CREATE TABLE strata AS", "staged")
    cautions = _unassessed_criteria(connection, staging)
    if connection.execute("FROM cohort WHERE stratum IS NOT NULL LIMIT 1").fetchall():
        cautions.append(
            "The strata of cohort.stays were not used, as the stays were staged. To use them, set "
            "staging.criteria to []."
        )
    return {"assessed": _assessed(staging), "stage": "Reaches a stage"}, counts, cautions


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


def _assessed(staging: Mapping[str, Any]) -> str:
    if staging["criteria"] != ["creatinine"]:
        *others, last = staging["criteria"]
        return f"Assessed by {', '.join(others)}{' or ' if others else ''}{last}"
    if staging["baseline"] == "rolling":
        return "Creatinine with a rolling baseline"
    return f"First creatinine within {staging['baseline_hours']} h"
