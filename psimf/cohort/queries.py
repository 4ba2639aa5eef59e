"""Run the queries in sql/. Settings are bound, never pasted into them."""

import re
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection


def sql_text(name: str) -> str:
    return (Path(__file__).with_name("sql") / f"{name}.sql").read_text(encoding="utf-8")


def create(connection: DuckDBPyConnection, name: str, /, **settings: Any) -> None:
    """Make the table `name` from the query of that name."""
    run_query(connection, f"CREATE TABLE {name} AS", name, **settings)


def create_empty(
    connection: DuckDBPyConnection, name: str, stays: str = "cohort", **columns: str
) -> None:
    """Stand in for a table that was not read, with a column `stay_id` like that of `stays`."""
    typed = ", ".join(f"NULL::{kind} AS {column}" for column, kind in columns.items())
    connection.execute(f"CREATE TABLE {name} AS SELECT stay_id, {typed} FROM {stays} LIMIT 0")


def create_view(connection: DuckDBPyConnection, name: str) -> None:
    """Make a view from the query of that name, for rows too many to store."""
    run_query(connection, f"CREATE VIEW {name} AS", name)


def time_zero_name(connection: DuckDBPyConnection) -> str:
    is_given = connection.execute("FROM cohort WHERE time_zero IS NOT NULL LIMIT 1").fetchall()
    return "time zero" if is_given else "ICU admission"


def run_query(connection: DuckDBPyConnection, command: str, name: str, /, **settings: Any) -> None:
    query = sql_text(name)
    used = {key: settings[key] for key in re.findall(r"\$(\w+)", query)}
    connection.execute(f"{command}\n{query}", used)
