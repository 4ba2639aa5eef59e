"""The tables and columns that are read from MIMIC-IV, and the releases they come from."""

from pathlib import Path

from psimf.sources.datasets.description import (
    Database,
    Table,
    lost_entries,
    other_spelling,
    other_unit,
)
from psimf.sources.lab_signs import lab_signs
from psimf.sources.own_tables import OWN_TABLES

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
    "patients": Table(
        dict(
            subject_id="integer",
            gender="text",
            anchor_age="integer",
            anchor_year="integer",
            dod="date",
        ),
        filled=("subject_id", "anchor_age", "anchor_year"),
        may_lack=("dod",),
        key=("subject_id",),
        # Version 1.0 holds newborns.
        signs=(
            other_spelling("gender", "F", "M"),
            other_unit("ages", "anchor_age", 0, 110, "years"),
        ),
    ),
    "admissions": Table(
        dict(
            subject_id="integer",
            hadm_id="integer",
            admittime="time",
            dischtime="time",
            deathtime="time",
            hospital_expire_flag="integer",
        ),
        filled=("subject_id", "hadm_id", "admittime"),
        may_lack=("dischtime", "deathtime"),
        key=("hadm_id",),
        joins=dict(subject_id="patients"),
        signs=(other_spelling("hospital_expire_flag", "0", "1"),),
    ),
    "icustays": Table(
        dict(
            subject_id="integer",
            hadm_id="integer",
            stay_id="integer",
            intime="time",
            outtime="time",
        ),
        filled=("subject_id", "hadm_id", "stay_id", "intime"),
        key=("stay_id",),
        joins=dict(subject_id="patients", hadm_id="admissions"),
        signs=(lost_entries("outtime"),),
    ),
    "diagnoses_icd": Table(
        dict(hadm_id="integer", icd_code="text", icd_version="integer"),
        filled=("hadm_id", "icd_version"),
        joins=dict(hadm_id="admissions"),
        covers=0.9,
        titled_by="d_icd_diagnoses",
    ),
    "d_icd_diagnoses": Table(
        dict(icd_code="text", icd_version="integer", long_title="text"),
        filled=("icd_version",),
        key=("icd_code", "icd_version"),
    ),
    "d_labitems": Table(dict(itemid="integer", label="text", fluid="text"), filled=("itemid",)),
    "labevents": Table(
        dict(
            subject_id="integer",
            itemid="integer",
            charttime="time",
            valuenum="number",
            valueuom="text",
        ),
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
    "chartevents": Table(
        dict(stay_id="integer", itemid="integer", charttime="time", valuenum="number"),
        filled=("stay_id", "itemid"),
        joins=dict(stay_id="icustays"),
        covers=0.5,
        signs=(lost_entries("charttime"), lost_entries("valuenum")),
        wanted_by="itemid",
        on_request=True,
    ),
    "outputevents": Table(
        dict(
            stay_id="integer", itemid="integer", charttime="time", value="number", valueuom="text"
        ),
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
    "inputevents": Table(
        dict(stay_id="integer", starttime="time", patientweight="number"),
        filled=("stay_id",),
        joins=dict(stay_id="icustays"),
        covers=0.6,
        signs=(_WEIGHTS, lost_entries("patientweight"), lost_entries("starttime")),
        on_request=True,
    ),
    "procedureevents": Table(
        dict(stay_id="integer", itemid="integer", starttime="time", patientweight="number"),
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
