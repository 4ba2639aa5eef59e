"""The cohort: adults' ICU stays with the inclusion diagnosis and no exclusion."""

from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort.checks import text_fields
from psimf.cohort.counts import count_flagged, count_remaining
from psimf.cohort.icd import code_range, in_range, sort_key
from psimf.cohort.queries import create, run_query
from psimf.core.privacy import SMALLEST_GROUP
from psimf.sources.database import records
from psimf.sources.source import Source


def select_cohort(
    connection: DuckDBPyConnection, source: Source, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Make the view `cohort` from the extracts. Return the attrition and the matched codes."""
    for table in ("stays", "conditions"):
        source.define(connection, table, settings)
    names = [settings["include"], *settings["exclude"]]
    conditions = [settings["conditions"][name] for name in names]
    create(connection, "listed_conditions")
    connection.execute("CREATE TABLE matches (step INTEGER, id BIGINT)")
    _match_texts(connection, conditions, text_fields(source, settings["match"]))
    if settings["match"] == "code":
        _match_codes(connection, conditions)
    for query in ("stay_matches", "screened"):
        create(connection, query, **settings)
    create(connection, "matched_codes", fewest_for_text=SMALLEST_GROUP * source.has_free_text)
    connection.execute(
        "CREATE VIEW cohort AS SELECT * EXCLUDE failed FROM screened WHERE failed IS NULL"
    )

    rules = _rule_descriptions(source, names, settings)
    attrition = count_remaining(connection, "screened", rules)
    if attrition[1]["stays"] == attrition[0]["stays"]:  # every age is known
        del attrition[1]
    codes = records(
        connection, "FROM matched_codes ORDER BY step, icd_version, icd_code, long_title"
    )
    values = _count_untitled(connection) if "title" in source.condition_fields else {}
    values |= count_flagged(connection, "common.conditions")
    values |= count_flagged(connection, "common.stays SEMI JOIN cohort USING (stay_id)")
    return {
        "attrition": attrition,
        "matched_codes": [{"rule": rules[f"step {code.pop('step')}"], **code} for code in codes],
        "values": values,
        "cautions": [],
    }


def _match_texts(
    connection: DuckDBPyConnection, conditions: list[Mapping[str, Any]], fields: list[str]
) -> None:
    """One query per pattern: DuckDB compiles a pattern from a column again for every row."""
    for step, condition in enumerate(conditions):
        for field in filter(condition.get, fields):
            patterns = {"pattern": condition[field], "ignore": condition.get("ignore") or "^$"}
            run_query(
                connection,
                "INSERT INTO matches",
                "matches_by_text",
                step=step,
                field=field,
                **patterns,
            )


def _match_codes(connection: DuckDBPyConnection, conditions: list[Mapping[str, Any]]) -> None:
    query = "SELECT id, icd_code FROM listed_conditions WHERE icd_version = ? AND icd_code <> ''"
    for version in (9, 10):
        listed = connection.execute(query, [version]).fetchall()
        keys = {row: sort_key(code, version) for row, code in listed}
        for step, condition in enumerate(conditions):
            ranges = [code_range(codes, version) for codes in condition.get(f"icd{version}", [])]
            rows = [row for ends in ranges for row, key in keys.items() if in_range(key, *ends)]
            connection.execute("INSERT INTO matches SELECT ?, unnest(?::BIGINT[])", [step, rows])


def _count_untitled(connection: DuckDBPyConnection) -> dict[str, int]:
    [(untitled,)] = connection.execute(
        "SELECT coalesce(sum(uses), 0) FROM listed_conditions "
        "WHERE field = 'title' AND text IS NULL"
    ).fetchall()
    return {"Diagnoses of ICU stays with no title, which no pattern matches": untitled}


def _rule_descriptions(
    source: Source, names: list[str], settings: Mapping[str, Any]
) -> dict[str, str]:
    included, *excluded = (name.replace("_", " ") for name in names)
    ever = ", now or earlier" if settings["earlier_admissions"] else ""
    return {
        "none": "All ICU stays",
        "no age": source.known_age,
        "age": f"Aged {settings['min_age']} or more",
        "step 0": f"With {included}",
        **{f"step {step}": f"No {name}{ever}" for step, name in enumerate(excluded, start=1)},
        **({"first stay": "First such stay of the patient"} if settings["first_stay_only"] else {}),
    }
