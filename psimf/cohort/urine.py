"""Urine entries, and KDIGO's criterion on them. The definitions are in sql/."""

from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort.counts import count_flagged, count_rows, refuse_mixed_units
from psimf.cohort.queries import create, create_empty, run_query, time_zero_name
from psimf.sources.source import Source

# Each entry becomes four windows, so stays are staged in batches that fit a job's memory.
ENTRIES_PER_BATCH = 250_000


def read_urine(
    connection: DuckDBPyConnection, source: Source, staging: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    """Make the tables `first_weights` and `urine_spans`. Return what was left out, and cautions."""
    settings = {**staging["urine"], "window_hours": staging["window_hours"]}
    cautions = source.define(connection, "urine", settings)
    source.define(connection, "weights", settings)
    create(connection, "first_weights", **settings)
    create(connection, "urine_values", **settings)
    refuse_mixed_units(connection, "urine", "mL", "Convert them.", "urine_values")
    create(connection, "urine_spans", **settings)
    counts = _count_left_out(connection, settings) | _count_doubtful(connection)
    for table in ("urine_values", "first_weights"):
        counts |= count_flagged(connection, table)
    connection.execute(
        "CREATE TABLE with_urine AS SELECT DISTINCT stay_id FROM urine_values "
        "WHERE left_out IS NULL; DROP TABLE urine_values"
    )
    return counts, cautions


def stage_by_urine(connection: DuckDBPyConnection, settings: Mapping[str, Any]) -> dict[str, int]:
    """Make the table `by_urine`, and count the stays that it could not assess."""
    create_empty(connection, "by_urine", stage="INTEGER", onset="INTERVAL")
    batches = connection.execute(
        "SELECT min(stay_id), max(stay_id) FROM ("
        "SELECT stay_id, sum(count(*)) OVER (ORDER BY stay_id) // ? AS batch "
        "FROM urine_spans GROUP BY stay_id) GROUP BY batch",
        [ENTRIES_PER_BATCH],
    ).fetchall()
    for first, last in batches:
        bound = {**settings, "first_stay": first, "last_stay": last}
        run_query(connection, "INSERT INTO by_urine", "by_urine", **bound)
    return _count_unassessed(connection, settings)


def _count_left_out(connection: DuckDBPyConnection, settings: Mapping[str, Any]) -> dict[str, int]:
    reasons = {
        "no time": "no_time",
        f"charted before {time_zero_name(connection)}, or at it": "too_early",
        "charted after ICU discharge": "after_icu",
        "no number": "no_number",
        "another unit": "other_unit",
        f"over {settings['max_volume']:g} mL": "out_of_range",
    }
    counts = {"Urine and irrigant rows of the cohort, to the window's end": "count(*)"} | {
        f"Left out: {what} (urine)": f"count(*) FILTER (left_out = '{reason}')"
        for what, reason in reasons.items()
    }
    return count_rows(connection, "urine_values", counts)


def _count_doubtful(connection: DuckDBPyConnection) -> dict[str, int]:
    stays = "count(DISTINCT stay_id) FILTER ({})"
    counts = {
        "Stays with urine after ICU discharge, which does not count": "left_out = 'after_icu'",
        "Stays with an unmeasured or unusable void, whose stretch is unobserved": (
            "left_out IN ('no_number', 'other_unit', 'out_of_range')"
        ),
        "Stays with irrigant, which leaves a stretch unobserved if it outlasts the next entry": (
            "left_out IS NULL AND ml < 0"
        ),
    }
    return count_rows(connection, "urine_values", {k: stays.format(v) for k, v in counts.items()})


def _count_unassessed(
    connection: DuckDBPyConnection, settings: Mapping[str, Any]
) -> dict[str, int]:
    plausible = f"{settings['min_weight']:g} to {settings['max_weight']:g} kg"
    reasons = {
        "no urine entry": "NOT has_urine",
        f"urine, but no weight of {plausible}": "has_urine AND NOT has_weight",
        "no wholly observed window": "has_urine AND has_weight",
    }
    stays = (
        "(SELECT "
        "stay_id IN (FROM with_urine) AS has_urine, "
        "stay_id IN (SELECT stay_id FROM first_weights) AS has_weight "
        "FROM cohort ANTI JOIN by_urine USING (stay_id))"
    )
    counts = {
        f"Stays not assessed by urine: {what}": f"count(*) FILTER ({condition})"
        for what, condition in reasons.items()
    }
    return count_rows(connection, stays, counts)
