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


def run_query(connection: DuckDBPyConnection, command: str, name: str, /, **settings: Any) -> None:
    query = sql_text(name)
    used = {key: settings[key] for key in re.findall(r"\$(\w+)", query)}
    connection.execute(f"{command}\n{query}", used)
