"""Files as people save them give the clean table, or a message naming the ambiguity."""

import gzip

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tables import read, read_times

from psimf import InputError, PsimfWarning

pytestmark = pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
CLEAN = "subject,time,value\nZoë,0.5,1.25\n007,13,1200.5\n"
EXPECTED = [["Zoë", 0.5, 1.25], ["007", 13, 1200.5]]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n,,\n", ",,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", " , ")),
        CLEAN.strip(),
        CLEAN.replace("ë", "e\u0308"),
        gzip.compress(CLEAN.encode(), mtime=0),
        "Lab export; 2024\n\n" + CLEAN,
        CLEAN.replace("subject,time,value", " Subject ,TIME,Value"),
        "sep=;\nvalue;time;subject\n1,25;0,5;Zoë\n1.200,5;13;007\n",
        'subject,time,value\nZoë,"0,5","1,25"\n007,13,"1 200,5"\n',
    ],
)
def test_spellings_of_one_table(content):
    assert read(content).to_numpy().tolist() == EXPECTED


def test_a_guessed_encoding_is_announced_and_can_be_named():
    content = CLEAN.replace("Zoë", "Зоя").encode("cp1251")
    with pytest.warns(PsimfWarning, match="Windows-1252"):
        read(content)
    assert read(content, encoding="cp1251")["subject"].iloc[0] == "Зоя"


def test_na_is_no_subject_but_may_be_a_feature():
    table = read("subject,time,value,feature\nNA,1,140,NA\n7.0,1,141,NA\n")
    assert table["subject"].astype("str").fillna("missing").tolist() == ["missing", "7"]
    assert set(table["feature"]) == {"NA"}


def test_workbooks_and_parquet(tmp_path):
    frame = pd.DataFrame(EXPECTED, columns=["Subject", "time", "value"])
    assert read(frame.set_index("Subject").to_parquet()).to_numpy().tolist() == EXPECTED
    assert len(read(frame.set_index("Subject", drop=False).to_parquet())) == 2
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About")
        frame.to_excel(book, sheet_name="Labs", startrow=2, startcol=1, index=False)
    assert read((tmp_path / "t.xlsx").read_bytes()).to_numpy().tolist() == EXPECTED
    with pd.ExcelWriter(tmp_path / "t.xlsx", mode="a") as book:
        frame[:1].to_excel(book, sheet_name="Old")
    with pytest.raises(InputError, match=r"Labs, Old.*--sheet"):
        read((tmp_path / "t.xlsx").read_bytes())
    assert len(read((tmp_path / "t.xlsx").read_bytes(), sheet="Old")) == 1


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d %b %Y %H:%M",
        "%A, %B %d, %Y %I:%M %p",
        "%d%b%Y:%H:%M:%S",
        "%Y%m%d%H%M",
    ],
)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(minutes=st.lists(st.integers(0, 10**7), min_size=1, max_size=4))
def test_date_spellings(spelling, minutes):
    times = pd.Timestamp("2001-01-31") + pd.to_timedelta(pd.Series([0, *minutes]), "min")
    assert (
        read_times(*times.dt.strftime(spelling), date_order="ymd" if "%Y%m" in spelling else None)
        == times.tolist()
    )


def test_zones_and_durations():
    zoned = read_times("2024-03-31T01:00-03:30", "2024-03-31T04:30Z")
    assert zoned[0] == zoned[1]
    assert read_times("36:15")[0] == pd.Timedelta(hours=36.25)


@pytest.mark.parametrize(
    ("rows", "message", "options", "first"),
    [
        ("a;03/04/2024;1", "dmy or mdy", dict(date_order="dmy"), pd.Timestamp("2024-04-03")),
        ("a;20240131;1", "numbers, or dates", dict(date_order="ymd"), pd.Timestamp("2024-01-31")),
        ("a;1,234;1", "ambiguous", dict(decimal=","), 1.234),
        ("a;1.234;1", "ambiguous", dict(decimal=","), 1234),
    ],
)
def test_an_ambiguity_is_named_and_can_be_settled(rows, message, options, first):
    content = f"subject;time;value\n{rows}\n"
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options)["time"].iloc[0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("subject,time,value\n", "no rows"),
        ("id,time,value\nSECRET,1,2\n", "'subject'.*--subject"),
        ("subject,time,value,Value\nSECRET,1,2,3\n", "2 columns"),
        (CLEAN + "SECRET,1,<0.5\n", "'value'.*line 4"),
        (CLEAN + "SECRET,1,2,5\n", "Line 4 has 4 fields"),
        (CLEAN + 'SECRET,"1,2\nb,1,2\n', "Line 4.*quote"),
        ("subject,time,value\na,2024-01-31,1\nSECRET,2024-02-30,1\n", "line 3"),
        ("subject,time,value,feature\nSECRET,1,1,BUN\na,2,1,bun\n", "one feature"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "truncated"),
        (b"PK\x03\x04broken", "workbook"),
        (CLEAN.encode() + "Zoë,1,1\n".encode("cp1252"), "part of the text"),
        ("subject,time,value,note\na,1,2,\nSECRET,1,1,9,\n", "Line 3 has 5 fields"),
        ("subject,time,value\n1.23457E+11,1,2\n", "rounded"),
        ("subject,date,time,value\nSECRET,2024-01-31,22:00,1\n", "times of day"),
        ("subject,time,value\nSECRET,2023-11,1\n", "not a date"),
        (pd.DataFrame({"subject": [1], "time": [20240131], "value": [1]}).to_parquet(), "or dates"),
        (b"PAR1broken", "Parquet"),
    ],
)
def test_faults_are_named_without_quoting_the_row(content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(content)
    assert "SECRET" not in str(caught.value)
