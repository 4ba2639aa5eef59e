"""Signs of a spoilt export, within a table and between tables."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from psimf.core.errors import InputError
from psimf.core.privacy import SMALLEST_GROUP, masked_count
from psimf.sources.datasets.description import AGAIN, Database, Sign, TableSchema

_ENOUGH_TO_JUDGE = 20
_MOST_ORPHANS = 0.1
_MOST_UNTITLED = 1e-4
_MOST_REPEATED = 0.2


class SignCounts:
    def __init__(self, name: str, table: TableSchema) -> None:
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


@dataclass(frozen=True)
class _Join:
    """`orphans` of the table's `rows` have one of `ids` values that `parent` does not list."""

    table: str
    column: str
    parent: str
    rows: int
    orphans: int
    ids: int

    def __str__(self) -> str:
        share = share_in_words(self.orphans, self.rows)
        share = "some" if self.ids < SMALLEST_GROUP and self.orphans < self.rows else share
        return f"In {self.table}, {share} of the rows have a {self.column} that {self.parent} lacks"


class Consistency:
    """The connection has a view of the extract of each of the `tables`."""

    def __init__(
        self, connection: DuckDBPyConnection, database: Database, tables: Collection[str]
    ) -> None:
        self._connection, self._database = connection, database
        self._tables = {name: database.tables[name] for name in tables}

    def cautions(self) -> list[str]:
        return [*self._keys(), *self._joins(), *self._coverage(), *self._titles(), *self._repeats()]

    def _row(self, query: str) -> tuple[Any, ...]:
        return self._connection.execute(query).fetchall()[0]

    def _count(self, query: str) -> int:
        return self._row(f"SELECT count(*) FROM ({query})")[0]

    def _keys(self) -> Iterator[str]:
        dictionaries = {table.titled_by for table in self._database.tables.values()}
        for name, table in self._tables.items():
            if not table.key:
                continue
            keys = self._count(f"SELECT DISTINCT {', '.join(table.key)} FROM {name}")
            if name in dictionaries:
                if self._count(f"SELECT DISTINCT * FROM {name}") > keys:
                    yield (
                        f"{name} gives some codes two titles. They may have lost their leading "
                        "zeros, and then match the wrong conditions."
                    )
            elif repeats := self._count(f"FROM {name}") - keys:
                raise InputError(
                    f"{name} repeats a {' and '.join(table.key)} in {masked_count(repeats)} rows, "
                    f"which would count stays twice. Rows were doubled or ids rounded. {AGAIN}"
                )

    def _joins(self) -> Iterator[str]:
        joins = [
            self._join(name, column, parent)
            for name, table in self._tables.items()
            for column, parent in table.joins.items()
            if parent in self._tables
        ]
        faulty = [join for join in joins if not self._is_sound(join)]
        for join in faulty:
            others = (other for other in joins if other.parent == join.parent and other.rows)
            if self._loses_stays(join, is_shared=all(other in faulty for other in others)):
                raise InputError(
                    f"{join}, so the ids do not join. They were probably rounded, as by a "
                    "spreadsheet or by 32-bit floats, or the tables come from different copies. "
                    "Export the tables again, with integer ids and the same patients."
                )
            yield (
                f"{join}. They are left out, which changes the cohort unless {join.parent} was "
                "filtered on purpose."
            )

    def _join(self, name: str, column: str, parent: str) -> _Join:
        orphans = f"{name} ANTI JOIN {parent} USING ({column})"
        found = self._row(f"SELECT count(*), count(DISTINCT {column}) FROM {orphans}")
        return _Join(name, column, parent, self._count(f"FROM {name}"), *found)

    def _is_sound(self, join: _Join) -> bool:
        if not self._database.has_orphans:
            return join.orphans == 0
        return join.orphans <= (_MOST_ORPHANS if join.ids <= 2 else 1e-4) * join.rows

    def _loses_stays(self, join: _Join, is_shared: bool) -> bool:
        """If only the parent was filtered, all its tables have orphans, and no stay lacks rows."""
        if join.orphans < max(_MOST_ORPHANS * join.rows, SMALLEST_GROUP):
            return False
        if join.table == self._database.stays:
            return True
        if covers := self._tables[join.table].covers:
            lacking, stays = self._stays_without(join.table, "true")
            return lacking > min(1 - covers, 0.5) * stays
        return not is_shared

    def _stays_without(self, name: str, during: str) -> tuple[int, int]:
        stays, column = self._database.stays, next(iter(self._tables[name].joins))
        lacking = self._count(
            f"FROM {stays} AS stay ANTI JOIN {name} AS event "
            f"ON stay.{column} = event.{column} AND ({during})"
        )
        return lacking, self._count(f"FROM {stays}")

    def _coverage(self) -> Iterator[str]:
        for name, table in self._tables.items():
            if table.covers and self._database.stays in self._tables:
                lacking, stays = self._stays_without(name, table.during)
                if stays >= _ENOUGH_TO_JUDGE and lacking > (1 - table.covers) * stays:
                    yield (
                        f"{name} has nothing to use for {share_in_words(lacking, stays)} of the "
                        "stays. It may be cut short or filtered, or its ids or dates changed."
                    )

    def _titles(self) -> Iterator[str]:
        for name, table in self._tables.items():
            if table.titled_by not in self._tables:
                continue
            dictionary = self._tables[table.titled_by]
            [title] = set(dictionary.columns) - set(dictionary.key)
            titled = f"(FROM {table.titled_by} WHERE {title} <> '')"
            untitled = self._count(
                f"FROM {name} ANTI JOIN {titled} USING ({', '.join(dictionary.key)})"
            )
            if untitled > _MOST_UNTITLED * (rows := self._count(f"FROM {name}")):
                yield (
                    f"In {name}, {share_in_words(untitled, rows)} of the diagnoses have no title "
                    f"in {table.titled_by}, so conditions may be missed. The dictionary may be "
                    "cut short, or the codes may have lost their leading zeros."
                )

    def _repeats(self) -> Iterator[str]:
        for name in (name for name, table in self._tables.items() if table.is_summed):
            rows = self._count(f"FROM {name}")
            repeats = rows - self._count(f"SELECT DISTINCT * FROM {name}")
            if rows >= _ENOUGH_TO_JUDGE and repeats > _MOST_REPEATED * rows:
                yield (
                    f"In {name}, {share_in_words(repeats, rows)} of the rows repeat another, and "
                    "their volumes are added up. A part of the table may be there twice."
                )


def recognise(database: Database, rows: Mapping[str, int]) -> tuple[str | None, list[str]]:
    """The release with these row counts; or None, with a caution if one nearly matches."""
    for release, expected in database.releases.items():
        different = [table for table in rows if rows[table] != expected.get(table, rows[table])]
        if not different:
            return release, []
        if not set(database.identifying) & set(different):
            return None, [
                f"Patients and stays match {release}, but {table} has {rows[table]:,} rows "
                f"instead of {expected[table]:,}. It may be cut short or filtered, or come from "
                "another version."
                for table in different
            ]
    return None, []
