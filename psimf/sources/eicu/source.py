"""The tables and columns that are read from eICU, and the releases they come from."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from psimf.sources.datasets.description import (
    Database,
    Sign,
    TableSchema,
    kinds,
    lab_signs,
    lost_entries,
    other_spelling,
    other_unit,
)
from psimf.sources.source import OWN_TABLES, Source

# The value of a row in pastHistory, so that the mark survives any conversion of the copy.
SYNTHETIC_MARK = "Synthetic eICU data made by psimf"
LABNAMES = dict(
    creatinine="creatinine",
    bun="BUN",
    potassium="potassium",
    bicarbonate="bicarbonate",
    lactate="lactate",
    platelets="platelets x 1000",
    bilirubin="total bilirubin",
)

_STAY = "patientunitstayid"
_of_stays = partial(TableSchema, filled=(_STAY,), joins={_STAY: "patient"})
_VITAL_TABLES = ("nursecharting", "vitalperiodic", "vitalaperiodic")
_UNREAD_AGE = Sign(
    r"NOT regexp_full_match(age, '\d+(\.\d+)?|> ?89')",
    "age IS NOT NULL",
    0,
    "{} of the ages are neither a number nor '> 89', and count as blank.",
)


def _offset_signs(column: str) -> tuple[Sign, ...]:
    rounded = f"{{}} of the entries of {column} are whole days: the times were probably rounded."
    return (
        lost_entries(column),
        Sign(f"{column} % 1440 = 0", f"{column} <> 0", 0.3, rounded),
        other_unit(f"entries of {column}", f"abs({column})", 200, 50_000, "minutes", most=0.6),
    )


def _monitor_table(columns: str, covers: float) -> TableSchema:
    """A table with a column for each vital sign. A hospital may lack its interface."""
    signs = dict.fromkeys(columns.split(), "number")
    return _of_stays(
        dict(patientunitstayid="integer", observationoffset="integer", **signs),
        may_lack=tuple(signs),
        covers=covers,
        signs=_offset_signs("observationoffset"),
        is_optional=True,
        on_request=True,
        is_dense=True,
    )


_TABLES = {
    "patient": TableSchema(
        kinds(
            integer="patientunitstayid patienthealthsystemstayid hospitalid unitvisitnumber "
            "hospitaladmitoffset unitdischargeoffset hospitaldischargeoffset "
            "hospitaldischargeyear",
            name="uniquepid age",
            text="gender apacheadmissiondx unitstaytype unitdischargestatus "
            "hospitaldischargestatus",
            number="admissionweight",
        ),
        filled=(_STAY, "patienthealthsystemstayid", "uniquepid", "hospitalid"),
        may_lack=(
            "hospitaldischargeyear",
            "hospitaladmitoffset",
            "unitdischargestatus",
            "unitstaytype",
            "apacheadmissiondx",
        ),
        key=(_STAY,),
        signs=(
            _UNREAD_AGE,
            # About 4% of the ages are "> 89", which a conversion to numbers leaves blank.
            Sign(
                "age IS NULL",
                "true",
                0.02,
                "{} of the ages are blank, and those stays are left out. Ages of '> 89' may "
                "have been lost.",
            ),
            Sign(
                "unitstaytype IS NULL",
                "true",
                0.2,
                "{} of the rows have no unitstaytype, so step-down units may count as ICU.",
            ),
            other_spelling("unitstaytype", "admit", "readmit", "transfer", "stepdown/other"),
            other_spelling("gender", "Female", "Male", "Other", "Unknown"),
            other_spelling("hospitaldischargestatus", "Alive", "Expired"),
            other_spelling("unitdischargestatus", "Alive", "Expired"),
            other_unit("weights", "admissionweight", 30, 150, "kg"),
            *_offset_signs("unitdischargeoffset"),
        ),
    ),
    "diagnosis": _of_stays(
        kinds(integer="patientunitstayid", text="diagnosisstring icd9code"),
        covers=0.6,
        signs=(lost_entries("diagnosisstring"),),
    ),
    "pasthistory": _of_stays(
        kinds(integer="patientunitstayid", text="pasthistoryvalue"),
        covers=0.6,
        signs=(lost_entries("pasthistoryvalue"),),
    ),
    "lab": _of_stays(
        kinds(
            integer="patientunitstayid labresultoffset labresultrevisedoffset",
            text="labname labmeasurenamesystem",
            number="labresult",
        ),
        covers=0.6,
        signs=(
            *_offset_signs("labresultoffset"),
            lost_entries("labresult", "labname = 'creatinine'"),
            *lab_signs("labresult", {lab: f"labname = '{name}'" for lab, name in LABNAMES.items()}),
        ),
        wanted_by="labname",
    ),
    "nursecharting": _of_stays(
        kinds(
            integer="patientunitstayid nursingchartoffset",
            text="nursingchartcelltypevallabel nursingchartcelltypevalname",
            entry="nursingchartvalue",
        ),
        covers=0.3,
        signs=(*_offset_signs("nursingchartoffset"), lost_entries("nursingchartvalue")),
        wanted_by="nursingchartcelltypevallabel",
        is_optional=True,
        on_request=True,
    ),
    "vitalperiodic": _monitor_table(
        "temperature sao2 heartrate respiration cvp etco2 systemicsystolic systemicdiastolic "
        "systemicmean pasystolic padiastolic pamean icp",
        covers=0.3,
    ),
    "vitalaperiodic": _monitor_table(
        "noninvasivesystolic noninvasivediastolic noninvasivemean paop cardiacoutput", covers=0.3
    ),
    "intakeoutput": _of_stays(
        kinds(
            integer="patientunitstayid intakeoutputoffset",
            text="cellpath celllabel",
            number="cellvaluenumeric",
        ),
        covers=0.5,
        signs=(
            *_offset_signs("intakeoutputoffset"),
            lost_entries("cellvaluenumeric"),
            other_unit("urine volumes", "cellvaluenumeric", 3, 5000, "mL", "celllabel = 'Urine'"),
        ),
        is_summed=True,
        is_optional=True,
        on_request=True,
    ),
    "treatment": _of_stays(
        kinds(integer="patientunitstayid treatmentoffset", text="treatmentstring"),
        filled=(_STAY, "treatmentoffset"),
        covers=0.5,
        signs=(*_offset_signs("treatmentoffset"), lost_entries("treatmentstring")),
        is_optional=True,
    ),
}

# The counts of 2.0 are those of ricu and of eicu-code's checks.
FULL_SIZE = dict(
    patient=200_859,
    diagnosis=2_710_672,
    pasthistory=1_149_180,
    lab=39_132_531,
    intakeoutput=12_030_289,
    treatment=3_688_745,
    nursecharting=151_604_232,
    vitalperiodic=146_671_642,
    vitalaperiodic=25_075_074,
)
_DEMO = dict(
    patient=2_520, diagnosis=24_978, pasthistory=12_109, intakeoutput=100_466, treatment=38_290
)


def _check_table(
    connection: DuckDBPyConnection, table: str, settings: Mapping[str, Any]
) -> list[str]:
    if table != "conditions" or not any(own.get("admission") for own in settings["used"]):
        return []
    if connection.execute("FROM patient WHERE apacheadmissiondx <> '' LIMIT 1").fetchall():
        return []
    return ["patient has no apacheadmissiondx, so stays with only that diagnosis were missed."]


EICU_SOURCE = Source(
    Database(
        name="eICU",
        setting="eicu",
        tables=_TABLES | OWN_TABLES,
        sql=Path(__file__).with_name("sql"),
        stays="patient",
        releases={"eICU 2.0": FULL_SIZE, "eICU demo 2.0.1": _DEMO},
        identifying=("patient",),
        offset_unit="minutes",
        synthetic_mark=("pasthistory", f"pasthistoryvalue = '{SYNTHETIC_MARK}'"),
    ),
    reads={
        "stays": ("patient",),
        "ids": ("patient",),
        **{f"vitals_{table}": ("patient", table) for table in _VITAL_TABLES},
        "conditions": ("patient", "diagnosis", "pasthistory", "treatment"),
        "measurements": ("patient", "lab"),
        "urine": ("patient", "intakeoutput"),
        "weights": ("patient",),
        "dialysis": ("patient", "intakeoutput", "treatment"),
        "outcomes": ("patient",),
    },
    helpers=("units", "links", "step_down_stays"),
    condition_fields=("diagnosis", "admission", "history", "treatment"),
    lab_key="labnames",
    vital_tables=_VITAL_TABLES,
    methods="Units that followed each other without a gap were one stay, from the first that was "
    "not a step-down unit to the last. Labs, dialysis, treatments and past history were taken from "
    "the whole hospital stay. A death in the unit that ended the hospital stay was a hospital "
    "death, whatever the hospital's status.",
    check=_check_table,
)
