"""However a table is named, split, packed or zoned, its rows are the same."""

import bz2
import gzip
import lzma
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from psimf import InputError
from psimf.reading.formats import unpacking
from psimf.sources.database import Limits
from psimf.sources.datasets.description import Database, TableSchema
from psimf.sources.datasets.locate import locate_dataset
from psimf.sources.extract import describe_dataset, extract_table

LABS = TableSchema(dict(item="integer", time="time", unit="text"), filled=("item",))
DATABASE = Database("Test", "test", {"labs": LABS, "stays": LABS}, Path(), "stays", ("hosp", "icu"))
ROWS = pd.DataFrame(
    {
        "item": [1, 2, 3],
        "time": pd.to_datetime(["2150-01-31 14:30", "2150-07-01 01:02", None]).as_unit("us"),
        "unit": ["mg/dL", "µ, l", "a=b"],
    }
)
TEXT = ROWS.to_csv(index=False).encode()


@pytest.fixture
def read(tmp_path_factory):
    def rows_and_cautions(path):
        output = tmp_path_factory.mktemp("extract") / "labs.parquet"
        extract_table(locate_dataset(path, DATABASE, ["labs"])["labs"], output, Limits(), print)
        rows = pd.read_parquet(output, columns=[*ROWS]).sort_values("item", ignore_index=True)
        return rows, describe_dataset({"labs": output}, DATABASE)["cautions"]

    return rows_and_cautions


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(TEXT)


def located(root):
    files = locate_dataset(root, DATABASE, ["labs"])["labs"].files
    return [file.relative_to(root).as_posix() for file in files]


@pytest.mark.parametrize(
    "name",
    [
        "labs-00000000000{}.csv.gz",
        "LABS_{}.CSV",
        "labs00000000000{}",
        "labs.part{}.csv",
        "labs-0000{}-of-00002.parquet",
        "labs_0_0_{}.snappy.parquet",
        "labs-part-0000{}-0a1b2c3d-1111-2222-3333-444455556666-c000.csv",
        "mimiciv_hosp.labs_{}.csv",
        "mimiciv_3_1_hosp/labs_chunk_{}.csv",
        "a/b/MIMIC-IV Hosp/labs/{}.csv",
    ],
)
def test_parts_are_found(name, tmp_path):
    parts = [name.format(0), name.format(1)]
    touch(
        tmp_path,
        *parts,
        *(Path(name).with_name(f"labs{n}.csv") for n in ("_old", " (1)") if "/labs/" not in name),
    )
    assert located(tmp_path) == parts


def test_folders_of_any_name_hold_one_copy_if_they_share_no_table(tmp_path):
    touch(tmp_path, "wards/labs.csv", "units/stays.csv")
    assert located(tmp_path) == ["wards/labs.csv"]
    touch(tmp_path, "units/labs.csv")
    with pytest.raises(InputError, match="several copies"):
        located(tmp_path)


def test_one_form_of_a_table_is_read(tmp_path):
    touch(tmp_path, "hosp/labs_1.csv", "hosp/labs_1.csv.gz", "hosp_backup/labs.csv")
    assert located(tmp_path) == ["hosp/labs_1.csv.gz"]
    touch(tmp_path, "hosp/labs.csv")
    with pytest.raises(InputError, match="twice"):
        located(tmp_path)


@pytest.mark.parametrize("names", [("labs_0", "labs_2"), ("labs-0-of-3", "labs-1-of-3")])
def test_a_missing_part_is_flagged(names, read, tmp_path):
    touch(tmp_path, *(f"{name}.csv" for name in names))
    assert read(tmp_path)[1] == ["The numbered parts of labs skip 1, so rows may be missing."]


def zoned(zone):
    return TEXT.replace(b":00,", b":00" + zone + b",")


@pytest.mark.parametrize(
    ("ending", "content"),
    [
        ("csv.bz2", bz2.compress(TEXT)),
        ("csv.xz", lzma.compress(TEXT)),
        ("csv.zst", pa.compress(TEXT, "zstd", asbytes=True)),
        ("csv", TEXT.decode().encode("utf-16")),
        ("csv", TEXT.rstrip()),
        ("csv", TEXT.replace(b"\n", b"\r")),
        ("csv", b"Laboratory export\n\n" + TEXT + b",,\n,,\n"),
        ("csv", ROWS.to_csv(index=False, sep=";").encode()),
        ("tsv", ROWS.to_csv(index=False, sep="\t").encode()),
        *(("csv", zoned(zone)) for zone in (b" UTC", b".000Z", b"-05", b"+05:30")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_forms_of_text(ending, content, read, tmp_path):
    (tmp_path / f"labs.{ending}").write_bytes(content)
    rows, cautions = read(tmp_path)
    pd.testing.assert_frame_equal(rows, ROWS)
    assert cautions == []
    if "." in ending:
        (tmp_path / f"labs.{ending}").write_bytes(content[:-3])
        with pytest.raises(InputError, match="truncated"):
            read(tmp_path)


@pytest.mark.parametrize("columns", [["item"], ["unit", "item"]])
def test_partitions(columns, read, tmp_path):
    ROWS.to_parquet(tmp_path / "labs", partition_cols=columns)
    pd.testing.assert_frame_equal(read(tmp_path)[0], ROWS)


@pytest.mark.parametrize("name", ["labs.csv", "labs.csv.gz", "labs.parquet"])
def test_a_zip_is_read_in_place_and_checked(name, read, tmp_path):
    content = {"csv": TEXT, "gz": gzip.compress(TEXT), "parquet": ROWS.to_parquet()}
    with zipfile.ZipFile(archive := tmp_path / "download.zip", "w") as opened:
        opened.writestr(f"copy-1.0/hosp/{name}", member := content[name.split(".")[-1]])
    for path in (archive, tmp_path):
        pd.testing.assert_frame_equal(read(path)[0], ROWS)
    assert list(tmp_path.iterdir()) == [archive]
    whole = archive.read_bytes()
    archive.write_bytes(whole.replace(member, member[:30] + b"7" + member[31:]))
    with pytest.raises(InputError, match="damaged"):
        read(archive)
    archive.write_bytes(whole[:-30])
    with pytest.raises(InputError, match="not a whole zip"):
        read(archive)


def test_ids_in_32_bits_are_refused(read, tmp_path):
    ROWS.assign(item=(ROWS["item"] + 2e7).astype("f4")).to_parquet(tmp_path / "labs.parquet")
    with pytest.raises(InputError, match="32-bit floats"):
        read(tmp_path)


@pytest.mark.parametrize(("filler", "cause"), [(b"\n", "inflates"), (b"x", "inflates|16 MB")])
def test_a_gzip_that_inflates_hugely_is_refused(filler, cause, read, tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "FREELY_INFLATED_BYTES", 10**7)
    monkeypatch.setattr(unpacking, "MOST_INFLATION", 2)
    gigabytes = gzip.compress(filler * 10**7) * 200
    (tmp_path / "labs.csv.gz").write_bytes(gzip.compress(TEXT) + gigabytes)
    with pytest.raises(InputError, match=cause):
        read(tmp_path)


def test_a_parquet_file_that_inflates_hugely_is_refused(read, tmp_path):
    units = pa.DictionaryArray.from_arrays([0] * 10**5, ["x" * 10**6])
    table = pa.table({"item": [1] * 10**5, "time": pa.nulls(10**5), "unit": units})
    pq.write_table(table, tmp_path / "labs.parquet")
    with pytest.raises(InputError, match="inflates"):
        read(tmp_path)
