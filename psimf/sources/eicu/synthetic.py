"""A made-up copy of eICU, with other patients from the population of the synthetic MIMIC-IV.

So a finding there should replicate here: stages that differ are planted subtypes.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from psimf.core.errors import require_integer
from psimf.sources.eicu.source import FULL_SIZE, SYNTHETIC_MARK
from psimf.sources.mimic.synthetic import bedside, require_empty, write_copy
from psimf.sources.mimic.synthetic.bedside import hourly_signs
from psimf.sources.mimic.synthetic.labs import other_draws
from psimf.sources.mimic.synthetic.people import (
    CREATININE,
    SECOND_CREATININE,
    Courses,
    People,
    make_courses,
    make_people,
)
from psimf.sources.mimic.synthetic.writing import Columns, one_decimal, only, words

_ROWS_PER_BLOCK = 400_000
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
# By MIMIC-IV's item: the name and the unit.
_LABS = {
    CREATININE: ("creatinine", "mg/dL"),
    51006: ("BUN", "mg/dL"),
    50971: ("potassium", "mmol/L"),
    50882: ("bicarbonate", "mmol/L"),
    51265: ("platelets x 1000", "K/mcL"),
    50813: ("lactate", "mmol/L"),
    50885: ("total bilirubin", "mg/dL"),
    50983: ("sodium", "mmol/L"),
    50931: ("glucose", "mg/dL"),
    51301: ("WBC x 1000", "K/mcL"),
}
_OTHER_LABS = [
    ("bedside glucose", "mg/dL"),
    ("triglycerides", "mg/dL"),
    ("chloride", "mmol/L"),
    ("MCV", "fL"),
    ("urinary creatinine", "mg/dL"),
]
_OUTPUTS = {
    bedside.FOLEY: "URINE CATHETER",
    bedside.VOID: "Urine",
    bedside.IRRIGANT_OUT: "Bladder Irrigation",
    bedside.IRRIGANT_IN: "Urine Count",
    bedside.CHEST_TUBE: "Chest Tube",
}
_TREATMENTS = {
    bedside.HAEMODIALYSIS: "renal|dialysis|hemodialysis|for acute renal failure",
    bedside.CRRT: "renal|dialysis|C V V H D",
    bedside.CATHETER: "renal|dialysis|insertion of venous catheter for hemodialysis",
}
_OTHER_TREATMENTS = [
    "pulmonary|ventilation and oxygenation|mechanical ventilation",
    "cardiovascular|intravenous fluid|normal saline administration",
]
_NURSING = {
    "temperature": ("Vital Signs", "Temperature", "Temperature (C)"),
    "eye": ("Scores", "Glasgow coma score", "Eyes"),
    "verbal": ("Scores", "Glasgow coma score", "Verbal"),
    "motor": ("Scores", "Glasgow coma score", "Motor"),
}
_MONITORED = {"sao2": "spo2", "heartrate": "heart_rate", "respiration": "respiratory_rate"}
_PRESSURES = ("systolic", "diastolic", "mean")


def at_random(
    units: pd.DataFrame, stay: np.ndarray, kinds: range, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each entry of `stay`, at some time in the unit, of one of the `kinds`."""
    length = (units["outtime"] - units["intime"]).to_numpy()
    kind = rng.integers(kinds.start, kinds.stop, len(stay), np.int8)
    offset = rng.integers(length.astype(np.int32)[stay], dtype=np.int32)
    return pd.DataFrame({"stay": stay, "offset": offset, "kind": kind})


def padded(
    units: pd.DataFrame, rows: pd.DataFrame, total: int, kinds: range, rng: np.random.Generator
) -> pd.DataFrame:
    stay = rng.integers(len(units), size=max(total - len(rows), 0), dtype=np.int32)
    narrow = rows.astype({name: "f4" if rows[name].dtype == float else "i4" for name in rows})
    return pd.concat([narrow, at_random(units, stay, kinds, rng)], ignore_index=True)


def blocks(
    name: str, units: pd.DataFrame, rows: pd.DataFrame, columns: Callable[[Columns], Columns]
) -> Iterator[Columns]:
    """In order of stay. `columns` turns a block's arrays into those after the two ids."""
    order = np.argsort(rows["stay"].to_numpy(), kind="stable")
    for first in range(0, len(rows), _ROWS_PER_BLOCK):
        chosen = order[first : first + _ROWS_PER_BLOCK]
        block = {column: rows[column].to_numpy()[chosen] for column in rows}
        yield {
            f"{name}id": first + 1 + np.arange(len(chosen)),
            "patientunitstayid": units["stay_id"].to_numpy()[block["stay"]],
            **columns(block),
        }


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


def _charted(units: pd.DataFrame, rows: pd.DataFrame, items: list[int]) -> pd.DataFrame:
    """The rows of these items, with their place in the list as `kind`, and their `offset`."""
    kind = pd.Index(items).get_indexer(rows["itemid"]).astype(np.int8)
    offset = rows["time"].to_numpy() - units["intime"].to_numpy()[rows["stay"]]
    return rows.assign(kind=kind, offset=offset)[kind >= 0].drop(columns=["time", "itemid"])


def lab_table(
    units: pd.DataFrame, courses: Courses, total: int | None, rng: np.random.Generator
) -> Iterator[Columns]:
    """With too few rows for every lab, creatinine alone stays whole."""
    draws = courses.draws.replace({"itemid": {SECOND_CREATININE: CREATININE}})
    # Some results were first reported tenfold, and then revised.
    slips = draws.sample(frac=0.005, random_state=rng)
    slips = slips.assign(value=(10 * slips["value"]).clip(upper=999), delay=10)
    if total is not None:
        require_integer("the number of lab rows", total, len(draws) + len(slips))
    draws = pd.concat([draws, slips, other_draws(courses, rng)])[:total]
    stay = np.zeros(len(draws), int)
    for visit in (1, 2):  # a draw belongs to the latest unit stay that has begun, or to the first
        begun = units[units["visit"] == visit].reset_index().set_index("admission")
        begun = begun[["index", "intime"]].reindex(draws["admission"]).to_numpy()
        stay = np.where((visit == 1) | (begun[:, 1] <= draws["time"]), begun[:, 0], stay)
    rows = _charted(units, draws.drop(columns="admission").assign(stay=stay.astype(int)), [*_LABS])
    names, measures = zip(*_LABS.values(), *_OTHER_LABS, strict=True)
    rows = padded(units, rows, total or len(rows) * 5 // 4, range(len(_LABS), len(names)), rng)

    def columns(block: Columns) -> Columns:
        others = rng.normal(110, 15, len(block["kind"])).round()
        value = one_decimal(np.where(block["kind"] < len(_LABS), block["value"], others))
        delay = np.nan_to_num(block["delay"], nan=45).astype(int)
        return {
            "labresultoffset": block["offset"],
            "labtypeid": "1",
            "labname": words(names, block["kind"]),
            "labresult": value,
            "labresulttext": value,
            "labmeasurenamesystem": words(measures, block["kind"]),
            "labmeasurenameinterface": words([unit.upper() for unit in measures], block["kind"]),
            "labresultrevisedoffset": block["offset"] + delay,
        }

    return blocks("lab", units, rows, columns)


def urine_table(
    units: pd.DataFrame, courses: Courses, rng: np.random.Generator
) -> Iterator[Columns]:
    rows = _charted(units, bedside.output_rows(units, courses, rng), [*_OUTPUTS])
    labels = [*_OUTPUTS.values()]
    rows.loc[rows["kind"] == labels.index("Urine Count"), "value"] = 1
    paths = [f"flowsheet|Flowsheet Cell Labels|I&O|Output (ml)|{label}" for label in labels]

    def columns(block: Columns) -> Columns:
        return {
            "intakeoutputoffset": block["offset"],
            "intaketotal": "0.0000",
            "outputtotal": block["value"],
            "dialysistotal": "0.0000",
            "nettotal": -block["value"],
            "intakeoutputentryoffset": block["offset"],
            "cellpath": words(paths, block["kind"]),
            "celllabel": words(labels, block["kind"]),
            "cellvaluenumeric": block["value"],
            "cellvaluetext": block["value"],
        }

    is_reported = units["reports_urine"].to_numpy()[rows["stay"]]
    return blocks("intakeoutput", units, rows[is_reported], columns)


def treatment_table(
    units: pd.DataFrame, courses: Courses, total: int, rng: np.random.Generator
) -> Iterator[Columns]:
    rows = _charted(units, bedside.procedure_rows(units, courses, rng), [*_TREATMENTS])
    strings = [*_TREATMENTS.values(), *_OTHER_TREATMENTS]
    rows = padded(units, rows, total, range(len(_TREATMENTS), len(strings)), rng)

    def columns(block: Columns) -> Columns:
        return {
            "treatmentoffset": block["offset"],
            "treatmentstring": words(strings, block["kind"]),
            "activeupondischarge": "False",
        }

    is_reported = units["reports_treatment"].to_numpy()[rows["stay"]]
    return blocks("treatment", units, rows[is_reported], columns)


def vital_tables(units: pd.DataFrame, rng: np.random.Generator) -> dict[str, Iterator[Columns]]:
    seed = rng.integers(2**63)

    def table(name: str, columns: Callable[[pd.DataFrame], Columns]) -> Iterator[Columns]:
        written = 0
        for rows in hourly_signs(units, np.random.default_rng(seed)):  # the same in each table
            own = units.iloc[rows["stay"]]
            offset = rows["time"] - own["intime"].to_numpy()
            block = columns(rows.assign(stay_id=own["stay_id"].to_numpy(), offset=offset))
            count = len(block["patientunitstayid"])
            yield {f"{name}id": written + 1 + np.arange(count), **block}
            written += count

    makers = {"nurseCharting": _nursing, "vitalPeriodic": _periodic, "vitalAperiodic": _aperiodic}
    return {name: table(name.lower(), columns) for name, columns in makers.items()}


def _nursing(rows: pd.DataFrame) -> Columns:
    values = rows[list(_NURSING)].to_numpy()
    row, kind = np.nonzero(~np.isnan(values))
    categories, labels, names = zip(*_NURSING.values(), strict=True)
    offset = rows["offset"].to_numpy()[row]
    return {
        "patientunitstayid": rows["stay_id"].to_numpy()[row],
        "nursingchartoffset": offset,
        "nursingchartentryoffset": offset + 20,
        "nursingchartcelltypecat": words(categories, kind),
        "nursingchartcelltypevallabel": words(labels, kind),
        "nursingchartcelltypevalname": words(names, kind),
        "nursingchartvalue": one_decimal(values[row, kind]),
    }


def _observed(rows: pd.DataFrame, signs: dict[str, pd.Series]) -> Columns:
    return {
        "patientunitstayid": rows["stay_id"].to_numpy(),
        "observationoffset": rows["offset"].to_numpy(),
    } | {column: one_decimal(values.to_numpy()) for column, values in signs.items()}


def _periodic(rows: pd.DataFrame) -> Columns:
    probed = {"temperature": "temperature"} | {f"systemic{name}": name for name in _PRESSURES}
    signs = {column: rows[name].where(rows["has_probe"]) for column, name in probed.items()}
    return _observed(rows, signs | {column: rows[name] for column, name in _MONITORED.items()})


def _aperiodic(rows: pd.DataFrame) -> Columns:
    rows = rows[~rows["has_probe"]]
    return _observed(rows, {f"noninvasive{name}": rows[name] for name in _PRESSURES})


def write_synthetic_eicu(folder: Path, stays: int, seed: int, labs: int | None = None) -> None:
    """`labs` pads the lab table to that many rows, which changes no result."""
    require_integer("stays", stays, 10)
    require_integer("seed", seed, 0)
    require_empty(folder)
    rng = np.random.default_rng([seed, 1])  # other patients than MIMIC-IV's of the same seed
    people = make_people(stays, rng)
    courses = make_courses(people, rng)
    units = unit_stays(people, rng)
    rows = {
        table: round(count * stays / FULL_SIZE["patient"]) for table, count in FULL_SIZE.items()
    }
    streams = iter(rng.spawn(6))
    tables = {
        "patient": [patient_table(units)],
        "diagnosis": diagnosis_table(units, rows["diagnosis"], next(streams)),
        "pastHistory": history_table(units, rows["pasthistory"], next(streams)),
        "lab": lab_table(units, courses, labs, next(streams)),
        "intakeOutput": urine_table(units, courses, next(streams)),
        "treatment": treatment_table(units, courses, rows["treatment"], next(streams)),
    }
    write_copy(folder, tables | vital_tables(units, next(streams)))
