"""The cohort: adults' ICU stays that are listed or included by diagnosis, and not excluded."""

from collections.abc import Collection, Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort import queries
from psimf.cohort.checks import code_range, conditions_for, in_range, sort_key, text_fields
from psimf.cohort.features import GRACE_HOURS
from psimf.core.errors import InputError
from psimf.core.files import PathLike, atomic
from psimf.core.formatting import ALL, case_twins
from psimf.core.privacy import SMALLEST_GROUP, masked_count
from psimf.sources.database import Limits, records
from psimf.sources.extract import Extracts, facts_of, open_extracts
from psimf.sources.source import STAY_LIST, Source, entry_for

_MOST_STRATA = 20
_NAME = r"[[:alnum:]][\w-]{0,29}"
_UNKNOWN = "Stays in cohort.stays that the data lack"
_REPEATED = "Stays listed more than once, which count once"
_EVERY_STAY = (
    "SELECT stay_id, NULL::VARCHAR AS stratum, NULL::BIGINT AS time_zero, NULL::VARCHAR AS failed "
    "FROM common.stays"
)
_MATCH_COLUMNS = dict(step="INTEGER", icd_version="INTEGER", icd_code="VARCHAR", text="VARCHAR")


def read_list(
    connection: DuckDBPyConnection, source: Source, lacks: Collection[str]
) -> tuple[dict[str, str], dict[str, int], list[str]]:
    """Make the table `listed`. Return its rules' descriptions, counts of stays, and cautions."""
    source.define(connection, "ids", {})
    queries.create(connection, "list_rows")
    _refuse_faults(connection, source)
    has = {"has_time_zero": "time_zero" not in lacks, "has_strata": "stratum" not in lacks}
    queries.create(connection, "listed", grace_hours=GRACE_HOURS, **has)

    rules = {"not listed": "In the list of stays"}
    if has["has_time_zero"]:
        rules["no time zero"] = "With a time zero"
        rules["time zero"] = "Time zero within the hospital admission"
    if has["has_strata"]:
        rules["no stratum"] = "With a stratum"
    counts = _count(
        connection, "list_rows", _UNKNOWN, "count(DISTINCT id) FILTER (stay_id IS NULL)"
    )
    repeats = "(SELECT stay_id FROM list_rows GROUP BY ALL HAVING count(stay_id) > 1)"
    counts |= _count(connection, repeats, _REPEATED, "count(*)")
    [(unusable, listed)] = connection.sql("SELECT count(failed), count(*) FROM listed").fetchall()
    if unusable == listed:
        raise InputError(
            "No stay of cohort.stays has a stratum and a time zero within its hospital admission, "
            "as far as the list has these columns. Fill them in, or remove them. A time zero is a "
            "time, or hours from ICU admission."
        )
    strata = connection.sql("SELECT DISTINCT stratum FROM list_rows WHERE stratum IS NOT NULL")
    cautions = case_twins("strata", (name for (name,) in strata.fetchall()))
    if unknown := counts[_UNKNOWN]:
        cautions.append(
            f"The data lack {masked_count(unknown)} stays of cohort.stays. The list may come from "
            "another version, or hold ids that are not those of ICU stays."
        )
    if unusable:
        cautions.append(
            f"{masked_count(unusable)} listed stays were left out for an empty entry, or a time "
            "zero outside their hospital admission; attrition.csv counts them."
        )
    return rules, counts | queries.count_flagged(connection, "listed"), cautions


def _count(connection: DuckDBPyConnection, rows: str, what: str, count: str) -> dict[str, int]:
    return queries.count_rows(connection, rows, {what: count})


def _refuse_faults(connection: DuckDBPyConnection, source: Source) -> None:
    name = source.database.name
    faults = {
        f"has no stay of this {name} dataset. Its stay_id must be the id of an ICU stay there.": (
            "count(stay_id) = 0"
        ),
        f"gives time zero as a time, which {name} does not have. Give hours from ICU admission.": (
            "bool_or(lacks_clock)"
        ),
        "repeats a stay with another time zero or stratum. Keep one row for each stay.": (
            "count(DISTINCT (id, time_zero, stratum)) > count(DISTINCT id)"
        ),
        # Their names are shared, and become those of files.
        f"has over {_MOST_STRATA} strata. Join some, or name another column as stratum.": (
            f"count(DISTINCT stratum) > {_MOST_STRATA}"
        ),
        f"has a stratum that is not a name of at most 30 letters, digits, hyphens and underscores, "
        f"or is called {ALL}. Rename it.": (
            f"bool_or(stratum = '{ALL}' OR NOT regexp_full_match(stratum, '{_NAME}'))"
        ),
    }
    for fault, is_found in queries.count_rows(connection, "list_rows", faults).items():
        if is_found:
            raise InputError(f"cohort.stays {fault}")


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
        values |= queries.count_flagged(connection, helper)
    values, cautions = values | unmatched, cautions + doubts
    queries.create(connection, "screened", needs_inclusion=0 in names, **settings)
    queries.create(
        connection, "matched_codes", fewest_for_text=SMALLEST_GROUP * source.has_free_text
    )
    connection.execute(
        "CREATE VIEW cohort AS SELECT * EXCLUDE failed FROM screened WHERE failed IS NULL"
    )

    rules = {"none": "All ICU stays"} | list_rules | _rule_descriptions(source, names, settings)
    if not connection.execute("FROM screened WHERE failed = 'no age' LIMIT 1").fetchall():
        del rules["no age"]
    codes = records(
        connection, "FROM matched_codes ORDER BY step, icd_version, icd_code, long_title"
    )
    values |= queries.count_flagged(connection, "common.stays SEMI JOIN cohort USING (stay_id)")
    return {
        "attrition": queries.count_remaining(connection, "screened", rules),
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
        queries.create_empty(connection, "stay_matches", "common.stays", **_MATCH_COLUMNS)
        return {}, []
    conditions = {step: settings["conditions"][name] for step, name in names.items()}
    cautions = source.define(connection, "conditions", {**settings, "used": conditions.values()})
    queries.create(connection, "listed_conditions")
    connection.execute("CREATE TABLE matches (step INTEGER, id BIGINT)")
    _match_texts(connection, conditions, text_fields(source, settings["match"]))
    if settings["match"] == "code":
        _match_codes(connection, conditions)
    queries.create(connection, "stay_matches", **settings)
    values = _count_untitled(connection) if "title" in source.condition_fields else {}
    return values | queries.count_flagged(connection, "common.conditions"), cautions


def _match_texts(
    connection: DuckDBPyConnection, conditions: Mapping[int, Any], fields: list[str]
) -> None:
    """One query per pattern: DuckDB compiles a pattern from a column again for every row."""
    for step, condition in conditions.items():
        for field in filter(condition.get, fields):
            patterns = {"pattern": condition[field], "ignore": condition.get("ignore") or "^$"}
            queries.run_query(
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


def run_cohort(
    source: Source,
    extracts: Extracts,
    settings: Mapping[str, Any],
    limits: Limits,
    output: PathLike,
) -> dict[str, Any]:
    """Write the cohort, and return its counts."""
    lacks = facts_of(extracts[STAY_LIST])["lacks"] if STAY_LIST in extracts else []
    with open_extracts(limits, extracts) as connection, atomic(output) as partial:
        counts = select_cohort(connection, source, settings["cohort"], lacks)
        connection.sql("FROM cohort ORDER BY stay_id").write_parquet(
            str(partial), use_tmp_file=False
        )
    return counts
