"""Unit stays, their diagnoses and their past history, with the entries that trip up matching."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psimf.sources.eicu.source import SYNTHETIC_MARK
from psimf.sources.eicu.synthetic.rows import at_random, blocks, padded
from psimf.sources.mimic.synthetic.people import People
from psimf.sources.mimic.synthetic.writing import Columns, one_decimal, only, words

# The share of stays, the string and its codes. The last three pad the table.
_DIAGNOSES = [
    (0, "renal|disorder of kidney|acute renal failure", "584.9, N17.9"),
    (0.02, "renal|disorder of kidney|ESRD (end stage renal disease)", "585.6, N18.6"),
    (0.005, "burns/trauma|burns|burn of trunk", "942.00, T21.0"),
    (0.03, "burns/trauma|trauma - skeletal|bone fracture(s)", ""),
    (0, "cardiovascular|vascular disorders|hypertension", "401.9, I10"),
    (0, "renal|electrolyte imbalance|hyponatremia", "276.1, E87.1"),
    (0, "pulmonary|respiratory failure|acute respiratory failure", "518.81, J96.00"),
]
_SEPSIS = (0.15, "cardiovascular|shock / hypotension|sepsis", "038.9, A41.9")
_ADMISSIONS = ["Renal failure, acute", "Sepsis, pulmonary"]
_HISTORIES = [
    (0.03, "renal failure - hemodialysis"),
    (0.002, "renal failure - peritoneal dialysis"),
    (0, SYNTHETIC_MARK),
    (0, "renal failure- not currently dialyzed"),
    (0, "hypertension requiring treatment"),
    (0, "Performed"),
]
_PADDING = 3


def unit_stays(people: People, rng: np.random.Generator) -> pd.DataFrame:
    """One row per stay, with the columns of its admission and its patient."""
    units = people.stays.join(people.admissions, on="admission")
    units = units.join(people.patients.set_index("subject_id"), on="subject_id")
    count, patient = len(units), pd.factorize(units["subject_id"])[0]
    sizes = rng.gamma(2, size=int(np.clip(count // 400, 4, 208)))
    hospital = rng.choice(len(sizes), count, p=sizes / sizes.sum())[patient]
    # As in eICU, the diagnosis is entered for a tenth of the stays; for more in a small copy.
    is_entered = rng.random(count) < (0.09 * count + 5000) / max(units["has_aki"].sum(), 1)
    return units.assign(
        stay_id=141_000 + rng.choice(16 * count, count, replace=False),
        patient=patient,
        hospital=1 + hospital,
        # Some hospitals have no interface for intake and output, and others none for treatments.
        reports_urine=hospital % 12 != 2,
        reports_treatment=hospital % 12 != 3,
        visit=units.groupby("admission")["intime"].rank("first").astype(int),
        has_aki=units["has_aki"] & is_entered,
        female=(rng.random(count) < 0.46)[patient],
        has_age=rng.random(count) > 0.001,
        has_weight=rng.random(count) > 0.08,
        has_status=rng.random(count) > 0.01,
        weight=rng.lognormal(np.log(80), 0.22, count).clip(35, 250),
    )


def patient_table(units: pd.DataFrame) -> Columns:
    unit = {name: units[name].to_numpy() for name in units}
    ages = [*map(str, range(90)), "> 89"]
    order = units.groupby("subject_id")["admittime"].rank("dense").to_numpy()
    return {
        "patientunitstayid": unit["stay_id"],
        "patienthealthsystemstayid": 128_000 + unit["admission"],
        "gender": words(["Male", "Female"], unit["female"].astype(int)),
        "age": only(unit["has_age"], words(ages, unit["age"].clip(max=90))),
        "ethnicity": "Other/Unknown",
        "hospitalid": unit["hospital"],
        "hospitaladmitoffset": unit["admittime"] - unit["intime"],
        "hospitaldischargeyear": np.where(order > 1, 2015, 2014),
        "hospitaldischargeoffset": unit["dischtime"] - unit["intime"],
        "hospitaldischargestatus": only(
            unit["has_status"], words(["Alive", "Expired"], unit["died"].astype(int))
        ),
        "unittype": "Med-Surg ICU",
        "unitvisitnumber": unit["visit"],
        "unitstaytype": words(["admit", "readmit"], (unit["visit"] > 1).astype(int)),
        "apacheadmissiondx": words(_ADMISSIONS, (unit["stay_id"] % 25 == 0).astype(int)),
        "admissionweight": only(unit["has_weight"], one_decimal(unit["weight"])),
        "unitdischargeoffset": unit["outtime"] - unit["intime"],
        "uniquepid": [
            f"{h:03}-{p}" for h, p in zip(unit["hospital"], unit["patient"], strict=True)
        ],
    }


def _entries(
    units: pd.DataFrame, has: np.ndarray, total: int, rng: np.random.Generator
) -> pd.DataFrame:
    """`has` marks each stay's kinds."""
    stay, kind = np.nonzero(has)
    rows = at_random(units, stay, range(1), rng).assign(kind=kind)
    return padded(units, rows, total, range(has.shape[1] - _PADDING, has.shape[1]), rng)


def diagnosis_table(units: pd.DataFrame, total: int, rng: np.random.Generator) -> Iterator[Columns]:
    has = rng.random((len(units), len(_DIAGNOSES))) < [row[0] for row in _DIAGNOSES]
    has[:, 0] = units["has_aki"]
    # Drawn afterwards, which keeps the cohorts of all other diagnoses as they are.
    has = np.column_stack([rng.random(len(units)) < _SEPSIS[0], has])
    _, strings, codes = zip(_SEPSIS, *_DIAGNOSES, strict=True)

    def columns(rows: Columns) -> Columns:
        return {
            "activeupondischarge": "False",
            "diagnosisoffset": rows["offset"],
            "diagnosisstring": words(strings, rows["kind"]),
            "icd9code": words(codes, rows["kind"]),
            "diagnosispriority": "Other",
        }

    return blocks("diagnosis", units, _entries(units, has, total, rng), columns)


def history_table(units: pd.DataFrame, total: int, rng: np.random.Generator) -> Iterator[Columns]:
    shares, values = zip(*_HISTORIES, strict=True)
    has = rng.random((len(units), len(shares))) < shares
    has[0, values.index(SYNTHETIC_MARK)] = True
    paths = [f"notes/Progress Notes/Past History/Organ Systems/{value}" for value in values]

    def columns(rows: Columns) -> Columns:
        return {
            "pasthistoryoffset": rows["offset"],
            "pasthistoryenteredoffset": rows["offset"] + 5,
            "pasthistorynotetype": "Admission",
            "pasthistorypath": words(paths, rows["kind"]),
            "pasthistoryvalue": words(values, rows["kind"]),
            "pasthistoryvaluetext": words(values, rows["kind"]),
        }

    return blocks("pasthistory", units, _entries(units, has, total, rng), columns)
