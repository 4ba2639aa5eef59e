"""The common tables as a hospital writes them, with times in hours since ICU admission."""

from pathlib import Path

from psimf.sources.datasets.description import (
    Database,
    Sign,
    Table,
    hour_signs,
    lost_entries,
    other_spelling,
    other_unit,
)
from psimf.sources.hospital.checks import MICROMOLAR, check_table
from psimf.sources.lab_signs import LAB_NAMES, lab_signs
from psimf.sources.own_tables import OWN_TABLES
from psimf.sources.source import Source

_OF_STAY = {"stay_id": "stays"}
_ANY_CODE = "icd_code <> ''"
_LABS = {lab: f"lower(trim(feature)) = '{lab}'" for lab in LAB_NAMES}
_CREATININE = _LABS["creatinine"]
_IN_MICROMOLES = f"regexp_full_match(coalesce(unit, ''), '{MICROMOLAR}')"
_OUTCOMES = dict(
    icu_discharge_hours="hours",
    hospital_discharge_hours="hours",
    died_in_hospital="flag",
    death_hours="hours",
    follow_up_hours="hours",
)

_TABLES = {
    "stays": Table(
        dict(
            stay_id="name",
            subject_id="name",
            age="number",
            female="flag",
            hospital_id="name",
            sequence="number",
            weight_kg="number",
        ),
        filled=("stay_id", "subject_id"),
        may_lack=("hospital_id", "sequence", "weight_kg"),
        key=("stay_id",),
        signs=(
            lost_entries("age"),
            other_unit("ages", "age", 0, 120, "years", most=0),
            other_unit("weights", "weight_kg", 30, 150, "kg"),
        ),
    ),
    "conditions": Table(
        dict(
            stay_id="name", title="text", icd_version="integer", icd_code="text", is_earlier="flag"
        ),
        filled=("stay_id",),
        may_lack=("title", "icd_version", "icd_code", "is_earlier"),
        joins=_OF_STAY,
        signs=(
            other_spelling("icd_version", "9", "10"),
            Sign("icd_version IS NULL", _ANY_CODE, 0, "{} of the codes have no icd_version."),
            Sign(
                r"regexp_matches(trim(icd_code), '^\d\d?(\.|$)')",
                _ANY_CODE,
                0,
                "{} of the codes are too short. They may have lost their leading zeros.",
                least=1,
            ),
        ),
    ),
    "measurements": Table(
        dict(stay_id="name", feature="text", hours="hours", value="result", unit="text"),
        filled=("stay_id",),
        may_lack=("unit",),
        features_in="lab_items",
        joins=_OF_STAY,
        covers=0.5,
        during="event.hours BETWEEN 0 AND 168",
        signs=(
            lost_entries("hours"),
            lost_entries("value"),
            *hour_signs("hours"),
            *lab_signs("value", _LABS | {"creatinine": f"{_CREATININE} AND NOT {_IN_MICROMOLES}"}),
            other_unit(
                "creatinine values",
                "value",
                9,
                2200,
                "µmol/L",
                f"{_CREATININE} AND {_IN_MICROMOLES}",
                0.02,
            ),
        ),
    ),
    "outcomes": Table(
        {"stay_id": "name", **_OUTCOMES},
        filled=("stay_id",),
        may_lack=("death_hours", "follow_up_hours"),
        key=("stay_id",),
        joins=_OF_STAY,
        signs=hour_signs("hospital_discharge_hours")[1:],
        is_optional=True,
    ),
    "urine": Table(
        dict(stay_id="name", hours="hours", ml="number"),
        filled=("stay_id",),
        joins=_OF_STAY,
        signs=(
            lost_entries("hours"),
            lost_entries("ml"),
            *hour_signs("hours"),
            other_unit("volumes", "abs(ml)", 3, 5000, "mL", "ml <> 0", 0.5),
        ),
        is_summed=True,
        is_optional=True,
        on_request=True,
    ),
    "dialysis": Table(
        dict(stay_id="name", hours="hours"),
        filled=("stay_id", "hours"),
        joins=_OF_STAY,
        signs=hour_signs("hours")[2:],
        is_optional=True,
        on_request=True,
    ),
}


HOSPITAL_SOURCE = Source(
    Database(
        name="hospital",
        setting="hospital",
        tables=_TABLES | OWN_TABLES,
        sql=Path(__file__).with_name("sql"),
        stays="stays",
        synthetic_mark=("stays", "hospital_id = 'synthetic'"),
    ),
    reads={
        "stays": ("stays",),
        "ids": ("stays", "outcomes"),
        "conditions": ("conditions",),
        "measurements": ("measurements",),
        "urine": ("urine", "outcomes"),
        "weights": ("stays",),
        "dialysis": ("stays", "dialysis"),
        "outcomes": ("stays", "outcomes"),
    },
    constants={"micromolar": MICROMOLAR},
    has_free_text=True,
    check=check_table,
)
