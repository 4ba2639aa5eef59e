"""The cohort: adults' ICU stays that are listed or included by diagnosis, and not excluded."""

from collections.abc import Collection, Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort.checks import conditions_for, text_fields
from psimf.cohort.counts import count_flagged, count_remaining
from psimf.cohort.icd import code_range, in_range, sort_key
from psimf.cohort.listing import read_list
from psimf.cohort.queries import create, create_empty, run_query
from psimf.core.privacy import SMALLEST_GROUP
from psimf.sources.database import records
from psimf.sources.own_tables import entry_for
from psimf.sources.source import Source

_EVERY_STAY = (
    "SELECT stay_id, NULL::VARCHAR AS stratum, NULL::BIGINT AS time_zero, NULL::VARCHAR AS failed "
    "FROM common.stays"
)
_MATCH_COLUMNS = dict(step="INTEGER", icd_version="INTEGER", icd_code="VARCHAR", text="VARCHAR")


def select_cohort(
    connection: DuckDBPyConnection,
    source: Source,
    settings: Mapping[str, Any],
    list_lacks: Collection[str],
) -> dict[str, Any]:
    """Make the view `cohort` from the extracts. Return the attrition and the matched codes."""
    source.define(connection, "stays", settings)
    if entry_for(settings["stays"], source.name):
        list_rules, values, cautions = read_list(connection, source, list_lacks)
    else:
        list_rules, values, cautions = {}, {}, []
        connection.execute(f"CREATE VIEW listed AS {_EVERY_STAY}")
    names = conditions_for(source, settings)
    unmatched, doubts = _match_conditions(connection, source, names, settings)
    for helper in source.helpers:
        values |= count_flagged(connection, helper)
    values, cautions = values | unmatched, cautions + doubts
    create(connection, "screened", needs_inclusion=0 in names, **settings)
    create(connection, "matched_codes", fewest_for_text=SMALLEST_GROUP * source.has_free_text)
    connection.execute(
        "CREATE VIEW cohort AS SELECT * EXCLUDE failed FROM screened WHERE failed IS NULL"
    )

    rules = {"none": "All ICU stays"} | list_rules | _rule_descriptions(source, names, settings)
    if not connection.execute("FROM screened WHERE failed = 'no age' LIMIT 1").fetchall():
        del rules["no age"]
    codes = records(
        connection, "FROM matched_codes ORDER BY step, icd_version, icd_code, long_title"
    )
    values |= count_flagged(connection, "common.stays SEMI JOIN cohort USING (stay_id)")
    return {
        "attrition": count_remaining(connection, "screened", rules),
        "matched_codes": [{"rule": rules[f"step {code.pop('step')}"], **code} for code in codes],
        "values": values,
        "cautions": cautions,
    }


def _match_conditions(
    connection: DuckDBPyConnection,
    source: Source,
    names: Mapping[int, str],
    settings: Mapping[str, Any],
) -> tuple[dict[str, int], list[str]]:
    """Make the table `stay_matches`. Return counts of what could not be matched, and cautions."""
    if not names:
        create_empty(connection, "stay_matches", "common.stays", **_MATCH_COLUMNS)
        return {}, []
    conditions = {step: settings["conditions"][name] for step, name in names.items()}
    cautions = source.define(connection, "conditions", {**settings, "used": conditions.values()})
    create(connection, "listed_conditions")
    connection.execute("CREATE TABLE matches (step INTEGER, id BIGINT)")
    _match_texts(connection, conditions, text_fields(source, settings["match"]))
    if settings["match"] == "code":
        _match_codes(connection, conditions)
    create(connection, "stay_matches", **settings)
    values = _count_untitled(connection) if "title" in source.condition_fields else {}
    return values | count_flagged(connection, "common.conditions"), cautions


def _match_texts(
    connection: DuckDBPyConnection, conditions: Mapping[int, Any], fields: list[str]
) -> None:
    """One query per pattern: DuckDB compiles a pattern from a column again for every row."""
    for step, condition in conditions.items():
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


def _match_codes(connection: DuckDBPyConnection, conditions: Mapping[int, Any]) -> None:
    query = "SELECT id, icd_code FROM listed_conditions WHERE icd_version = ? AND icd_code <> ''"
    for version in (9, 10):
        listed = connection.execute(query, [version]).fetchall()
        keys = {row: sort_key(code, version) for row, code in listed}
        for step, condition in conditions.items():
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
    source: Source, names: Mapping[int, str], settings: Mapping[str, Any]
) -> dict[str, str]:
    ever = ", now or earlier" if settings["earlier_admissions"] else ""
    worded = {step: name.replace("_", " ") for step, name in names.items()}
    return {
        "no age": source.known_age,
        "age": f"Aged {settings['min_age']} or more",
        **{f"step {n}": f"No {name}{ever}" if n else f"With {name}" for n, name in worded.items()},
        **({"first stay": "First such stay of the patient"} if settings["first_stay_only"] else {}),
    }
