"""Tiny MIMIC-IV copies, and the cohort steps run on a copy without Snakemake."""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from psimf.cohort.assembly import run_stages
from psimf.cohort.selection import run_cohort
from psimf.cohort.steps import extract_settings, needed_tables, step_settings
from psimf.pipeline.settings import resolve
from psimf.sources.database import Limits
from psimf.sources.datasets.locate import locate_dataset, locate_file
from psimf.sources.extract import describe_dataset, extract_table
from psimf.sources.registry import SOURCES
from psimf.sources.source import own_entries

ORIGIN = pd.Timestamp("2150-06-01 23:30:00")
AKI = ("5849", 9)
TITLES = {
    AKI: "Acute kidney failure, unspecified",
    ("66930", 9): "ACUTE KIDNEY FAILURE following labor and delivery",
    ("N186", 10): "End stage renal disease",
    ("V4511", 9): "Renal dialysis status",
    ("V560", 9): "Renal dialysis encounter",
    ("V560", 10): "Driver of pick-up truck injured",
    ("7871", 9): "Heartburn",
    ("L550", 10): "Sunburn of first degree",
    ("X000", 10): "Exposure to burning building",
    ("94234", 9): "Full-thickness skin loss of back",
    ("T3299", 10): "Corrosions involving 90% or more of body surface",
    ("T330", 10): "Superficial frostbite of head",
    ("0389", 9): "Unspecified septicemia",
}


def at(hours):
    return ORIGIN + pd.Timedelta(hours=hours)


class TinyCopy:
    """Times are hours since ORIGIN. Admission and stay ids count from 1, in order of adding."""

    def __init__(self):
        self.patients, self.admissions, self.stays, self.diagnoses, self.labs = {}, [], [], [], []

    def admit(self, subject=1, codes=(AKI,), start=0, icu=(0,), age=60, year=2150):
        self.patients[subject] = (subject, "F", age, year)
        admission = len(self.admissions) + 1
        self.admissions.append((subject, admission, at(start), 0))
        self.diagnoses += [(admission, *code) for code in codes]
        for hour in icu:
            times = at(start + hour), at(start + hour + 24)
            self.stays.append((subject, admission, len(self.stays) + 1, *times))
        return self

    def measure(self, values, subject=1, item=50912, unit="mg/dL"):
        self.labs += [(subject, item, at(hour), value, unit) for hour, value in values]
        return self

    def write(self, folder):
        items = [(50912, "Creatinine", "Blood"), (52546, "Creatinine", "Blood")]
        items += [(51081, "Creatinine, Serum", "Urine"), (50983, "Sodium", "Blood")]
        tables = {
            "patients": (self.patients.values(), "subject_id gender anchor_age anchor_year"),
            "admissions": (self.admissions, "subject_id hadm_id admittime hospital_expire_flag"),
            "icustays": (self.stays, "subject_id hadm_id stay_id intime outtime"),
            "diagnoses_icd": (self.diagnoses, "hadm_id icd_code icd_version"),
            "d_icd_diagnoses": (
                [(*k, v) for k, v in TITLES.items()],
                "icd_code icd_version long_title",
            ),
            "d_labitems": (items, "itemid label fluid"),
            "labevents": (
                [*self.labs, (1, 50983, at(0), 140, "mEq/L")],
                "subject_id itemid charttime valuenum valueuom",
            ),
        }
        for name, (rows, columns) in tables.items():
            pd.DataFrame(rows, columns=columns.split()).to_csv(folder / f"{name}.csv", index=False)
        return folder

    def staged(self, **settings):
        with tempfile.TemporaryDirectory() as folder:
            return stage_copy(self.write(Path(folder)), **settings)


@dataclass
class Staged:
    stays: pd.DataFrame
    cohort_counts: dict
    stage_counts: dict
    copy: dict


def extract_copy(path, source, settings, tables, folder, limits):
    extracts, bound = {}, extract_settings(source, [settings])
    entries, database = own_entries(settings, source.name), source.database
    located = locate_dataset(
        path, database, [table for table in tables if table not in entries]
    ) | {
        table: locate_file(Path(entry["file"]), table, table, database, bound["named"][table])
        for table, entry in entries.items()
    }
    for table, found in located.items():
        output = Path(folder, f"{table}.parquet")
        dictionaries = {name: extracts[name] for name in source.database.tables[table].reads}
        extract_table(found, output, limits, lambda text: None, bound, **dictionaries)
        extracts[table] = output
    return extracts


@cache
def default_settings():
    return resolve({"sensitivity": {}})["main"]


def describe(path, source=SOURCES["mimic"], tables=()):
    """What describe_dataset says of these tables, or of all that staging can read."""
    tables = tables or source.tables_for(name for name in source.reads if "vitals" not in name)
    tables = [table for table in source.database.tables if table in tables]
    with tempfile.TemporaryDirectory() as folder:
        extracts = extract_copy(path, source, default_settings(), tables, folder, Limits())
        return describe_dataset(extracts, source.database)


def stage_copy(path, threads=1, source=SOURCES["mimic"], **overrides):
    settings, limits = resolve({"sensitivity": {}, **overrides})["main"], Limits(threads)
    tables = needed_tables(source, [settings])
    with tempfile.TemporaryDirectory() as folder:
        extracts = extract_copy(path, source, settings, tables, folder, limits)
        copy = describe_dataset(extracts, source.database)
        cohort, stays = Path(folder, "the-cohort.parquet"), Path(folder, "the-stays.parquet")
        selected = run_cohort(source, extracts, step_settings("cohort", settings), limits, cohort)
        own = step_settings("stages", settings)
        staged = run_stages(source, extracts, cohort, own, limits, stays)
        return Staged(pd.read_parquet(stays).set_index("stay_id"), selected, staged, copy)


def read_tables(copy):
    """A copy in PhysioNet's layout, as text, by paths such as "hosp/patients". No vital signs."""
    return {
        f"{file.parent.name}/{file.name.split('.')[0]}": pd.read_csv(
            file, dtype=str, keep_default_na=False
        )
        for file in sorted(copy.glob("*/*.csv.gz"))
        if not file.name.startswith("chartevents")
    }
