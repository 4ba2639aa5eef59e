"""Stays and patients left after each rule."""

from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection


def count_remaining(
    connection: DuckDBPyConnection, table: str, rules: Mapping[str, str]
) -> list[dict[str, Any]]:
    """`rules` gives, in order, a description for each value of the table's column `failed`."""
    query = (
        "SELECT count(*), count(DISTINCT subject_id) "
        f"FROM {table} WHERE failed IS NULL OR NOT list_contains(string_split(?, '|'), failed)"
    )
    rows = []
    for applied, description in enumerate(rules.values(), start=1):
        [(stays, patients)] = connection.execute(query, ["|".join([*rules][:applied])]).fetchall()
        rows.append({"rule": description, "stays": stays, "patients": patients})
    return rows
