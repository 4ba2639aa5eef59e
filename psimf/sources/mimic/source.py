"""MIMIC-IV as a source: its tables, its releases, and the checks of its items."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.core.errors import InputError
from psimf.sources.datasets.description import (
    Database,
    TableSchema,
    kinds,
    lab_signs,
    lost_entries,
    other_spelling,
    other_unit,
)
from psimf.sources.source import OWN_TABLES, Source

# The label of a row in d_labitems, so that the mark survives any conversion of the copy.
SYNTHETIC_MARK = "Synthetic data made by psimf"

_WEIGHTS = other_unit("weights", "patientweight", 30, 150, "kg")
_CREATININE = "itemid IN (50912, 52546, 52024)"
_LABS = dict(
    creatinine=_CREATININE,
    bun="itemid = 51006",
    potassium="itemid = 50971",
    bicarbonate="itemid = 50882",
    lactate="itemid = 50813",
    platelets="itemid = 51265",
    bilirubin="itemid = 50885",
)
_FIRST_WEEK = "event.charttime - stay.intime BETWEEN INTERVAL '-1 day' AND INTERVAL '7 days'"

_TABLES = {
    "patients": TableSchema(
        kinds(integer="subject_id anchor_age anchor_year", text="gender", date="dod"),
        filled=("subject_id", "anchor_age", "anchor_year"),
        may_lack=("dod",),
        key=("subject_id",),
        # Version 1.0 holds newborns.
        signs=(
            other_spelling("gender", "F", "M"),
            other_unit("ages", "anchor_age", 0, 110, "years"),
        ),
    ),
    "admissions": TableSchema(
        kinds(
            integer="subject_id hadm_id hospital_expire_flag", time="admittime dischtime deathtime"
        ),
        filled=("subject_id", "hadm_id", "admittime"),
        may_lack=("dischtime", "deathtime"),
        key=("hadm_id",),
        joins=dict(subject_id="patients"),
        signs=(other_spelling("hospital_expire_flag", "0", "1"),),
    ),
    "icustays": TableSchema(
        kinds(integer="subject_id hadm_id stay_id", time="intime outtime"),
        filled=("subject_id", "hadm_id", "stay_id", "intime"),
        key=("stay_id",),
        joins=dict(subject_id="patients", hadm_id="admissions"),
        signs=(lost_entries("outtime"),),
    ),
    "diagnoses_icd": TableSchema(
        kinds(integer="hadm_id icd_version", text="icd_code"),
        filled=("hadm_id", "icd_version"),
        joins=dict(hadm_id="admissions"),
        covers=0.9,
        titled_by="d_icd_diagnoses",
    ),
    "d_icd_diagnoses": TableSchema(
        kinds(text="icd_code long_title", integer="icd_version"),
        filled=("icd_version",),
        key=("icd_code", "icd_version"),
    ),
    "d_labitems": TableSchema(kinds(integer="itemid", text="label fluid"), filled=("itemid",)),
    "labevents": TableSchema(
        kinds(integer="subject_id itemid", time="charttime", number="valuenum", text="valueuom"),
        filled=("subject_id", "itemid"),
        joins=dict(subject_id="patients"),
        covers=0.8,
        during=_FIRST_WEEK,
        signs=(
            lost_entries("charttime"),
            lost_entries("valuenum", _CREATININE),
            *lab_signs("valuenum", _LABS),
        ),
        wanted_by="itemid",
        reads=("d_labitems",),
    ),
    "chartevents": TableSchema(
        kinds(integer="stay_id itemid", time="charttime", number="valuenum"),
        filled=("stay_id", "itemid"),
        joins=dict(stay_id="icustays"),
        covers=0.5,
        signs=(lost_entries("charttime"), lost_entries("valuenum")),
        wanted_by="itemid",
        on_request=True,
    ),
    "outputevents": TableSchema(
        kinds(integer="stay_id itemid", time="charttime", number="value", text="valueuom"),
        filled=("stay_id", "itemid"),
        may_lack=("valueuom",),
        joins=dict(stay_id="icustays"),
        covers=0.7,
        during=_FIRST_WEEK,
        signs=(
            lost_entries("charttime"),
            lost_entries("value"),
            other_unit("Foley volumes", "value", 3, 3000, "mL", "itemid = 226559"),
        ),
        is_summed=True,
        on_request=True,
    ),
    "inputevents": TableSchema(
        kinds(integer="stay_id", time="starttime", number="patientweight"),
        filled=("stay_id",),
        joins=dict(stay_id="icustays"),
        covers=0.6,
        signs=(_WEIGHTS, lost_entries("patientweight"), lost_entries("starttime")),
        on_request=True,
    ),
    "procedureevents": TableSchema(
        kinds(integer="stay_id itemid", time="starttime", number="patientweight"),
        filled=("stay_id", "itemid", "starttime"),
        joins=dict(stay_id="icustays"),
        covers=0.6,
        signs=(_WEIGHTS, lost_entries("patientweight"), lost_entries("starttime")),
        on_request=True,
    ),
}

# Published row counts, from the validation scripts of mimic-code and, for 1.0, of ricu.
COUNTED_TABLES = (
    "patients",
    "icustays",
    "labevents",
    "admissions",
    "diagnoses_icd",
    "outputevents",
    "procedureevents",
)
RELEASES = {
    "MIMIC-IV 1.0": (382_278, 76_540, 122_103_667, 523_740, 5_280_351, 4_457_381, 731_247),
    "MIMIC-IV 2.0": (315_460, 76_943, 124_342_638, 454_324, 5_006_884, 4_450_049, 731_788),
    "MIMIC-IV 2.1": (299_777, 73_141, 118_057_948, 431_088, 4_752_265),
    "MIMIC-IV 2.2": (299_712, 73_181, 118_171_367, 431_231, 4_756_326, 4_234_967, 696_092),
    "MIMIC-IV 3.1": (364_627, 94_458, 158_374_764, 546_028, 6_364_488, 5_359_395, 808_706),
    "MIMIC-IV demo 2.2": (100, 140, 107_727, 275, 4_506, 9_362, 1_468),
}

_CHART_ROWS = {"MIMIC-IV 3.1": {"chartevents": 432_997_491}}

MIMIC = Database(
    name="MIMIC-IV",
    setting="mimic",
    tables=_TABLES | OWN_TABLES,
    sql=Path(__file__).with_name("sql"),
    stays="icustays",
    modules=("hosp", "icu", "core"),
    releases={
        version: dict(zip(COUNTED_TABLES, counts, strict=False)) | _CHART_ROWS.get(version, {})
        for version, counts in RELEASES.items()
    },
    identifying=("patients", "icustays"),
    has_orphans=True,  # version 3.0 has rows of two subjects whom patients lacks
    synthetic_mark=("d_labitems", f"label = '{SYNTHETIC_MARK}'"),
)
# It has 360 rows in version 2.0, and older dictionaries give it another number.
_OPTIONAL_ITEM = 52546
_EASILY_MISSED_URINE = (226566, 226627, 226631)


def _check_table(
    connection: DuckDBPyConnection, table: str, settings: Mapping[str, Any]
) -> list[str]:
    if table == "measurements":
        _check_lab_items(connection, settings)
    return _check_urine_items(connection, settings) if table == "urine" else []


def _check_urine_items(connection: DuckDBPyConnection, settings: Mapping[str, Any]) -> list[str]:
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


def _check_lab_items(connection: DuckDBPyConnection, settings: Mapping[str, Any]) -> None:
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
