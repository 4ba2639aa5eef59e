"""Every form of one copy gives the same stays."""

import csv
import shutil

import duckdb
import pandas as pd
import pytest
from support.datasets import read_tables, stage_copy

from psimf import InputError
from psimf.reading.formats import text
from psimf.sources import extract
from psimf.sources.datasets.consistency import recognise
from psimf.sources.datasets.locate import locate_dataset
from psimf.sources.mimic.source import MIMIC


def typed(frame):
    frame = frame.mask(frame == "")
    for name in frame:
        if name.endswith("time"):
            frame[name] = pd.to_datetime(frame[name]).astype("datetime64[ns]")
        elif name in ("subject_id", "hadm_id", "stay_id", "itemid", "icd_version", "valuenum"):
            frame[name] = pd.to_numeric(frame[name])
    return frame


def version_1(root, name, frame):
    name = name.replace("hosp", "core") if name.endswith(("patients", "admissions")) else name
    frame = frame.drop(columns=["order_provider_id", "admit_provider_id"], errors="ignore")
    frame.to_csv(made(root / f"physionet.org/files/mimiciv/1.0/{name}.csv.gz"), index=False)


def shuffled_export(root, name, frame):
    frame = frame.sample(frac=1, random_state=0).iloc[:, ::-1]
    for column in frame.columns.intersection(["subject_id", "hadm_id", "stay_id", "itemid"]):
        frame[column] = frame[column].mask(frame[column] != "", frame[column] + ".0")
    if "icd_code" in frame and name.endswith("diagnoses_icd"):
        frame["icd_code"] = frame["icd_code"].str.ljust(7)
    path = made(root / f"{name.split('/')[1].upper()}.csv")
    options = dict(encoding="utf-8-sig", lineterminator="\r\n", quoting=csv.QUOTE_ALL)
    frame.rename(columns=str.upper).to_csv(path, index=False, **options)


def parquet_files(root, name, frame):
    typed(frame).rename(columns=str.upper).to_parquet(made(root / f"{name}.parquet"))


def parquet_parts_of_text(root, name, frame):
    for number, part in enumerate((frame[:7], frame[7:], frame[:0])):
        part.to_parquet(made(root / name / f"part-{number}.parquet"))
    (root / name / "_SUCCESS").touch()


def database(root, name, frame):
    with duckdb.connect(made(root / "mimic4.db")) as connection:
        schema, table = name.split("/")
        connection.register("frame", typed(frame))
        connection.execute(f"CREATE SCHEMA IF NOT EXISTS mimiciv_{schema}")
        connection.execute(f"CREATE TABLE mimiciv_{schema}.{table} AS FROM frame")


def made(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def snapshot(root):
    return {path: path.stat().st_mtime_ns for path in [root, *root.rglob("*")]}


@pytest.fixture(scope="module")
def expected(small_copy):
    return stage_copy(small_copy)


@pytest.mark.parametrize(
    "write", [version_1, shuffled_export, parquet_files, parquet_parts_of_text, database]
)
def test_forms_of_a_copy(write, small_copy, expected, tmp_path):
    root = tmp_path / """Zoë's "data" [v1] {x} $HOME *"""
    for name, frame in read_tables(small_copy).items():
        write(root, name, frame)
    before = snapshot(root)
    found = stage_copy(root, threads=2)
    pd.testing.assert_frame_equal(found.stays, expected.stays)
    assert (found.cohort_counts, found.stage_counts) == (
        expected.cohort_counts,
        expected.stage_counts,
    )
    assert found.copy["label"] == "synthetic"
    assert snapshot(root) == before


@pytest.mark.parametrize("sieve_from", [0, extract.LARGE_BYTES])
def test_many_blocks_on_several_threads(sieve_from, small_copy, expected, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 39_999)
    monkeypatch.setattr(extract, "LARGE_BYTES", sieve_from)
    found = stage_copy(small_copy, threads=3)
    pd.testing.assert_frame_equal(found.stays, expected.stays)
    assert found.copy["tables"]["labevents"]["rows"] == 400 * 130


def test_two_copies_under_one_path_are_refused(small_copy, tmp_path):
    for version in ("2.2", "3.1"):
        shutil.copytree(small_copy, tmp_path / version)
    with pytest.raises(InputError, match=r"several copies \(2.2, 3.1\)"):
        locate_dataset(tmp_path, MIMIC)


def test_releases_are_recognised_and_a_short_table_is_flagged():
    rows = MIMIC.releases["MIMIC-IV 2.2"]
    assert recognise(MIMIC, rows) == ("MIMIC-IV 2.2", [])
    version, (caution,) = recognise(MIMIC, rows | {"labevents": 5})
    assert version is None
    assert "labevents has 5 rows instead of 118,171,367" in caution
    assert recognise(MIMIC, rows | {"patients": 5}) == (None, [])
    rows = dict(patients=299_777, icustays=73_141, admissions=431_088, diagnoses_icd=4_752_265)
    assert recognise(MIMIC, rows | {"labevents": 118_057_948}) == ("MIMIC-IV 2.1", [])
