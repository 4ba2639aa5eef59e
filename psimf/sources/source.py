"""The boundary: a source turns its own tables into the common ones, with a query for each.

Times are intervals since ICU admission. Ids are integers or text. A query need not keep to the
cohort, the window or any bounds: the shared queries do that, and count what they leave out.

stays: stay_id, subject_id, hospital_id, age, female, sequence
    One row per stay. `sequence` orders a patient's stays.
conditions: stay_id, field, text, icd_version, icd_code, is_earlier
    `field` names the pattern of a condition that is matched against `text`. Codes are in upper
    case, with no dot. `is_earlier` marks a row from an earlier hospital admission.
measurements: stay_id, feature, elapsed, value, unit
    The query finds its rows through the table `labs(feature, item)`.
urine: stay_id, elapsed, ml, unit
    Irrigant is negative.
weights: stay_id, elapsed, kg
dialysis: stay_id, elapsed
    Each start during the stay's hospital admission. A stay known to have none has a row with a
    null time; a stay with no row is not assessed.
outcomes: stay_id, icu_discharge, hospital_discharge, died_in_hospital, death, follow_up
    One row per stay. `follow_up` is the time up to which a death would be known.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from psimf.sources.copies.description import Database

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Check = Callable[["DuckDBPyConnection", str, Mapping[str, Any]], None]


@dataclass(frozen=True)
class Source:
    """A database whose SQL folder has a query named after each common table.

    Attributes
    ----------
    reads
        The database's own tables behind each common one.
    condition_fields
        The values of `conditions.field`.
    lab_key
        The key of a lab's definition that lists its items here. With None, its name is its item.
    keeps_all_creatinine
        Whether the extract holds every creatinine item, whichever the settings choose.
    has_free_text
        Whether `conditions.text` may have been typed about one patient. Rare ones are not shown.
    known_age
        What the attrition calls the rule that drops stays with no age.
    check
        Called with each common table's name and settings, to refuse those that do not fit the copy.
    """

    database: Database
    reads: Mapping[str, tuple[str, ...]]
    condition_fields: tuple[str, ...] = ("title",)
    lab_key: str | None = None
    keeps_all_creatinine: bool = False
    has_free_text: bool = False
    known_age: str = "With a known age"
    check: Check | None = None

    @property
    def name(self) -> str:
        return self.database.setting

    def tables_for(self, common_tables: Iterable[str]) -> tuple[str, ...]:
        needed = {table for common in common_tables for table in self.reads[common]}
        return tuple(table for table in self.database.tables if table in needed)

    def items_of(self, name: str, lab: Mapping[str, Any]) -> list[Any]:
        return list(lab.get(self.lab_key, [])) if self.lab_key else [name]

    def define(
        self, connection: "DuckDBPyConnection", table: str, settings: Mapping[str, Any]
    ) -> None:
        """Make the view `common.TABLE`."""
        from psimf.sources.database import create_view  # planning a run does without DuckDB

        if self.check:
            self.check(connection, table, settings)
        connection.execute("CREATE SCHEMA IF NOT EXISTS common")
        create_view(connection, f"common.{table}", *self.database.query(table, settings))
