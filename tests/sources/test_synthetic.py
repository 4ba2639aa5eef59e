import gzip

import pandas as pd
import pytest
from support.datasets import read_tables, stage_copy

from psimf.cli import main
from psimf.sources.database import Limits, open_tables


def synth(folder, *options):
    assert main(["synth", str(folder), *map(str, options)]) == 0
    return folder


def test_the_default_copy_is_lifelike(tmp_path):
    staged = stage_copy(synth(tmp_path))
    stays = staged.stays[staged.stays["analysed"]]
    assert stays["stage"].value_counts().between(200, 999).tolist() == [True] * 4
    assert stays["subject_id"].duplicated().any()
    left = [
        row["stays"]
        for part in (staged.cohort_counts, staged.stage_counts)
        for row in part["attrition"]
    ]
    assert left == sorted(set(left), reverse=True), "every rule removes some stays"
    assert {code["icd_version"] for code in staged.cohort_counts["matched_codes"]} == {9, 10}
    labs = pd.read_csv(tmp_path / "hosp" / "labevents.csv.gz", usecols=["hadm_id", "valuenum"])
    assert labs["hadm_id"].isna().mean() == pytest.approx(0.2, abs=0.02)
    assert labs["valuenum"].equals(labs["valuenum"].round(1))


def test_it_is_seeded_and_padding_changes_no_result(small_copy, tmp_path):
    again = synth(tmp_path / "again", "--stays", 400, "--seed", 3)
    for file in small_copy.glob("*/*"):
        assert file.read_bytes() == (again / file.relative_to(small_copy)).read_bytes()
    padded = stage_copy(
        synth(tmp_path / "padded", "--stays", 400, "--seed", 3, "--lab-rows", 450_001)
    )
    assert padded.copy["tables"]["labevents"]["rows"] == 450_001
    pd.testing.assert_frame_equal(padded.stays, stage_copy(small_copy).stays)


def test_it_has_the_demos_columns(small_copy, demo):
    for name, table in read_tables(small_copy).items():
        with gzip.open(demo / f"{name}.csv.gz", "rt") as real:
            assert ",".join(table.columns) == real.readline().strip()


def test_it_never_overwrites(tmp_path, capsys):
    (tmp_path / "mine.txt").touch()
    assert main(["synth", str(tmp_path)]) == 1
    assert "not empty" in capsys.readouterr().err


def test_duckdb_obeys_the_jobs_limits(tmp_path):
    with open_tables(Limits(3, 1000, tmp_path / "spill")) as connection:
        settings = dict(connection.execute("SELECT name, value FROM duckdb_settings()").fetchall())
    assert (settings["threads"], settings["memory_limit"]) == ("3", "476.8 MiB")
    assert settings["temp_directory"] == str(tmp_path / "spill")


def test_labs_urine_and_deaths_are_plausible(small_copy):
    def read(name):
        return pd.read_csv(small_copy / f"{name}.csv.gz")

    stays = read("icu/icustays").merge(read("hosp/patients")).set_index("stay_id")
    labs = read("hosp/labevents").query("0 < valuenum < 800")
    means = labs.pivot_table("valuenum", "subject_id", "itemid").loc[stays["subject_id"]]
    assert means[[51006, 50971, 50882, 50813, 51265, 50885]].notna().mean().min() > 0.5
    ranks = means.corr("spearman")[50912]
    assert ranks[51006] > 0.2 > -0.1 > ranks[50882]
    urine = read("icu/outputevents").query("itemid == 226559").groupby("stay_id")["value"].sum()
    stays = stays.assign(creatinine=means[50912].to_numpy(), urine=urine / stays["los"])
    assert stays["creatinine"].corr(stays["urine"], "spearman") < -0.1

    last = (
        read("hosp/admissions")
        .groupby("subject_id")
        .last()
        .join(read("hosp/patients").set_index("subject_id"))
    )
    days = (pd.to_datetime(last["dod"]) - pd.to_datetime(last["dischtime"]).dt.floor("D")).dt.days
    assert (days[last["hospital_expire_flag"] == 1] == 0).all()
    assert days[last["hospital_expire_flag"] == 0].dropna().between(1, 365).all()
    assert (days > 30).any()
