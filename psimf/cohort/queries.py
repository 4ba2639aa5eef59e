"""Running the queries in sql/, with settings bound and never pasted; counting what they drop."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.core.errors import InputError
from psimf.core.privacy import SMALLEST_GROUP

# A few rows in another unit are slips. More than this share means that the export mixes units.
_STRAY_SHARE = 0.01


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


def count_rows(
    connection: DuckDBPyConnection, rows: str, counts: Mapping[str, str], *parameters: Any
) -> dict[str, int]:
    """`counts` gives an aggregate for each description; `rows` is what follows FROM."""
    query = f"SELECT {', '.join(counts.values())} FROM {rows}"
    [row] = connection.execute(query, parameters).fetchall()
    return dict(zip(counts, row, strict=True))


def count_flagged(connection: DuckDBPyConnection, rows: str) -> dict[str, int]:
    """Count the stays for which each column named "Stays ..." is true in some row."""
    names = [name for name in connection.sql(f"FROM {rows}").columns if name.startswith("Stays")]
    counts = {name: f'count(DISTINCT stay_id) FILTER ("{name}")' for name in names}
    return count_rows(connection, rows, counts) if counts else {}


def refuse_mixed_units(
    connection: DuckDBPyConnection, what: str, unit: str, remedy: str, rows: str, *parameters: Any
) -> None:
    """Each of the `rows` stands for `entries` values."""
    [(strays, total, commonest)] = connection.execute(
        "SELECT coalesce(sum(n) FILTER (is_stray), 0), sum(n), "
        "arg_max(written_unit, n) FILTER (is_stray) FROM ("
        "SELECT left_out = 'other_unit' AS is_stray, written_unit, sum(entries) AS n "
        f"FROM (FROM {rows}) "
        "WHERE coalesce(left_out, 'used') IN ('used', 'other_unit', 'out_of_range') GROUP BY ALL)",
        parameters,
    ).fetchall()
    if 0 < strays == total or (strays >= SMALLEST_GROUP and strays > _STRAY_SHARE * total):
        # In a damaged row the field could hold anything, so only what looks like a unit is quoted.
        is_unit = len(commonest) < 10 and not any(map(str.isdigit, commonest))
        raise InputError(
            f"{strays / total:.0%} of the cohort's {what} values are in another unit than "
            f"{unit or 'none'}{f', mostly {commonest}' if is_unit else ''}. {remedy}"
        )
