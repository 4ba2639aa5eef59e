"""The cohort: adults' ICU stays with the inclusion diagnosis and no exclusion."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.cohort.attrition import count_remaining
from psimf.core.errors import InputError
from psimf.sources.database import create, records, run_query

_UNIQUE = {"patients": "subject_id", "admissions": "hadm_id", "icustays": "stay_id"}


def select_cohort(connection: DuckDBPyConnection, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Make the view `cohort` from the extracts. Return the attrition and the matched codes."""
    _require_unique_keys(connection)
    names = [settings["include"], *settings["exclude"]]
    _match_codes(connection, [settings["conditions"][name] for name in names], settings["match"])
    for query in ("matching_diagnoses", "stay_matches", "screened", "matched_codes"):
        create(connection, query, **settings)
    connection.execute(
        "CREATE VIEW cohort AS SELECT * EXCLUDE failed FROM screened WHERE failed IS NULL"
    )

    rules = _rule_descriptions(names, settings)
    attrition = count_remaining(connection, "screened", rules)
    if attrition[1]["stays"] == attrition[0]["stays"]:  # only version 3.0 has stays with no patient
        del attrition[1]
    codes = records(connection, "FROM matched_codes ORDER BY step, icd_version, icd_code")
    [(untitled,)] = connection.execute(
        "SELECT count(*) FROM diagnoses_icd SEMI JOIN icustays USING (hadm_id) "
        "ANTI JOIN d_icd_diagnoses USING (icd_code, icd_version)"
    ).fetchall()
    return {
        "attrition": attrition,
        "matched_codes": [{"rule": rules[f"step {code.pop('step')}"], **code} for code in codes],
        "values": {"Diagnoses of ICU admissions with no title, which no pattern matches": untitled},
    }


def _require_unique_keys(connection: DuckDBPyConnection) -> None:
    for table, key in _UNIQUE.items():
        query = f"SELECT count(*) - count(DISTINCT {key}) FROM {table}"
        if repeats := connection.execute(query).fetchall()[0][0]:
            raise InputError(
                f"{table} repeats a {key} in {repeats:,} rows, which would count stays twice. "
                "Download or export it again."
            )


def _match_codes(
    connection: DuckDBPyConnection, conditions: list[Mapping[str, Any]], match: str
) -> None:
    """One query per pattern: DuckDB compiles a pattern from a column again for every row."""
    create(connection, "listed_codes")
    connection.execute(
        "CREATE TABLE matching_codes AS SELECT 0 AS step, * FROM listed_codes LIMIT 0"
    )
    add = partial(run_query, connection, "INSERT INTO matching_codes")
    for step, condition in enumerate(conditions):
        if match == "title":
            ignore = condition.get("ignore") or "^$"
            add("codes_by_title", step=step, title=condition["title"], ignore=ignore)
            continue
        for version in (9, 10):
            for low, high in map(code_range, condition.get(f"icd{version}", [])):
                add("codes_by_range", step=step, version=version, low=low, high=high)


def code_range(codes: str) -> tuple[str, str]:
    """The ends of "T20-T32", or of one code such as "V45.11"."""
    low, _, high = codes.upper().replace(".", "").partition("-")
    return low, high or low


def _rule_descriptions(names: list[str], settings: Mapping[str, Any]) -> dict[str, str]:
    included, *excluded = (name.replace("_", " ") for name in names)
    ever = ", now or earlier" if settings["earlier_admissions"] else ""
    return {
        "none": "All ICU stays",
        "patient": "With a row in patients",
        "age": f"Aged {settings['min_age']} or more",
        "step 0": f"With {included}",
        **{f"step {step}": f"No {name}{ever}" for step, name in enumerate(excluded, start=1)},
        **({"first stay": "First such stay of the patient"} if settings["first_stay_only"] else {}),
    }
