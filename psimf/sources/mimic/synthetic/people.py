"""Patients, their admissions, stays and diagnoses, and the course of their kidneys."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psimf.core.arrays import Floats, Ints
from psimf.sources.mimic.source import COUNTED_TABLES, RELEASES
from psimf.sources.mimic.synthetic.writing import (
    DAY,
    Columns,
    dates,
    minutes_at,
    only,
    timestamps,
    words,
)

FULL_SIZE = dict(zip(COUNTED_TABLES, RELEASES["MIMIC-IV 3.1"], strict=True))
_AKI = 0
# Share of admissions; then the ICD-9 and the ICD-10 code, with their public-domain titles.
_DIAGNOSES = [
    (0, "5849", "Acute kidney failure, unspecified", "N179", "Acute kidney failure, unspecified"),
    (0.04, "5856", "End stage renal disease", "N186", "End stage renal disease"),
    (0.02, "V4511", "Renal dialysis status", "Z992", "Dependence on renal dialysis"),
    (
        0.008,
        *("9490", "Burn of unspecified site, unspecified degree"),
        *("T300", "Burn of unspecified body region, unspecified degree"),
    ),
    (
        0.004,  # a burn without the word, and the word without a burn
        *("94234", "Full-thickness skin loss [third degree,not otherwise specified] of back"),
        *("Z730", "Burn-out"),
    ),
    (0.02, "7871", "Heartburn", "R12", "Heartburn"),
    (
        0.005,  # one code string with two meanings
        *("V560", "Encounter for extracorporeal dialysis"),
        *(
            "V560",
            "Driver of pick-up truck or van injured in collision with other nonmotor vehicle",
        ),
    ),
    (0.15, "0389", "Unspecified septicemia", "A419", "Sepsis, unspecified organism"),
    (0.35, "4019", "Unspecified essential hypertension", "I10", "Essential (primary) hypertension"),
    (0.2, "4280", "Congestive heart failure, unspecified", "I509", "Heart failure, unspecified"),
]
CREATININE, SECOND_CREATININE = 50912, 52546
_MOST_DRAWS = 36


@dataclass(frozen=True)
class People:
    """`admissions` is sorted by patient. `stays.admission` is a row of it."""

    patients: pd.DataFrame
    admissions: pd.DataFrame
    stays: pd.DataFrame


def scaled(table: str, stays: int) -> int:
    return round(FULL_SIZE[table] * stays / FULL_SIZE["icustays"])


def make_people(stays: int, rng: np.random.Generator) -> People:
    count = scaled("patients", stays)
    patients = pd.DataFrame(
        {
            "subject_id": np.sort(_identifiers(1, count, rng)),
            "age": rng.normal(63, 18, count).clip(15, 95).astype(int),
            "year": rng.integers(2110, 2200, count),
        }
    )
    patients.loc[patients["age"] > 89, "age"] = 91
    admissions = _admissions(patients, stays, rng)
    # One admission in twelve returns to the ICU.
    first = np.flatnonzero(admissions["in_icu"])
    second = rng.choice(first, stays - len(first), replace=False)
    admission = np.append(first, second)
    intime = admissions["icu_time"].to_numpy()[admission]
    length = (DAY * rng.lognormal(0.9, 0.7, stays).clip(0.2, 25)).astype(int)
    intime[len(first) :] += length[np.searchsorted(first, second)] + DAY
    icu = pd.DataFrame({"admission": admission, "intime": intime, "outtime": intime + length})
    icu["stay_id"] = _identifiers(3, stays, rng)
    last_out = icu.groupby("admission")["outtime"].max().reindex(admissions.index, fill_value=0)
    admissions["dischtime"] = np.maximum(admissions["dischtime"], last_out + 60)
    return People(patients, admissions, icu)


def _identifiers(first_digit: int, count: int, rng: np.random.Generator) -> np.ndarray:
    return first_digit * 10**7 + rng.choice(max(10**7, count), count, replace=False)


def _admissions(patients: pd.DataFrame, stays: int, rng: np.random.Generator) -> pd.DataFrame:
    count = scaled("admissions", stays)
    frailty = rng.gamma(1.2, size=len(patients))
    patient = np.sort(rng.choice(len(patients), count, p=frailty / frailty.sum()))
    waits = pd.Series(rng.integers(70 * DAY, 300 * DAY, count)).groupby(patient).cumsum()
    admittime = minutes_at(patients["year"].to_numpy()[patient]) + waits.to_numpy()
    in_icu = rng.permutation(count) < stays - stays // 13
    # A small copy gives more of its stays the diagnosis, to fill every stage.
    has_aki = rng.random(count) < np.where(in_icu, min(0.3 + 3000 / stays, 0.8), 0.08)
    severity = np.where(has_aki, rng.lognormal(-0.25, 0.95, count), rng.exponential(0.1, count))
    days = rng.lognormal(np.where(in_icu, 2.0, 1.1) + 0.15 * np.log1p(severity), 0.6).clip(0.5, 60)
    is_last = np.diff(patient, append=-1) != 0
    return pd.DataFrame(
        {
            "subject_id": patients["subject_id"].to_numpy()[patient],
            "hadm_id": _identifiers(2, count, rng),
            "admittime": admittime,
            "icu_time": admittime + rng.exponential(500, count).astype(int),
            "dischtime": admittime + (days * DAY).astype(int),
            "in_icu": in_icu,
            "has_aki": has_aki,
            "severity": severity.clip(max=6),
            "died": is_last & in_icu & (rng.random(count) < 0.15 + 0.15 * severity),
        }
    )


def death_times(people: People, rng: np.random.Generator) -> np.ndarray:
    """Each patient's, or 0. As in MIMIC-IV, none is known from a year after the last discharge."""
    last = people.admissions.groupby("subject_id").last()
    age = people.patients.set_index("subject_id")["age"][last.index]
    risk = 0.04 * (age - 63) + 0.7 * last["in_icu"] + 0.6 * np.log1p(last["severity"])
    # The hazard is highest just after discharge.
    years = (rng.exponential(size=len(last)) / (0.08 * np.exp(risk))) ** 2
    later = (last["dischtime"] + DAY + 364 * DAY * years.clip(upper=1)).astype(int) * (years < 1)
    times = last["dischtime"].where(last["died"], later)
    return times.reindex(people.patients["subject_id"], fill_value=0).to_numpy()


def people_tables(
    people: People, death: np.ndarray, rng: np.random.Generator
) -> dict[str, Columns]:
    patients, admissions, stays = (
        {name: frame[name].to_numpy() for name in frame}
        for frame in (people.patients, people.admissions, people.stays)
    )

    def pick(count: int, *choices: str) -> object:
        return words(choices, rng.integers(len(choices), size=count))

    n, m = len(people.patients), len(people.admissions)
    unit = pick(len(people.stays), "Medical Intensive Care Unit (MICU)", "Coronary Care Unit (CCU)")
    return {
        "hosp/patients": {
            "subject_id": patients["subject_id"],
            "gender": pick(n, "F", "M"),
            "anchor_age": patients["age"],
            "anchor_year": patients["year"],
            "anchor_year_group": pick(
                n, "2008 - 2010", "2011 - 2013", "2014 - 2016", "2017 - 2019"
            ),
            "dod": only(death > 0, dates(death)),
        },
        "hosp/admissions": {
            "subject_id": admissions["subject_id"],
            "hadm_id": admissions["hadm_id"],
            "admittime": timestamps(admissions["admittime"]),
            "dischtime": timestamps(admissions["dischtime"]),
            "deathtime": only(admissions["died"], timestamps(admissions["dischtime"])),
            "admission_type": pick(m, "EW EMER.", "URGENT", "ELECTIVE"),
            "admit_provider_id": pick(m, "P00001", "P00002", "P00003"),
            "admission_location": pick(m, "EMERGENCY ROOM", "TRANSFER FROM HOSPITAL"),
            "discharge_location": words(["HOME", "DIED"], admissions["died"].astype(int)),
            "insurance": pick(m, "Medicare", "Medicaid", "Private"),
            "language": "English",
            "marital_status": pick(m, "MARRIED", "SINGLE", "WIDOWED", ""),
            "race": "UNKNOWN",
            "edregtime": "",
            "edouttime": "",
            "hospital_expire_flag": admissions["died"].astype(int),
        },
        "icu/icustays": {
            "subject_id": admissions["subject_id"][stays["admission"]],
            "hadm_id": admissions["hadm_id"][stays["admission"]],
            "stay_id": stays["stay_id"],
            "first_careunit": unit,
            "last_careunit": unit,
            "intime": timestamps(stays["intime"]),
            "outtime": timestamps(stays["outtime"]),
            "los": (stays["outtime"] - stays["intime"]) / DAY,
        },
    }


def diagnosis_tables(people: People, rng: np.random.Generator) -> dict[str, Columns]:
    """In the dictionary, entry 2k is diagnosis k in ICD-9 and entry 2k + 1 is it in ICD-10."""
    admissions, stays = people.admissions, len(people.stays)
    codes = [str(row[place]) for row in _DIAGNOSES for place in (1, 3)]
    titles = [str(row[place]) for row in _DIAGNOSES for place in (2, 4)]
    fillers = stays // 2
    codes += [f"ZZ{number // 2:05}" for number in range(2 * fillers)]
    titles += [f"Made-up diagnosis {number // 2}" for number in range(2 * fillers)]

    has = rng.random((len(admissions), len(_DIAGNOSES))) < [row[0] for row in _DIAGNOSES]
    has[:, _AKI] = admissions["has_aki"]
    admission, diagnosis = np.nonzero(has)
    twice = rng.choice(len(admission), len(admission) // 200)
    others = scaled("diagnoses_icd", stays) - len(admission) - len(twice)
    admission = np.concatenate([admission, admission[twice], rng.integers(len(has), size=others)])
    filler = len(_DIAGNOSES) + rng.zipf(1.2, others) % fillers
    order = np.argsort(admission, kind="stable")
    admission = admission[order]
    is_icd10 = (rng.random(len(has)) < 0.45)[admission]
    entry = 2 * np.concatenate([diagnosis, diagnosis[twice], filler])[order] + is_icd10
    every = np.arange(len(codes))
    return {
        "hosp/diagnoses_icd": {
            "subject_id": admissions["subject_id"].to_numpy()[admission],
            "hadm_id": admissions["hadm_id"].to_numpy()[admission],
            "seq_num": np.arange(len(admission)) - np.searchsorted(admission, admission) + 1,
            "icd_code": words(codes, entry),
            "icd_version": 9 + is_icd10,
        },
        "hosp/d_icd_diagnoses": {
            "icd_code": words(codes, every),
            "icd_version": 9 + every % 2,
            "long_title": words(titles, every),
        },
    }


@dataclass(frozen=True)
class Courses:
    """`injuries` is indexed by admission. `draws` has `admission`, `time`, `itemid` and `value`."""

    injuries: pd.DataFrame
    draws: pd.DataFrame

    def injury(self, admission: Ints, time: Ints) -> Floats:
        """By what share of its baseline creatinine is raised at these times."""
        own = self.injuries.loc[admission]
        days = (time - own["start"].to_numpy()) / DAY
        return _injury(days, *own[["height", "peak_day", "rise_days", "recovery_days"]].values.T)


def _injury(
    days: Floats, height: Floats, peak_day: Floats, rise_days: Floats, recovery_days: Floats
) -> Floats:
    width = np.where(days < peak_day, rise_days, recovery_days)
    return height * np.exp(-(((days - peak_day) / width) ** 2) / 2)


def make_courses(people: People, rng: np.random.Generator) -> Courses:
    admissions = people.admissions[people.admissions["in_icu"]]
    n = len(admissions)
    severity, start, end = (
        admissions[[name]].to_numpy() for name in ("severity", "icu_time", "dischtime")
    )
    # Draws begin in the emergency department, are closer in the sick, and thin out with time.
    usual_gap = rng.lognormal(np.log(0.5), 0.25, (n, 1)) / (1 + 0.1 * severity)
    gaps = rng.gamma(3, 1 / 3, (n, _MOST_DRAWS)) * usual_gap * np.linspace(0.8, 2, _MOST_DRAWS)
    gaps[:, :1] = rng.uniform(-0.6, 0.3, (n, 1)) + 3 * (rng.random((n, 1)) < 0.015)
    days = gaps.cumsum(axis=1)

    chronic = np.where(rng.random((n, 1)) < 0.1, 2.3, 1)
    baseline = chronic * rng.lognormal(0, 0.28, (n, 1))
    peak_day, rise_days = rng.uniform(0, 6, (n, 1)), rng.uniform(0.7, 1.7, (n, 1))
    recovery_days = rng.lognormal(1.0, 0.5, (n, 1))
    shape = dict(
        height=severity / chronic,
        peak_day=peak_day,
        rise_days=rise_days,
        recovery_days=recovery_days,
    )
    injury = _injury(days, **shape)
    values = np.maximum(baseline * (1 + injury) * rng.lognormal(0, 0.05, days.shape), 0.2)

    times = start + (days * DAY).astype(int)
    row, draw = np.nonzero(times <= end)
    draws = pd.DataFrame(
        {"admission": admissions.index[row], "time": times[row, draw], "value": values[row, draw]}
    )
    repeated = draws.sample(frac=0.004, random_state=rng)
    draws = pd.concat([draws, repeated.assign(value=repeated["value"] + 0.1)], ignore_index=True)
    fault = rng.random(len(draws))
    draws["value"] = np.select(
        [fault < 0.002, fault < 0.0023, fault < 0.0025], [np.nan, 0, 808], draws["value"]
    )
    draws["itemid"] = np.where(fault > 0.999, SECOND_CREATININE, CREATININE)
    injuries = {name: column[:, 0] for name, column in (shape | {"start": start}).items()}
    return Courses(
        pd.DataFrame(injuries, admissions.index), draws.sort_values("admission", kind="stable")
    )
