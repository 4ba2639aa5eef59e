"""The boundary: a source turns its own tables into the common ones, with a query for each.

Times are intervals since ICU admission. Ids are integers or text. A query need not keep to the
cohort, the window or any bounds: the shared queries do that, and count what they leave out.

stays: stay_id, subject_id, hospital_id, age, female, sequence
    One row per stay. `sequence` orders a patient's stays.
ids: id, stay_id, shift, clock, hospital_admission, hospital_discharge
    Each `id` by which a user's table may name a stay, as text. Its hours begin `shift` seconds
    after ICU admission. `clock` is the time of ICU admission, if the source has clock times.
conditions: stay_id, field, text, icd_version, icd_code, is_earlier
    `field` names the pattern of a condition that is matched against `text`. Codes are in upper
    case, with no dot. `is_earlier` marks a row from an earlier hospital admission.
measurements: stay_id, feature, elapsed, value, unit, is_converted
    The query finds its rows through the table `labs(feature, item)`. `is_converted` marks a value
    that was recorded in another unit.
vitals_TABLE: stay_id, item, elapsed, value
    One for each of `Source.vital_tables`. `item` is what a vital sign lists under TABLE, as text.
urine: stay_id, elapsed, ml, unit, is_after_icu
    Irrigant is negative, and an unmeasured void is null.
weights: stay_id, elapsed, kg, entries
    `entries` is the number of times that the weight was charted, from this time on.
dialysis: stay_id, elapsed, is_recorded
    Each start during the stay's hospital admission, or one row with a null time. `is_recorded`
    says that the stay's records would show dialysis; without it, silence is not assessed.
outcomes: stay_id, icu_discharge, hospital_discharge, died_in_hospital, death, follow_up, seen_alive
    One row per stay. `follow_up` is the time up to which a death would be known, and `seen_alive`
    the patient's last live discharge.

Where a rule cannot be sure, the query adds a true-or-false column whose name starts with "Stays".
The stays for which it is ever true are counted in value_counts.csv, under that name; so are those
of a helper. All queries but the first three may read the view `cohort`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from psimf.sources.datasets.description import Database

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Check = Callable[["DuckDBPyConnection", str, Mapping[str, Any]], list[str] | None]


@dataclass(frozen=True)
class Source:
    """A database whose SQL folder has a query named after each common table.

    Attributes
    ----------
    reads
        The database's own tables behind each common one.
    helpers
        Queries that make tables for the others to read, in order.
    constants
        Values that the queries bind as they do settings.
    condition_fields
        The values of `conditions.field`.
    lab_key
        The key of a lab's definition that lists its items here. With None, its name is its item.
    vital_tables
        The tables of vital signs. Each is also a key of a sign's definition.
    keeps_all_creatinine
        Whether the extract holds every creatinine item, whichever the settings choose.
    has_free_text
        Whether `conditions.text` may have been typed about one patient. Rare ones are not shown.
    known_age
        What the attrition calls the rule that drops stays with no age.
    methods
        What the methods text says of the rules that only this source has.
    check
        Called with each common table's name and settings, to refuse those that do not fit the
        dataset. It may return cautions.
    """

    database: Database
    reads: Mapping[str, tuple[str, ...]]
    helpers: tuple[str, ...] = ()
    constants: Mapping[str, Any] = field(default_factory=dict)
    condition_fields: tuple[str, ...] = ("title",)
    lab_key: str | None = None
    vital_tables: tuple[str, ...] = ()
    keeps_all_creatinine: bool = False
    has_free_text: bool = False
    known_age: str = "With a known age"
    methods: str = ""
    check: Check | None = None

    @property
    def name(self) -> str:
        return self.database.setting

    def tables_for(self, common_tables: Iterable[str]) -> tuple[str, ...]:
        needed = {table for common in common_tables for table in self.reads[common]}
        return tuple(table for table in self.database.tables if table in needed)

    def items_of(self, name: str, lab: Mapping[str, Any]) -> list[Any]:
        """What a feature takes from the common table `measurements`."""
        return list(lab.get(self.lab_key, [])) if self.lab_key else [name]

    def charted(self, vital: Mapping[str, Any]) -> dict[str, list[Any]]:
        """What a feature takes from each table of vital signs, if anything."""
        return {table: vital[table] for table in self.vital_tables if vital.get(table)}

    def define(
        self, connection: "DuckDBPyConnection", table: str, settings: Mapping[str, Any]
    ) -> list[str]:
        """Make the view `common.TABLE`, and return any cautions."""
        from psimf.sources.database import create_view  # planning a run does without DuckDB

        cautions = self.check(connection, table, settings) if self.check else None
        for name in self.helpers:
            text, _ = self.database.query(name, {})
            connection.execute(f"CREATE TABLE IF NOT EXISTS {name} AS\n{text}")
        connection.execute("CREATE SCHEMA IF NOT EXISTS common")
        query = self.database.query(table, {**settings, **self.constants})
        create_view(connection, f"common.{table}", *query)
        return cautions or []
