"""Patients, their admissions and their ICU stays, in the proportions of MIMIC-IV 3.1."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psimf.sources.mimic.synthetic.writing import (
    DAY,
    Columns,
    dates,
    minutes_at,
    only,
    timestamps,
    words,
)
from psimf.sources.mimic.tables import COUNTED_TABLES, RELEASES

FULL_SIZE = dict(zip(COUNTED_TABLES, RELEASES["MIMIC-IV 3.1"], strict=True))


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
