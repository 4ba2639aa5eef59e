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
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.sources.database import create_view
from psimf.sources.datasets.description import Database, Sign, TableSchema, hour_signs, lost_entries

STAY_LIST, FEATURE_TABLE = "stay_list", "feature_table"
SETTING_OF = {STAY_LIST: "cohort.stays", FEATURE_TABLE: "feature_table"}

OWN_TABLES = {
    STAY_LIST: TableSchema(
        dict(stay_id="name", time_zero="moment", stratum="name"),
        filled=("stay_id",),
        may_lack=("time_zero", "stratum"),
        signs=(
            *hour_signs("time_zero")[2:],
            Sign(
                "time_zero_clock::TIME = TIME '00:00'",
                "time_zero_clock IS NOT NULL",
                0.5,
                "{} of the time zeros are at exactly midnight: the times of day may be lost.",
            ),
        ),
        on_request=True,
        is_users=True,
    ),
    FEATURE_TABLE: TableSchema(
        dict(stay_id="name", feature="text", hours="hours", value="number", unit="text"),
        filled=("stay_id",),
        may_lack=("unit",),
        features_in="own_features",
        signs=(lost_entries("hours"), lost_entries("value"), *hour_signs("hours")[2:]),
        on_request=True,
        is_users=True,
    ),
}
Check = Callable[[DuckDBPyConnection, str, Mapping[str, Any]], list[str] | None]


def entry_for(setting: Any, source: str) -> dict[str, str] | None:
    """What a setting gives for a source: `file`, and any names of its table and columns.

    The setting is a path, such a mapping, or one of either for each source.
    """
    if isinstance(setting, Mapping) and "file" not in setting:
        setting = setting.get(source)
    if not setting:
        return None
    return dict(setting) if isinstance(setting, Mapping) else {"file": setting}


def own_entries(settings: Mapping[str, Any], source: str) -> dict[str, dict[str, str]]:
    """The entry of each own table that the settings give for a source."""
    given = {STAY_LIST: settings["cohort"]["stays"], FEATURE_TABLE: settings["feature_table"]}
    return {table: entry for table in given if (entry := entry_for(given[table], source))}


@dataclass(frozen=True)
class Source:
    """A database whose SQL folder has a query named after each common table."""

    database: Database
    reads: Mapping[str, tuple[str, ...]]  # the database's own tables behind each common one
    helpers: tuple[str, ...] = ()  # queries that make tables for the others to read, in order
    # Values that the queries bind as they do settings.
    constants: Mapping[str, Any] = field(default_factory=dict)
    condition_fields: tuple[str, ...] = ("title",)  # the values of `conditions.field`
    # The key of a lab's definition that lists its items here. With None, its name is its item.
    lab_key: str | None = None
    # The tables of vital signs. Each is also a key of a sign's definition.
    vital_tables: tuple[str, ...] = ()
    # Whether the extract holds every creatinine item, whichever the settings choose.
    keeps_all_creatinine: bool = False
    # Whether `conditions.text` may have been typed about one patient. Rare ones are not shown.
    has_free_text: bool = False
    # What the attrition calls the rule that drops stays with no age.
    known_age: str = "With a known age"
    methods: str = ""  # what the methods text says of the rules that only this source has
    # Called with each common table's name and settings, to refuse those that do not fit the
    # dataset. It may return cautions.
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
        self, connection: DuckDBPyConnection, table: str, settings: Mapping[str, Any]
    ) -> list[str]:
        """Make the view `common.TABLE`, and return any cautions."""
        cautions = self.check(connection, table, settings) if self.check else None
        for name in self.helpers:
            text, _ = self.database.query(name, {})
            connection.execute(f"CREATE TABLE IF NOT EXISTS {name} AS\n{text}")
        connection.execute("CREATE SCHEMA IF NOT EXISTS common")
        query = self.database.query(table, {**settings, **self.constants})
        create_view(connection, f"common.{table}", *query)
        return cautions or []
