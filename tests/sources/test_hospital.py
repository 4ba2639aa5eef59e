"""A hospital's own tables give what the same patients give in MIMIC-IV's."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.datasets import describe, stage_copy

from psimf import InputError
from psimf.sources.registry import SOURCES

HOSPITAL = SOURCES["hospital"]
EXAMPLE = Path(__file__).parents[2] / "examples" / "hospital"
KDIGO = {"criteria": ["creatinine", "urine", "dialysis"]}


def export(copy, folder):
    def read(name, *times):
        return pd.read_csv(
            copy / f"{name}.csv.gz", parse_dates=list(times), dtype={"icd_code": str}
        )

    def hours(rows, time):
        return (rows[time] - rows["intime"]) / pd.Timedelta(hours=1)

    stays = read("icu/icustays", "intime", "outtime").merge(read("hosp/patients"))
    keys = stays[["subject_id", "hadm_id", "stay_id", "intime"]]
    labs = read("hosp/labevents", "charttime").drop(columns="hadm_id").merge(keys)
    outputs = read("icu/outputevents", "charttime").query("itemid != 226588").merge(keys)
    procedures = read("icu/procedureevents", "starttime")
    sessions = procedures.query("itemid in (225441, 225802)").drop(columns="stay_id").merge(keys)
    ends = stays.merge(read("hosp/admissions", "dischtime"))
    tables = {
        "stays": stays.assign(
            age=stays["anchor_age"] + stays["intime"].dt.year - stays["anchor_year"],
            female=stays["gender"] == "F",
            weight_kg=stays["stay_id"].map(procedures.groupby("stay_id")["patientweight"].first()),
        ),
        "conditions": read("hosp/diagnoses_icd")
        .merge(read("hosp/d_icd_diagnoses").rename(columns={"long_title": "title"}))
        .merge(keys),
        "measurements": labs.assign(
            feature=labs["itemid"].map({50912: "Creatinine", 52546: "creatinine ", 51006: "BUN"}),
            hours=hours(labs, "charttime"),
            value=labs["valuenum"],
        ),
        "urine": outputs.assign(
            hours=hours(outputs, "charttime"),
            ml=outputs["value"].where(outputs["itemid"] != 227488, -outputs["value"]),
        ),
        "dialysis": sessions.assign(hours=hours(sessions, "starttime")),
        "outcomes": ends.assign(
            icu_discharge_hours=hours(ends, "outtime"),
            hospital_discharge_hours=hours(ends, "dischtime"),
            died_in_hospital=ends["hospital_expire_flag"].map({0: "No", 1: "Yes"}),
        ),
    }
    for name, rows in tables.items():
        rows.assign(stay_id="S" + rows["stay_id"].astype(str)).to_parquet(
            folder / f"{name}.parquet"
        )


def test_an_export_of_mimic_gives_the_same_stays(small_copy, tmp_path):
    export(small_copy, tmp_path)
    settings = {"staging": KDIGO, "features": ["creatinine", "bun"]}
    expected, found = (
        stage_copy(small_copy, **settings),
        stage_copy(tmp_path, 1, HOSPITAL, **settings),
    )
    assert expected.copy["cautions"] == found.copy["cautions"] == []
    assert found.stays.index.tolist() == [f"S{stay}" for stay in expected.stays.index]
    # The export has no deaths after discharge.
    others = ["subject_id", "hospital_id", "death_day", "follow_up_days"]
    pd.testing.assert_frame_equal(
        *(each.stays.drop(columns=others).reset_index(drop=True) for each in (found, expected)),
        check_dtype=False,
    )


@pytest.fixture
def example(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "example")


def test_the_example_needs_only_three_tables(example):
    assert describe(example, HOSPITAL)["cautions"] == []
    for table in ("urine", "dialysis", "outcomes"):
        (example / f"{table}.csv").unlink()
    found = stage_copy(example, source=HOSPITAL, staging=KDIGO)
    assert found.copy["synthetic"]
    assert len(found.stays) == 38  # one stay has no AKI, and one has end stage renal disease
    assert set(found.stays["stage"].dropna()) == {"S1", "S3-1"}
    assert found.stays[["stage_urine", "stage_dialysis", "died_in_hospital"]].isna().all().all()


@pytest.mark.parametrize(
    ("table", "change", "cause"),
    [
        ("stays", lambda t: pd.concat([t, t[:1]]), "repeats a stay_id"),
        ("stays", lambda t: t.assign(female="F?"), "column female near line 2. Write 1 or 0"),
        ("conditions", lambda t: t.drop(columns="title"), "no titles"),
        ("conditions", lambda t: t.assign(stay_id=t["stay_id"].str[1:]), "do not join"),
        ("measurements", lambda t: t.assign(hours="2024-01-31 10:00"), "hours since ICU admission"),
        ("measurements", lambda t: t.assign(hours=1.7e9), "hours since ICU admission"),
    ],
)
def test_faults_are_refused(example, table, change, cause):
    change(pd.read_csv(example / f"{table}.csv")).to_csv(example / f"{table}.csv", index=False)
    with pytest.raises(InputError, match=cause):
        stage_copy(example, source=HOSPITAL)


@pytest.mark.parametrize(("factor", "unit"), [(1 / 24, "days"), (60, "minutes")])
def test_times_in_another_unit_are_flagged(example, factor, unit):
    rows = pd.read_csv(example / "measurements.csv")
    rows.assign(hours=rows["hours"] * factor).to_csv(example / "measurements.csv", index=False)
    assert f"They may be {unit}." in describe(example, HOSPITAL)["cautions"][0]


def test_a_title_typed_about_one_patient_is_not_shared(example):
    file = example / "conditions.csv"
    file.write_text(file.read_text().replace("unspecified", "after the fall of 3 May", 1))
    selected = stage_copy(example, source=HOSPITAL).cohort_counts
    titles = {row["long_title"]: row["stays"] for row in selected["matched_codes"]}
    assert titles == {"Acute kidney failure, unspecified": 38, "(rare titles, withheld)": 1}
