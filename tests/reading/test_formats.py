"""Every format and compression gives the same table; oversized or damaged files are refused."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tables import read, read_with_extras, rows

from psimf import InputError
from psimf.reading.formats import text, typed, unpacking
from psimf.reading.layout import Request
from psimf.reading.reader import read_long_table

pytestmark = pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
FRAME = pd.DataFrame({"subject": list("aabbc"), "time": [0.0, 1, 0, 2, 5], "value": 1.234})
EXPECTED = FRAME.to_numpy().tolist()
CSV = FRAME.to_csv(index=False).encode()


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook(*table, edit=lambda xml: xml):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    book.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as archive:
        return zipped({name: edit(archive.read(name)) for name in archive.namelist()})


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstd, lambda data: zipped({"a/t": data})]
WRITERS = {
    "dta": pyreadstat.write_dta,
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "por": pyreadstat.write_por,
    "xpt": pyreadstat.write_xport,
    "v5.xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5),
    "feather": pd.DataFrame.to_feather,
    "parquet": pd.DataFrame.to_parquet,
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
}


@pytest.mark.parametrize("pack", PACKERS)
def test_compressions_whole_and_cut_short(pack):
    assert rows(pack(CSV)) == rows(pack(FRAME.to_parquet())) == rows(pack(pack(CSV))) == EXPECTED
    with pytest.raises(InputError, match=r"truncated|not a whole zip"):
        read(pack(CSV)[:-9])


@pytest.mark.parametrize("suffix", WRITERS)
def test_typed_formats_whole_and_cut_short(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(typed, "_CELLS_AT_ONCE", 6)
    WRITERS[suffix](FRAME, path := tmp_path / f"t.{suffix}")
    assert rows(path.read_bytes(), decimal=",") == EXPECTED
    with pytest.raises(InputError, match=r"truncated|not a whole"):
        read(path.read_bytes()[:-101])


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels_and_dates(write, tmp_path):
    days = pd.to_datetime(["2020-01-31", "2020-02-02"])
    frame = pd.DataFrame({"subject": 7.0, "time": days, "value": 3.0, "feature": [1, 2], "sex": 2})
    labels = {"feature": {1: "BUN"}, "sex": {2: "female"}, "value": {3: "high"}}
    write(frame, tmp_path / "t", variable_value_labels=labels)
    table, extras = read_with_extras((tmp_path / "t").read_bytes(), extras=["sex"])
    assert table.to_numpy().tolist() == [[7, days[0], 3, "BUN"], [7, days[1], 3, "2"]]
    assert extras.to_dict() == {"sex": {7: "female"}}


def test_long_ids_are_kept_or_refused():
    ids = pa.array([2**60, None, 2**60 + 1])
    table = pa.table({"subject": ids, "time": [0, 1, 2], "value": [1, None, 1]})
    assert read(table.to_pandas(types_mapper=pd.ArrowDtype).to_parquet())["subject"].nunique() == 2
    with pytest.raises(InputError, match="rounded"):
        read(FRAME.assign(subject=np.float32(20000001)).to_parquet())


def test_typed_extras_with_gaps():
    age, flag = ([value, value, None, None, 0] for value in (70, 1))
    frame = FRAME.assign(age=pd.array(age, "Int64"), flag=pd.array(flag, "Int8"))
    extras = read_with_extras(frame.to_parquet(), extras=["age", "flag"])[1]
    assert extras.dropna().to_dict("list") == {"age": [70, 0], "flag": [True, False]}
    assert [dtype.kind for dtype in extras.dtypes] == ["i", "b"]
    with pytest.raises(InputError, match="has the type list"):
        read(FRAME.assign(value=[[1]] * 5).to_parquet())


def test_a_zip_with_several_files():
    assert rows(zipped({"t.csv": CSV, "__MACOSX/._t.csv": "x", "README.txt": "x"})) == EXPECTED
    both = zipped({"d/old.csv": "x", "d/new.csv": CSV})
    with pytest.raises(InputError, match=r"old.csv, d/new.csv.*--sheet"):
        read(both)
    assert rows(both, sheet="new.csv") == EXPECTED


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_standard_input(pack, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack(CSV))))
    assert read_long_table(Path("-"), Request())[0].to_numpy().tolist() == EXPECTED


@pytest.mark.parametrize("start", [b"X\n\0\0\0\3\0\4\3\1", b"RDX3\nX\n\0\0\0\3"])
def test_r_files_are_told_how_to_export(start):
    with pytest.raises(InputError, match=r"write\.csv"):
        read(gzip.compress(start + bytes(50)))


@pytest.mark.parametrize("decimal", [",", None])
def test_a_workbooks_numbers_have_no_decimal_mark(decimal):
    content = workbook(list(FRAME), [1, 0.5, "2,5"], [1, 1.125, 1.234], [1, "2", 1e-7])
    assert rows(content, decimal=decimal) == [["1", 0.5, 2.5], ["1", 1.125, 1.234], ["1", 2, 1e-7]]


def test_formulas_count_by_their_saved_results():
    def with_result(result, kind=b""):
        def edit(xml):
            xml = xml.replace(b"<v></v>", b"<v/>").replace(b"<v />", b"<v/>")
            return xml.replace(b'"C3"><f>1+1</f><v/>', b'"C3"%s><f>1+1</f>%s' % (kind, result))

        return workbook([*FRAME, "note"], [1, 0, 5, "=2*2"], [1, 1, "=1+1"], [1, 2, 7], edit=edit)

    assert read(with_result(b"<v>2</v>"))["value"].tolist() == [5, 2, 7]
    assert read(with_result(b"<v/>", b' t="str"'))["value"].isna().tolist() == [False, True, False]
    for stand_in in (b"<v/>", b"<v>0</v>"):
        with pytest.raises(InputError, match=r"Row 3 has a formula.*save it"):
            read(with_result(stand_in))


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV + b"a,1,1\n" * 100),
        pd.concat([FRAME] * 20).to_parquet(),
        "subject,day1,day2\n" + "".join(f"{i},1,1\n" for i in range(30)),
    ],
    ids=range(3),
)
def test_too_many_rows(content, monkeypatch):
    monkeypatch.setattr("psimf.reading.cells.MOST_ROWS", 50)
    with pytest.raises(InputError, match="limit of 50 rows"):
        read(content)


def test_small_files_that_inflate_hugely(monkeypatch):
    with pytest.raises(InputError, match="A line is past the limit"):
        read(gzip.compress(CSV + b"1" * 17_000_000, 1))
    with pytest.raises(InputError, match="not a table"):
        read(gzip.compress(CSV + bytes(5_000_000), 1))
    monkeypatch.setattr(unpacking, "FREELY_INFLATED_BYTES", 10_000)
    with pytest.raises(InputError, match="too large when unpacked"):
        read(workbook(list(FRAME), edit=lambda xml: xml + b" " * 2_000_000))
    for pack in PACKERS:
        with pytest.raises(InputError, match="too large when unpacked"):
            read(pack(CSV + b"a,1,1\n" * 50_000))


FIELDS = st.sampled_from(["a", "b c", "", " d", '"e"', '"f,g"', '"h\ni"', '"j""k"', 'l"m', '"n'])
LINES = st.tuples(FIELDS, FIELDS, st.sampled_from(["\n", "\n", "\r\n", "\r", "\n\n", ",\n", "x\n"]))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(LINES, min_size=1, max_size=6), st.integers(1, 60), st.sampled_from(",\t "))
def test_blocks_and_the_fast_parser_change_nothing(lines, size, delimiter):
    body = "".join(
        f"{a},{i},{i or 'x' * (size == 7)},{b}{end}" for i, (a, b, end) in enumerate(lines)
    )
    content = ("subject,time,value,feature\n" + body).replace(",", delimiter)

    def outcome(**patches):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in patches.items():
                patch.setattr(text.Splitter if name == "_plain" else text, name, value)
            try:
                return read(content).to_csv()
            except InputError as error:
                return str(error)

    assert outcome(BLOCK_BYTES=size) == outcome(_plain=lambda *_: None)
