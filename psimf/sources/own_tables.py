"""The tables that a user adds to any dataset: a list of stays, and features of their own."""

from collections.abc import Mapping
from typing import Any

from psimf.sources.datasets.description import Sign, Table, hour_signs, lost_entries

STAY_LIST, FEATURE_TABLE = "stay_list", "feature_table"
SETTING_OF = {STAY_LIST: "cohort.stays", FEATURE_TABLE: "feature_table"}

OWN_TABLES = {
    STAY_LIST: Table(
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
    FEATURE_TABLE: Table(
        dict(stay_id="name", feature="text", hours="hours", value="number", unit="text"),
        filled=("stay_id",),
        may_lack=("unit",),
        features_in="own_features",
        signs=(lost_entries("hours"), lost_entries("value"), *hour_signs("hours")[2:]),
        on_request=True,
        is_users=True,
    ),
}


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
