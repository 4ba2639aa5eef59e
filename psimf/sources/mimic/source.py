"""MIMIC-IV as a source of the common tables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from psimf.core.errors import InputError
from psimf.sources.mimic.tables import MIMIC
from psimf.sources.source import Source

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# It has 360 rows in version 2.0, and older dictionaries give it another number.
_OPTIONAL_ITEM = 52546
_EASILY_MISSED_URINE = (226566, 226627, 226631)


def _check_table(
    connection: "DuckDBPyConnection", table: str, settings: Mapping[str, Any]
) -> list[str]:
    if table == "measurements":
        _check_lab_items(connection, settings)
    return _check_urine_items(connection, settings) if table == "urine" else []


def _check_urine_items(connection: "DuckDBPyConnection", settings: Mapping[str, Any]) -> list[str]:
    """A list of items replaces the default whole, and those of version 0.1.0 lack these."""
    named = {*settings["items"], *settings["irrigant_items"], *settings["unmeasured_items"]}
    found = connection.execute(
        "SELECT DISTINCT itemid FROM outputevents SEMI JOIN cohort USING (stay_id) "
        "WHERE list_contains(?::BIGINT[], itemid) ORDER BY itemid",
        [[item for item in _EASILY_MISSED_URINE if item not in named]],
    ).fetchall()
    if not found:
        return []
    return [
        "The cohort has urine from theatre, recovery or an irrigated bladder that "
        "staging.urine.items leaves out, which can pass for oliguria. Add the items "
        f"{', '.join(str(item) for (item,) in found)}."
    ]


def _check_lab_items(connection: "DuckDBPyConnection", settings: Mapping[str, Any]) -> None:
    rows = connection.execute("SELECT itemid, label, fluid FROM d_labitems").fetchall()
    known = {item: (label or "", fluid or "") for item, label, fluid in rows}
    for name, lab in settings["labs"].items():
        setting = "creatinine.items" if name == "creatinine" else f"labs.{name}.items"
        for item in lab["items"]:
            if item not in known:
                if item == _OPTIONAL_ITEM and len(lab["items"]) > 1:
                    continue
                raise InputError(f"d_labitems has no item {item}; correct {setting}.")
            label, fluid = known[item]
            if name == "creatinine" and (name not in label.lower() or fluid.lower() != "blood"):
                raise InputError(
                    f"In d_labitems, item {item} is {label!r} in {fluid!r}, and not blood "
                    f"creatinine; correct {setting}."
                )


MIMIC_SOURCE = Source(
    MIMIC,
    reads={
        "stays": ("icustays", "patients"),
        "ids": ("icustays", "admissions"),
        "vitals_chartevents": ("icustays", "chartevents"),
        "conditions": ("icustays", "admissions", "diagnoses_icd", "d_icd_diagnoses"),
        "measurements": ("icustays", "labevents", "d_labitems"),
        "urine": ("icustays", "outputevents"),
        "weights": ("icustays", "inputevents", "procedureevents"),
        "dialysis": ("icustays", "procedureevents"),
        "outcomes": ("icustays", "admissions", "patients"),
    },
    lab_key="items",
    vital_tables=("chartevents",),
    keeps_all_creatinine=True,
    known_age="With a row in patients",  # only version 3.0 has stays without one
    check=_check_table,
)
