"""Each stay of the cohort with its stratum, curves and outcomes."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from psimf.cohort.counts import count_flagged, count_remaining, count_rows
from psimf.cohort.criteria import ALL, is_staged, reads_dialysis
from psimf.cohort.curves import curve_columns, way_columns
from psimf.cohort.follow_up import read_outcomes
from psimf.cohort.labs import definitions, in_sentence, is_vital, reads_urine
from psimf.cohort.measurements import read_features
from psimf.cohort.queries import create, create_empty, create_view, sql_text, time_zero_name
from psimf.cohort.staging import assign_stages
from psimf.cohort.urine import read_urine
from psimf.sources.source import Source

Counted = tuple[dict[str, int], list[str]]  # rows of value_counts.csv, and cautions


def assemble_stays(
    connection: DuckDBPyConnection, source: Source, settings: Mapping[str, Any]
) -> tuple[pa.Table, dict[str, Any]]:
    """Return the stays of `cohort` in order of their ids, and what was left out."""
    staging, defined = settings["staging"], definitions(settings)
    connection.execute(sql_text("macros"))
    urine, outcomes = _read_urine(connection, source, settings), read_outcomes(connection, source)
    found = [read_features(connection, source, settings), urine]
    found.append(_read_dialysis(connection, source, staging))
    form_strata = assign_stages if is_staged(staging) else _take_listed_strata
    rules, counts, cautions = form_strata(connection, staging)
    found += [(counts, cautions), outcomes]

    create_view(connection, "points")
    create(connection, "curves")
    if "ratio" in map(settings["relative"].get, defined):
        found.append((count_flagged(connection, "curves"), []))
    ends_with_icu = any(map(is_vital, defined.values()))
    counted = next(iter(defined))
    create(connection, "stay_rows", counted=counted, ends_with_icu=ends_with_icu, **staging)
    stays = connection.sql("FROM stay_rows ORDER BY stay_id").to_arrow_table()
    for name, column in (way_columns(connection, settings) | curve_columns(connection)).items():
        stays = stays.append_column(name, column)
    return stays, {
        "attrition": count_remaining(connection, "stay_rows", rules | _value_rules(settings)),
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
    if reads_urine(settings):
        return read_urine(connection, source, settings["staging"])
    create_empty(connection, "first_weights", kg="DOUBLE")
    return {}, []


def _read_dialysis(
    connection: DuckDBPyConnection, source: Source, staging: Mapping[str, Any]
) -> Counted:
    if not reads_dialysis(staging):
        columns = {"is_recorded": "BOOLEAN", "first_start": "DOUBLE", "in_window": "INTERVAL"}
        create_empty(connection, "dialysis_starts", **columns)
        return {}, []
    source.define(connection, "dialysis", staging["dialysis"])
    create(connection, "dialysis_starts", **staging)
    counts = {
        "Stays not assessed for dialysis, as none is recorded there": (
            "count(*) FILTER (is_recorded IS NOT TRUE AND in_window IS NULL)"
        ),
        f"Stays with dialysis before {time_zero_name(connection)}": (
            "count(*) FILTER (first_start < 0)"
        ),
    }
    stays = "cohort LEFT JOIN dialysis_starts USING (stay_id)"
    flagged = count_flagged(connection, "common.dialysis SEMI JOIN cohort USING (stay_id)")
    return count_rows(connection, stays, counts) | flagged, []


def _value_rules(settings: Mapping[str, Any]) -> dict[str, str]:
    staging = settings["staging"]
    before = " before dialysis" if staging["cut_at_dialysis"] else ""
    values = {
        name: f"{in_sentence(definition['label'])} values{before}"
        for name, definition in definitions(settings).items()
    }
    counted, *others = values
    return {"values": f"At least {staging['min_values']} {values[counted]}"} | {
        f"lab {name}": f"At least {staging['min_lab_values']} {values[name]} "
        "(the paper's test only)"
        for name in others
    }
