"""What is read from a database, and the signs of a spoilt export that are looked for in it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from psimf.core.files import short_hash

AGAIN = "Download or export it again."
# Low, high, unit, and the largest share outside. SI units overlap these ranges for BUN, lactate
# and bilirubin, so there only the bulk of the values can tell.
_USUAL = {
    "creatinine": (0.1, 25, "mg/dL", 0.02),
    "bun": (10, 200, "mg/dL", 0.5),
    "potassium": (2, 8, "mEq/L", 0.2),
    "bicarbonate": (5, 50, "mEq/L", 0.2),
    "lactate": (0.3, 9, "mmol/L", 0.5),
    "platelets": (5, 1200, "K/uL", 0.2),
    "bilirubin": (0.1, 6, "mg/dL", 0.5),
}
LAB_NAMES = tuple(_USUAL)


@dataclass(frozen=True)
class Sign:
    """A sign of a spoilt export: over the share `most` of the rows `among` meet `condition`.

    Both are SQL on the stored columns. `caution` has {} for the share that was found. Fewer
    than `least` such rows prove nothing.
    """

    condition: str
    among: str
    most: float
    caution: str
    least: int = 5


def other_unit(
    what: str,
    column: str,
    low: float,
    high: float,
    unit: str,
    among: str = "true",
    most: float = 0.2,
) -> Sign:
    return Sign(
        f"{column} NOT BETWEEN {low} AND {high}",
        f"{column} IS NOT NULL AND ({among})",
        most,
        f"{{}} of the {what} are implausible, outside {low:g} to {high:g} {unit}. "
        "They may be in another unit.",
    )


def lost_decimals(what: str, column: str, among: str) -> Sign:
    caution = f"{{}} of the {what} are whole numbers. The export may have rounded them."
    return Sign(f"{column} = round({column})", f"{column} IS NOT NULL AND ({among})", 0.7, caution)


def lost_entries(column: str, among: str = "true") -> Sign:
    caution = f"{{}} of the rows have no {column}. The export may have lost it."
    return Sign(f"{column} IS NULL", among, 0.2, caution)


def hour_signs(column: str) -> tuple[Sign, ...]:
    entries, known = f"{{}} of the entries of {column} are", f"{column} <> 0"
    return (
        Sign(f"{column} % 24 = 0", known, 0.7, f"{entries} whole days: times of day may be lost."),
        Sign(f"abs({column}) < 15", known, 0.9, f"{entries} below 15. They may be days.", 20),
        Sign(f"{column} > 1000", known, 0.5, f"{entries} above 1,000. They may be minutes."),
    )


def other_spelling(column: str, *spellings: str) -> Sign:
    listed = ", ".join(f"'{spelling.lower()}'" for spelling in spellings)
    caution = f"{{}} of the entries of {column} are none of {', '.join(spellings)}. Recode them."
    entry = f"lower(trim({column}::VARCHAR))"
    return Sign(f"{entry} NOT IN ({listed})", f"{entry} <> ''", 0.1, caution)


def kinds(**names: str) -> dict[str, str]:
    """A table's `columns`, from the names of each kind."""
    return {name: kind for kind, listed in names.items() for name in listed.split()}


@dataclass(frozen=True)
class TableSchema:
    """The columns that are read, and what must hold in a sound copy."""

    # Each name with its kind: "integer", "number", "text", "time", "date", "flag" (yes or no),
    # "hours" (since ICU admission), "name" (text that may be stored as a number), "entry"
    # (anything, read as text), "result" (a number that may be written like <0.2; the column
    # NAME_censored then holds "<" or ">"), or "moment" (hours, or else a time in NAME_clock). An
    # extract query must keep a time's column NAME_utc_minutes.
    columns: Mapping[str, str]
    filled: tuple[str, ...]  # columns that are never empty
    # Columns that a copy need not have. They are then read as empty.
    may_lack: tuple[str, ...] = ()
    key: tuple[str, ...] = ()  # columns that no two rows share
    # Each id column with the table that lists its values, under the same name.
    joins: Mapping[str, str] = field(default_factory=dict)
    # The least share of the stays that have a row here; `during` is a SQL condition on `stay` and
    # `event` that such a row meets.
    covers: float = 0
    during: str = "true"
    # The dictionary whose `key` columns give this table's codes their meaning.
    titled_by: str | None = None
    # What else to look for. Every time column is searched for lost times of day anyway.
    signs: tuple[Sign, ...] = ()
    is_summed: bool = False  # rows are added up, so that repeated ones would change the result
    # Only rows whose value in this column is returned by wanted_TABLE.sql are extracted.
    wanted_by: str | None = None
    # The setting of the extracts that lists the analysed entries of the column `feature`. Of any
    # other row, only that column and the stay are read.
    features_in: str = ""
    reads: tuple[str, ...] = ()  # the tables whose extracts this one's SQL reads
    is_optional: bool = False  # a copy may lack the table, or have no rows in it
    on_request: bool = False  # the default settings do not need the table
    is_dense: bool = False  # the table is long, although all its rows are wanted
    is_users: bool = False  # the table is no part of the dataset: a setting names its file
    # What to tell of a header that lacks a column.
    naming: str = "Columns are found by these names."

    @property
    def is_long(self) -> bool:
        """Whether it is read by a job of its own, and only when it has changed."""
        return self.is_dense or self.wanted_by is not None


@dataclass(frozen=True)
class Database:
    """A database's tables and releases."""

    name: str
    setting: str  # the setting that holds a copy's path
    tables: Mapping[str, TableSchema]
    # The folder of extract_TABLE.sql and wanted_TABLE.sql. An extract query sees a batch of rows at
    # a time, and keeps the columns that the checks name. Without one, the rows are kept as they
    # are.
    sql: Path
    stays: str  # the table with one row per stay
    modules: tuple[str, ...] = ()  # folders that may hold tables
    # The published row counts of each release.
    releases: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    # The tables whose counts tell releases apart, even if others were filtered.
    identifying: tuple[str, ...] = ()
    has_orphans: bool = False  # a release has a few ids that do not join, so a few draw no caution
    # What a user's column of time zeros counts, if it is named like an offset.
    offset_unit: str = "hours"
    # A table, and a SQL condition that only a row of a synthetic copy meets.
    synthetic_mark: tuple[str, str] | None = None

    @property
    def usual_tables(self) -> list[str]:
        return [name for name, table in self.tables.items() if not table.on_request]

    def query(self, name: str, settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        """The text of a query, empty if there is none, and the settings that it binds."""
        file = self.sql / f"{name}.sql"
        text = file.read_text(encoding="utf-8") if file.exists() else ""
        return text, {key: settings[key] for key in re.findall(r"\$(\w+)", text)}

    def fingerprint(self, table: str, origin: object, settings: Mapping[str, Any]) -> str:
        """Changes with the table's `origin`, its queries, and the settings that they bind."""
        queries = [self.query(f"{step}_{table}", settings) for step in ("wanted", "extract")]
        features = settings.get(self.tables[table].features_in)
        return short_hash([origin, self.tables[table], queries, features])


def lab_signs(column: str, rows: Mapping[str, str]) -> list[Sign]:
    """`rows` has the SQL condition that selects each lab."""
    signs = [lost_decimals("creatinine values", column, rows["creatinine"])]
    for lab, among in rows.items():
        low, high, unit, most = _USUAL[lab]
        signs.append(other_unit(f"{lab} values", column, low, high, unit, among, most))
    return signs
