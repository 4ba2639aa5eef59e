"""Labels from another tool."""

from types import SimpleNamespace

import pytest

from psimf import InputError
from psimf.pipeline.class_file import read_class_file
from psimf.sources.database import Limits


def read(text, folder, **columns):
    (folder / "labels.csv").write_text(text)
    config = {"class_file": {"file": str(folder / "labels.csv")} | columns}
    limits = Limits(1, 500, folder / "duckdb")
    return read_class_file(
        SimpleNamespace(config=config, source="mimic", scratch=folder, limits=limits, say=print)
    )


@pytest.mark.parametrize(
    "text",
    [
        '"","stay_id","class","prob1"\n"1",100000,1,0.9\n"2",12,2,0.1\n"3",13,NA,NA\n',
        "stay_id,class\n100000,1\n12,2\n12,2\n13,\n",
        "Class;Stay_ID\n1.0;100000.0\n2.0;12.0\n;13.0\n",
    ],
)
def test_labels_as_r_and_pandas_write_them(text, tmp_path):
    assert read(text, tmp_path) == {"100000": "1", "12": "2", "13": None}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("stay_id,cluster\n1,1\n2,2\n", "classes.file.*class"),
        ("stay_id,class\n1,1\n1,2\n", "repeats a stay"),
        ("stay_id,class\n1,1\n2,1\n", "2 to 12 classes, not 1"),
        ("stay_id,class\n" + "".join(f"{k},{k}\n" for k in range(13)), "not 13"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(text, tmp_path)


def test_columns_are_named_or_without_a_header_numbered(tmp_path):
    mplus = "  10.500       *   1.000  30000153.000\n   9.100   2.000   2.000        12.000\n"
    expected = {"30000153": "1", "12": "2"}
    assert read(mplus, tmp_path, **{"stay_id": 4, "class": 3}) == expected
    assert read("ID,C\n30000153,1\n12,2\n", tmp_path, **{"stay_id": "id", "class": "c"}) == expected
    with pytest.raises(InputError, match="as Mplus saves it, number them"):
        read(mplus, tmp_path)
