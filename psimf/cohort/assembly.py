"""Each stay of the cohort with its KDIGO stage or other stratum, its curves and its outcomes."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from psimf.cohort import features, queries
from psimf.cohort.measurements import read_features
from psimf.cohort.stays import curve_columns, way_columns, write_stays
from psimf.core.files import PathLike
from psimf.core.formatting import ALL
from psimf.sources.database import Limits
from psimf.sources.extract import Extracts, open_extracts
from psimf.sources.source import Source

# Each entry becomes four windows, so stays are staged in batches that fit a job's memory.
ENTRIES_PER_BATCH = 250_000
_NEGLIGIBLE_SHARE = 0.01
Counted = tuple[dict[str, int], list[str]]  # rows of value_counts.csv, and cautions


def read_urine(
    connection: DuckDBPyConnection, source: Source, staging: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    """Make the tables `first_weights` and `urine_spans`. Return what was left out, and cautions."""
    settings = {**staging["urine"], "window_hours": staging["window_hours"]}
    cautions = source.define(connection, "urine", settings)
    source.define(connection, "weights", settings)
    queries.create(connection, "first_weights", **settings)
    queries.create(connection, "urine_values", **settings)
    queries.refuse_mixed_units(connection, "urine", "mL", "Convert them.", "urine_values")
    queries.create(connection, "urine_spans", **settings)
    counts = _count_left_out(connection, settings) | _count_doubtful(connection)
    for table in ("urine_values", "first_weights"):
        counts |= queries.count_flagged(connection, table)
    connection.execute(
        "CREATE TABLE with_urine AS SELECT DISTINCT stay_id FROM urine_values "
        "WHERE left_out IS NULL; DROP TABLE urine_values"
    )
    return counts, cautions


def stage_by_urine(connection: DuckDBPyConnection, settings: Mapping[str, Any]) -> dict[str, int]:
    """Make the table `by_urine`, and count the stays that it could not assess."""
    queries.create_empty(connection, "by_urine", stage="INTEGER", onset="INTERVAL")
    batches = connection.execute(
        "SELECT min(stay_id), max(stay_id) FROM ("
        "SELECT stay_id, sum(count(*)) OVER (ORDER BY stay_id) // ? AS batch "
        "FROM urine_spans GROUP BY stay_id) GROUP BY batch",
        [ENTRIES_PER_BATCH],
    ).fetchall()
    for first, last in batches:
        bound = {**settings, "first_stay": first, "last_stay": last}
        queries.run_query(connection, "INSERT INTO by_urine", "by_urine", **bound)
    return _count_unassessed(connection, settings)


def _count_left_out(connection: DuckDBPyConnection, settings: Mapping[str, Any]) -> dict[str, int]:
    reasons = {
        "no time": "no_time",
        f"charted before {queries.time_zero_name(connection)}, or at it": "too_early",
        "charted after ICU discharge": "after_icu",
        "no number": "no_number",
        "another unit": "other_unit",
        f"over {settings['max_volume']:g} mL": "out_of_range",
    }
    counts = {"Urine and irrigant rows of the cohort, to the window's end": "count(*)"} | {
        f"Left out: {what} (urine)": f"count(*) FILTER (left_out = '{reason}')"
        for what, reason in reasons.items()
    }
    return queries.count_rows(connection, "urine_values", counts)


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
    return queries.count_rows(
        connection, "urine_values", {k: stays.format(v) for k, v in counts.items()}
    )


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
    return queries.count_rows(connection, stays, counts)


def assign_stages(
    connection: DuckDBPyConnection, staging: Mapping[str, Any]
) -> tuple[dict[str, str], dict[str, int], list[str]]:
    """Make the table `strata`. Return its rules' descriptions, counts of stays, and cautions."""
    staging = {**staging, "use_rise": features.uses_rise(staging)}
    queries.create(connection, "creatinine", **staging)
    by_creatinine = f"by_{staging['baseline']}_creatinine"
    queries.run_query(connection, "CREATE TABLE by_creatinine AS", by_creatinine, **staging)
    counts = {}
    if "urine" in staging["criteria"]:
        counts = stage_by_urine(connection, staging["urine"])
    else:
        queries.create_empty(connection, "by_urine", stage="INTEGER", onset="INTERVAL")
    for query in ("by_dialysis", "stages"):
        queries.create(connection, query, **staging)
    queries.run_query(connection, "CREATE TABLE strata AS", "staged")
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
    is_rare = queries.count_rows(connection, "stages", counts) if counts else {}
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


def read_outcomes(
    connection: DuckDBPyConnection, source: Source
) -> tuple[dict[str, int], list[str]]:
    """Make the table `outcome_days`. Return counts of stays, and cautions."""
    source.define(connection, "outcomes", {})
    queries.create(connection, "outcome_days")
    counts = queries.count_flagged(connection, "outcome_days")
    [(survivors, followed)] = connection.execute(
        "SELECT count(*), count(*) FILTER (follow_up_days > coalesce(hospital_days, 0)) "
        "FROM outcome_days WHERE NOT died_in_hospital AND is_misdated IS NOT TRUE "
        "AND (death_day <= hospital_days) IS NOT TRUE"
    ).fetchall()
    lost = survivors - followed if followed else 0
    counts["Stays discharged alive and not followed further, although others were"] = lost
    if lost <= _NEGLIGIBLE_SHARE * survivors:
        return counts, []
    return counts, [
        "Only some of those discharged alive were followed further; value_counts.csv counts the "
        "others. Hospital deaths are known for all, so the risks of death after a set number of "
        "days are probably too high. Rely on death in hospital, or complete the follow-up."
    ]


def assemble_stays(
    connection: DuckDBPyConnection, source: Source, settings: Mapping[str, Any]
) -> tuple[pa.Table, dict[str, Any]]:
    """Return the stays of `cohort` in order of their ids, and what was left out."""
    staging, defined = settings["staging"], features.definitions(settings)
    connection.execute(queries.sql_text("macros"))
    urine, outcomes = _read_urine(connection, source, settings), read_outcomes(connection, source)
    found = [read_features(connection, source, settings), urine]
    found.append(_read_dialysis(connection, source, staging))
    form_strata = assign_stages if features.is_staged(staging) else _take_listed_strata
    rules, counts, cautions = form_strata(connection, staging)
    found += [(counts, cautions), outcomes]

    queries.create_view(connection, "points")
    queries.create(connection, "curves")
    if "ratio" in map(settings["relative"].get, defined):
        found.append((queries.count_flagged(connection, "curves"), []))
    ends_with_icu = any(map(features.is_vital, defined.values()))
    counted = next(iter(defined))
    queries.create(connection, "stay_rows", counted=counted, ends_with_icu=ends_with_icu, **staging)
    stays = connection.sql("FROM stay_rows ORDER BY stay_id").to_arrow_table()
    for name, column in (way_columns(connection, settings) | curve_columns(connection)).items():
        stays = stays.append_column(name, column)
    return stays, {
        "attrition": queries.count_remaining(
            connection, "stay_rows", rules | _value_rules(settings)
        ),
        "values": {what: count for counts, _ in found for what, count in counts.items()},
        "cautions": [caution for _, cautions in found for caution in cautions],
    }


def _take_listed_strata(
    connection: DuckDBPyConnection, _: Mapping[str, Any]
) -> tuple[dict[str, str], dict[str, int], list[str]]:
    connection.execute(
        "CREATE TABLE strata AS "
        "SELECT stay_id, coalesce(stratum, ?) AS stratum, NULL::VARCHAR AS unplaced FROM cohort",
        [ALL],
    )
    return {}, {}, []


def _read_urine(
    connection: DuckDBPyConnection, source: Source, settings: Mapping[str, Any]
) -> Counted:
    if features.reads_urine(settings):
        return read_urine(connection, source, settings["staging"])
    queries.create_empty(connection, "first_weights", kg="DOUBLE")
    return {}, []


def _read_dialysis(
    connection: DuckDBPyConnection, source: Source, staging: Mapping[str, Any]
) -> Counted:
    if not features.reads_dialysis(staging):
        columns = {"is_recorded": "BOOLEAN", "first_start": "DOUBLE", "in_window": "INTERVAL"}
        queries.create_empty(connection, "dialysis_starts", **columns)
        return {}, []
    source.define(connection, "dialysis", staging["dialysis"])
    queries.create(connection, "dialysis_starts", **staging)
    counts = {
        "Stays not assessed for dialysis, as none is recorded there": (
            "count(*) FILTER (is_recorded IS NOT TRUE AND in_window IS NULL)"
        ),
        f"Stays with dialysis before {queries.time_zero_name(connection)}": (
            "count(*) FILTER (first_start < 0)"
        ),
    }
    stays = "cohort LEFT JOIN dialysis_starts USING (stay_id)"
    flagged = queries.count_flagged(connection, "common.dialysis SEMI JOIN cohort USING (stay_id)")
    return queries.count_rows(connection, stays, counts) | flagged, []


def _value_rules(settings: Mapping[str, Any]) -> dict[str, str]:
    staging = settings["staging"]
    before = " before dialysis" if staging["cut_at_dialysis"] else ""
    values = {
        name: f"{features.in_sentence(definition['label'])} values{before}"
        for name, definition in features.definitions(settings).items()
    }
    counted, *others = values
    return {"values": f"At least {staging['min_values']} {values[counted]}"} | {
        f"lab {name}": f"At least {staging['min_lab_values']} {values[name]} "
        "(the paper's test only)"
        for name in others
    }


def run_stages(
    source: Source,
    extracts: Extracts,
    cohort: PathLike,
    settings: Mapping[str, Any],
    limits: Limits,
    output: PathLike,
) -> dict[str, Any]:
    """Write the cohort's stays with their strata, curves and outcomes, and return the counts."""
    with open_extracts(limits, extracts, cohort=cohort) as connection:
        stays, counts = assemble_stays(connection, source, settings)
    write_stays(output, stays, settings)
    return counts
