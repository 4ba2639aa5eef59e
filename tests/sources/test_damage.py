"""Damage stops the run with the file and the cause, and never quotes a row."""

import gzip
import re
import shutil
from unittest.mock import Mock

import pandas as pd
import pyarrow.parquet as pq
import pytest
from support.datasets import describe, stage_copy

from psimf import InputError
from psimf.reading.formats import text
from psimf.sources import extract
from psimf.sources.database import Limits
from psimf.sources.datasets.locate import locate_dataset
from psimf.sources.mimic.source import MIMIC


def in_row(change):
    def damage(stored):
        lines = gzip.decompress(stored).split(b"\n")
        place = next(i for i in range(9000, 9999) if lines[i].endswith(b"ROUTINE,"))
        lines[place] = change(lines[place])
        return gzip.compress(b"\n".join(lines), 1)

    return damage


def in_field(number, entry):
    return in_row(
        lambda row: b",".join(entry if i == number else f for i, f in enumerate(row.split(b",")))
    )


DAMAGE = {
    "cut in half": (lambda stored: stored[: len(stored) // 2], "truncated"),
    "cut in the trailer": (lambda stored: stored[:-3], "truncated"),
    "wrong checksum": (lambda stored: stored[:-8] + b"\0\0\0\0" + stored[-4:], "checksum"),
    "zeroed bytes": (
        lambda s: s[:99_999] + bytes(500) + s[100_499:],
        "damaged|malformed|truncated",
    ),
    "login page": (lambda stored: b"\n\n<!DOCTYPE html>\n<html>Log in</html>", "HTML"),
    "empty": (lambda stored: b"", "empty"),
    "plain and cut": (lambda stored: gzip.decompress(stored)[:-1], "truncated"),
    "short row": (in_row(lambda row: row[:30]), r"Line 9,0\d\d.*header has 16"),
    "long row": (in_row(lambda row: row + b",x"), "has 17 fields"),
    "stray quote": (in_row(lambda row: row + b'"open'), "quote"),
    "two stray quotes": (in_row(lambda row: row + b'"a\n' + row + b'"b'), "quote"),
    "bad time": (in_field(6, b"2150-13-45 10:00:00"), "unreadable time in the column charttime"),
    "bad number": (
        in_field(9, b"high"),
        r"unreadable number in the column valuenum near line 9,0\d\d",
    ),
    "fractional id": (in_field(1, b"10000001.5"), "unreadable integer in the column subject_id"),
    "no id": (in_field(1, b""), "no subject_id"),
    "renamed column": (
        lambda s: gzip.decompress(s).replace(b"valuenum", b"num"),
        "no column valuenum",
    ),
}


@pytest.fixture
def copy(small_copy, tmp_path):
    return shutil.copytree(small_copy, tmp_path / "private")


@pytest.mark.parametrize("name", DAMAGE)
def test_damaged_labevents(name, copy, monkeypatch):
    monkeypatch.setattr(extract, "LARGE_BYTES", 0)  # the sieve must not hide any of it
    monkeypatch.setattr(text, "BLOCK_BYTES", 299_999)
    monkeypatch.setattr(extract, "_BYTES_PER_QUERY", 1)  # nor a batch that is being written
    damage, cause = DAMAGE[name]
    file = copy / "hosp" / "labevents.csv.gz"
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(InputError, match=rf"^labevents.csv.gz: .*({cause})") as caught:
        describe(copy, tables=["d_labitems", "labevents"])
    assert not re.search(r"\d{7}|\d{4}-\d\d-\d\d|private", str(caught.value))


def test_batches_are_written_in_order_and_whole_or_not_at_all(copy, tmp_path, monkeypatch):
    source = locate_dataset(copy, MIMIC, ["diagnoses_icd"])["diagnoses_icd"]
    whole, parts, failed = (tmp_path / "out" / name for name in ("whole", "parts", "failed"))
    extract.extract_table(source, whole, Limits(2), print)
    monkeypatch.setattr(text, "BLOCK_BYTES", 999)
    monkeypatch.setattr(extract, "_BYTES_PER_QUERY", 1)
    extract.extract_table(source, parts, Limits(2), print)
    assert pq.read_metadata(parts).num_row_groups > 10
    assert pq.read_table(parts).equals(pq.read_table(whole))
    assert extract.facts_of(parts) == extract.facts_of(whole)

    full = Mock(side_effect=[None, None, OSError("No space left on device"), None, None])
    monkeypatch.setattr(pq.ParquetWriter, "write_table", full)
    with pytest.raises(OSError, match="No space"):
        extract.extract_table(source, failed, Limits(2), print)
    assert set(whole.parent.iterdir()) == {whole, parts}


def test_a_missing_table_or_path_is_named(copy):
    (copy / "icu" / "icustays.csv.gz").unlink()
    with pytest.raises(InputError, match="no table icustays"):
        stage_copy(copy)
    with pytest.raises(InputError, match="nowhere does not exist"):
        stage_copy(copy / "nowhere")


def test_parquet_that_is_cut_or_has_lost_leading_zeros(copy):
    (copy / "hosp" / "diagnoses_icd.csv.gz").unlink()
    file = copy / "hosp" / "diagnoses_icd.parquet"
    pd.DataFrame({"hadm_id": [1], "icd_code": [389], "icd_version": [9]}).to_parquet(file)
    with pytest.raises(InputError, match="leading zeros"):
        stage_copy(copy)
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"diagnoses_icd.parquet: .*truncated"):
        stage_copy(copy)
