"""Count the signs of a spoilt export while a table is read."""

import numpy as np
from duckdb import DuckDBPyConnection

from psimf.core.privacy import SMALLEST_GROUP
from psimf.sources.datasets.description import Sign, Table


class SignCounts:
    def __init__(self, name: str, table: Table) -> None:
        self._name, self._signs = name, list(table.signs)
        for column in (column for column, kind in table.columns.items() if kind == "time"):
            # The time of a death or a discharge is often unknown, and then entered as midnight.
            self._signs += _lost_times(column, 0.9 if column in table.may_lack else 0.3)
        self._counts = np.zeros((len(self._signs), 2), np.int64)

    def add(self, connection: DuckDBPyConnection) -> None:
        """Count in the batch that the connection knows by the table's name."""
        counts = ", ".join(
            f"count(*) FILTER (({sign.among}) AND ({condition}))"
            for sign in self._signs
            for condition in (sign.condition, "true")
        )
        if counts:
            [row] = connection.execute(f"SELECT {counts} FROM {self._name}").fetchall()
            self._counts += np.reshape(row, (-1, 2))

    def cautions(self) -> list[str]:
        return [
            f"In {self._name}, {sign.caution.format(share_in_words(found, among))}"
            for sign, (found, among) in zip(self._signs, self._counts, strict=True)
            if found >= sign.least and found > sign.most * among
        ]


def _lost_times(column: str, most_at_midnight: float) -> list[Sign]:
    """Hourly charting puts a twentieth of the rows at midnight, and as many at noon."""
    clock, known = f"{column}::TIME", f"{column} IS NOT NULL"
    lost = (
        f"{{}} of the entries of {column} are at exactly %s: the times of day were probably lost."
    )
    halved = f"{{}} of the entries of {column} are in the morning: AM and PM were probably lost."
    return [
        Sign(f"{clock} = TIME '00:00'", known, most_at_midnight, lost % "midnight"),
        Sign(f"{clock} = TIME '12:00'", known, 0.6, lost % "noon"),
        Sign(f"hour({column}) BETWEEN 1 AND 12", f"minute({column}) % 30 > 0", 0.995, halved, 100),
    ]


def share_in_words(part: int, whole: int) -> str:
    """Neither the part nor the rest can be worked out if it is a small group."""
    if part == whole:
        return "all"
    if part < SMALLEST_GROUP:
        return "a few"
    if whole - part < SMALLEST_GROUP or part > 0.99 * whole:
        return "nearly all"
    return f"{part / whole:.0%}" if part >= 0.01 * whole else "under 1%"
