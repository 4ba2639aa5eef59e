"""Whatever a spreadsheet saves reads alike for the workflow and for `psimf test`."""

import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from psimf import InputError
from psimf.reading.formats import text
from psimf.reading.layout import Request
from psimf.reading.reader import read_long_table
from psimf.sources.datasets.description import Database, TableSchema
from psimf.sources.datasets.locate import locate_dataset
from psimf.sources.datasets.table_reader import TableReader

pytestmark = pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
LABS = TableSchema(dict(stay_id="name", hours="hours", value="result", unit="text"), ("stay_id",))
TABLES = {"labs": LABS, "urine": replace(LABS, is_optional=True)}
HOSPITAL = Database("hospital", "hospital", TABLES, Path(), "labs")
ROWS = pd.DataFrame(
    {"stay_id": ["007", "Zoë"], "hours": [1.234, 17], "value": [0.5, 1200.25], "unit": "µmol/L"}
)
POINTS, COMMAS = ROWS.to_csv(index=False), ROWS.to_csv(index=False, sep=";", decimal=",")


def write_ods(path):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
        return f'<table:table-cell office:value-type="float" office:value="{value}">'

    rows = ""
    for row in [list(ROWS), *ROWS.to_numpy().tolist()]:
        cells = "".join(f"{cell(value)}</table:table-cell>" for value in row)
        rows += f"<table:table-row>{cells}</table:table-row>"
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f'<a><table:table table:name="a">{rows}</table:table></a>')


FORMS = {
    "no last break.csv": POINTS.rstrip().encode(),
    "decimal commas.csv": COMMAS.rstrip().encode("utf-8-sig"),
    "quoted commas.csv": ROWS.to_csv(index=False, decimal=",").encode(),
    "thousands.csv": COMMAS.replace("1200", "1.200").encode(),
    "Windows.csv": COMMAS.replace("\n", "\r\n").encode("cp1252"),
    "Mac.csv": POINTS.replace("\n", "\r").encode("cp1252"),
    "Unicode.txt": COMMAS.replace(";", "\t").encode("utf-16"),
    "titles.csv": f"sep=;\nLabs;;;\n\n{COMMAS.replace('stay_id', 'Stay ID')};;;\n".encode(),
    "offset.xlsx": lambda path: ROWS.to_excel(path, index=False, startrow=2, startcol=1),
    "mixed.xlsx": lambda path: ROWS.assign(value=["0,5", 1200.25]).to_excel(path),
    "open.ods": write_ods,
}


def extracted(path, database=HOSPITAL):
    reader = TableReader("labs", database)
    [file] = locate_dataset(path, database)["labs"].files
    pieces = [rows.to_pandas() for rows, _ in reader.read(file, [], False, 2, 500)]
    return pd.concat(pieces, ignore_index=True), reader.converter.notices


@pytest.mark.parametrize("name", FORMS)
def test_both_entry_points_read_every_form(name, tmp_path):
    form, file = FORMS[name], tmp_path / f"labs{Path(name).suffix}"
    form(file) if callable(form) else file.write_bytes(form)
    rows, notices = extracted(tmp_path)
    pd.testing.assert_frame_equal(rows[list(ROWS)], ROWS)
    assert bool(notices) == (name in ("thousands.csv", "Windows.csv", "Mac.csv"))
    frame, _ = read_long_table(file, Request("stay_id", "hours", feature="unit"))
    assert frame.to_numpy().tolist() == ROWS.to_numpy().tolist()


def test_one_workbook_may_hold_every_table(tmp_path):
    with pd.ExcelWriter(file := tmp_path / "export.xlsx") as book:
        ROWS[:1].to_excel(book, sheet_name="Old")
        ROWS.to_excel(book, sheet_name="Labs")
    pd.testing.assert_frame_equal(extracted(file)[0][list(ROWS)], ROWS)
    assert locate_dataset(file, HOSPITAL)["urine"].files == ()


def test_a_last_line_break_is_asked_only_of_physionets_files(tmp_path):
    published = replace(HOSPITAL, releases={"1.0": {}})
    (tmp_path / "labs.csv").write_text(COMMAS.rstrip())
    assert len(extracted(tmp_path, published)[0]) == 2
    (tmp_path / "labs.csv").write_text(POINTS.rstrip())
    with pytest.raises(InputError, match="truncated"):
        extracted(tmp_path, published)


def test_the_decimal_mark_holds_for_the_whole_file(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1)
    file, header = tmp_path / "labs.csv", "stay_id;hours;value;unit\n"
    file.write_text(header + "a;1;<0,2;\na;1,234;1.200;\na;2;BLQ;\na;3;≥ 15;\n")
    rows = extracted(tmp_path)[0]
    assert rows["hours"].tolist() == [1, 1.234, 2, 3]
    assert rows["value"].fillna(-1).tolist() == [0.2, 1200, -1, 15]
    assert rows["value_censored"].fillna("").tolist() == ["<", "", "<", ">"]
    for body, cause in {"a;1;1.200;\n": "ambiguous", "a;1;0,5;\na;2;0.5;\n": "line 3"}.items():
        file.write_text(header + body)
        with pytest.raises(InputError, match=cause):
            extracted(tmp_path)


@pytest.mark.parametrize("entry", ["#DIV/0!", "=1+1"])
def test_a_formula_without_a_result_is_no_missing_value(entry, tmp_path):
    ROWS.assign(note=entry, value=["#N/A", 1]).to_excel(tmp_path / "labs.xlsx", startcol=25)
    assert extracted(tmp_path)[0]["value"].isna().tolist() == [True, False]
    ROWS.assign(value=[1, entry]).to_excel(tmp_path / "labs.xlsx", startcol=25)
    with pytest.raises(InputError, match="Row 3 has a formula"):
        extracted(tmp_path)
