"""The user's list of stays, with their time zeros and strata. No message quotes a row of it."""

from collections.abc import Collection

from duckdb import DuckDBPyConnection

from psimf.cohort.counts import count_flagged, count_rows
from psimf.cohort.criteria import ALL, GRACE_HOURS
from psimf.cohort.queries import create
from psimf.core.errors import InputError
from psimf.core.formatting import case_twins
from psimf.core.privacy import masked_count
from psimf.sources.source import Source

_MOST_STRATA = 20
_NAME = r"[[:alnum:]][\w-]{0,29}"
_UNKNOWN = "Stays in cohort.stays that the data lack"
_REPEATED = "Stays listed more than once, which count once"


def read_list(
    connection: DuckDBPyConnection, source: Source, lacks: Collection[str]
) -> tuple[dict[str, str], dict[str, int], list[str]]:
    """Make the table `listed`. Return its rules' descriptions, counts of stays, and cautions."""
    source.define(connection, "ids", {})
    create(connection, "list_rows")
    _refuse_faults(connection, source)
    has = {"has_time_zero": "time_zero" not in lacks, "has_strata": "stratum" not in lacks}
    create(connection, "listed", grace_hours=GRACE_HOURS, **has)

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
    return rules, counts | count_flagged(connection, "listed"), cautions


def _count(connection: DuckDBPyConnection, rows: str, what: str, count: str) -> dict[str, int]:
    return count_rows(connection, rows, {what: count})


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
    for fault, is_found in count_rows(connection, "list_rows", faults).items():
        if is_found:
            raise InputError(f"cohort.stays {fault}")
