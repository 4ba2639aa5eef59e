"""An export that would change the cohort is refused or cautioned, and a sound one is not."""

import re
import shutil

import pandas as pd
import pytest
from support.datasets import describe, read_tables

from psimf import InputError
from psimf.sources.datasets.consistency import share_in_words
from psimf.sources.mimic.synthetic import write_synthetic_copy

LABS, DIAGNOSES, URINE = "hosp/labevents", "hosp/diagnoses_icd", "icu/outputevents"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cautions") / "copy"
    write_synthetic_copy(folder, stays=60, seed=1)
    return folder, read_tables(folder)


@pytest.fixture
def cautions_after(original, tmp_path):
    def cautions(changes):
        copy = shutil.copytree(original[0], tmp_path / "copy")
        for table, change in changes.items():
            change(original[1][table]).to_csv(copy / f"{table}.csv.gz", index=False)
        tables = ["patients", "admissions", "icustays", "d_icd_diagnoses", "d_labitems"]
        return describe(copy, tables=[*tables, *(name.split("/")[1] for name in changes)])[
            "cautions"
        ]

    return cautions


def column(name, change):
    return lambda rows: rows.assign(**{name: change(rows[name])})


def numbers(name, change):
    return column(name, lambda texts: change(pd.to_numeric(texts)))


@pytest.mark.parametrize(
    ("table", "change", "cause"),
    [
        (DIAGNOSES, numbers("hadm_id", lambda i: i.astype("f4").astype(int)), "do not join"),
        (LABS, numbers("subject_id", lambda i: i.round(-7)), "do not join"),
        (URINE, numbers("stay_id", lambda i: i.round(-2)), "do not join"),
        ("hosp/patients", numbers("subject_id", lambda i: i.round(-1)), "do not join"),
        ("icu/icustays", lambda rows: pd.concat([rows, rows[:1]]), "repeats a stay_id in <5 rows"),
    ],
)
def test_refusals(cautions_after, table, change, cause):
    with pytest.raises(InputError, match=cause):
        cautions_after({table: change})


@pytest.mark.parametrize(
    ("table", "change", "cause"),
    [
        ("hosp/d_icd_diagnoses", lambda rows: rows[2:], "no title"),
        (DIAGNOSES, column("icd_code", lambda code: code.str.lstrip("0")), "leading zeros"),
        (DIAGNOSES, lambda rows: rows[: len(rows) // 2], "cut short"),
        (LABS, column("charttime", lambda time: time + "+00"), "UTC in labevents; no zone in"),
        (LABS, column("charttime", lambda time: "19" + time.str[2:]), "dates changed"),
        (LABS, numbers("valuenum", lambda value: 88.4 * value), "creatinine .* another unit"),
        (LABS, numbers("valuenum", pd.Series.round), "rounded"),
        ("icu/icustays", column("intime", lambda time: time.str[:10]), "intime .* midnight"),
        (URINE, column("charttime", lambda time: time.str[:10]), "times of day"),
        (
            LABS,
            column("charttime", lambda time: pd.to_datetime(time).dt.strftime("%F %I:%M")),
            "AM and PM",
        ),
        (URINE, lambda rows: pd.concat([rows, rows]), "there twice"),
        ("icu/inputevents", numbers("patientweight", lambda kg: 2.2 * kg), "weights"),
        ("hosp/patients", column("gender", lambda sex: sex + "emale"), "gender"),
    ],
)
def test_cautions(cautions_after, table, change, cause):
    others = {DIAGNOSES: lambda rows: rows} if "d_icd" in table else {}
    text = " ".join(cautions_after(others | {table: change}))
    assert re.search(cause, text)
    assert not re.search(r"\d{7}|\d\d-\d\d", text)


def test_two_subjects_with_no_patient_are_no_fault(cautions_after):
    def with_orphans(rows):
        return pd.concat([rows, rows[:6].assign(subject_id=[1, 2] * 3)])

    assert cautions_after({LABS: with_orphans}) == []


def test_a_subset_of_the_patients_with_all_labs_is_not_refused(cautions_after, original):
    kept = original[1]["hosp/patients"]["subject_id"][::2]
    tables = ("hosp/patients", "hosp/admissions", "icu/icustays")
    changes = dict.fromkeys(tables, lambda rows: rows[rows["subject_id"].isin(kept)])
    [caution] = cautions_after(changes | {LABS: lambda rows: rows})
    assert "filtered on purpose" in caution


def test_the_demo_draws_no_caution(demo):
    facts = describe(demo)
    assert (facts["label"], facts["cautions"]) == ("MIMIC-IV demo 2.2", [])


def test_a_share_hides_small_groups():
    shares = [share_in_words(part, 50) for part in (1, 4, 5, 45, 46, 49, 50)]
    assert shares == ["a few", "a few", "10%", "90%", "nearly all", "nearly all", "all"]
