"""Where a reading would be a guess that changes the result, the reader stops and asks."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support.tables import read, read_times, read_with_extras

from psimf import InputError, PsimfWarning
from psimf.reading.reader import PATIENT

pytestmark = pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
HOURS = np.array([-2, 6, 20, 36.25, 75])


@pytest.mark.parametrize(
    ("write", "form", "per_hour"),
    [
        (pyreadstat.write_sav, "TIME8", 3600),
        (pyreadstat.write_sav, "DTIME11", 3600),
        (pyreadstat.write_xport, "TIME8.", 3600),
        (pyreadstat.write_xport, "HHMM", 3600),
        (pyreadstat.write_dta, "%tcHH:MM:SS", 3600_000),
    ],
)
@pytest.mark.parametrize("origin", [0, 24 * 23_000])
def test_elapsed_times_do_not_wrap(write, form, per_hour, origin, tmp_path):
    frame = pd.DataFrame({"subject": 1.0, "time": (origin + HOURS) * per_hour, "value": 1.0})
    write(frame, tmp_path / "t", variable_format={"time": form})
    times = read((tmp_path / "t").read_bytes())["time"]
    epoch = np.datetime64("1582-10-14" if write is pyreadstat.write_sav else "1960", "us")
    start = epoch + np.timedelta64(origin, "h") if origin else pd.Timedelta(0)
    assert ((times - start) / pd.Timedelta(hours=1)).tolist() == HOURS.tolist()


@pytest.mark.parametrize("name", ["chartdate", "StudyDay", "collected"])
@pytest.mark.parametrize(
    "clocks", [("11:00", "01:00", "17:15"), ("11:00 AM", "1:00 AM", "5:15 PM")]
)
@pytest.mark.parametrize("days", [("2024-03-01", "2024-03-02", "2024-03-02"), (0, 1, 1)])
def test_clock_times_need_their_dates(name, clocks, days):
    body = "".join(f"a,{clock},1,{day}\n" for clock, day in zip(clocks, days, strict=True))
    content = f"subject,time,value,{name}\n{body}"
    with pytest.raises(InputError, match=r"times of day.*--date|not a date"):
        read(content)
    times = read(content, date=name)["time"]
    assert ((times - times[0]) / pd.Timedelta(hours=1)).tolist() == [0, 14, 30.25]


def test_elapsed_times_within_a_day():
    expected = pd.to_timedelta([0.5, 4], "h").tolist()
    content = "subject,time,value,{}\na,0:30,1,x\na,4:00,1,x\n"
    assert read(content.format("sex"))["time"].tolist() == expected
    assert read(content.format("birthdate"), date_order="none")["time"].tolist() == expected


@pytest.mark.parametrize(
    "spelling", ["D-{}", "Day - {}", "d\u2013{}", "T-{}", "{} days before", "pre_day{}", "k-{}d"]
)
def test_labels_that_may_count_back(spelling):
    labels = [spelling.format(14), spelling.format(7)]
    wide = f"subject,{','.join(labels)}\na,1,2\n"
    for attempt in (lambda: read_times(*labels, "Baseline"), lambda: read(wide)):
        with pytest.raises(InputError, match="--time-labels"):
            attempt()
    assert read_times(*labels, "Baseline", time_labels="before") == [-14, -7, 0]
    assert read(wide, time_labels="after")["time"].tolist() == [14, 7]


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (["D-7", "D0", "D+3"], [-7, 0, 3]),
        (["D\u22127", "D\u22121"], [-7, -1]),
        (["day-0", "day-7"], [0, 7]),
        (["visit-1", "visit-2"], [1, 2]),
    ],
)
def test_labels_that_settle_their_direction(labels, times):
    assert read_times(*labels) == times


def extras(*entries, **options):
    body = "".join(f"{place};0;9;{entry}\n" for place, entry in enumerate(entries))
    return read_with_extras("subject;time;value;x\n" + body, **options)


@pytest.mark.parametrize("entries", [(0, 1, 9), (5, 20, "9,0"), ("no", "yes", 9)])
def test_a_declared_code_is_missing_in_a_described_column(entries):
    with pytest.warns(PsimfWarning, match="'x'.*missing .cells: 1"):
        column = extras(*entries, extras=["x"], na_values=["9"])[1]["x"]
    assert column.isna().tolist() == [False, False, True]


def test_a_declared_code_can_be_kept_to_one_column():
    frame, table = extras(8, 9, extras=["x"], na_values=["value=9"])
    assert (frame["value"].count(), table["x"].count()) == (0, 2)
    frame, table = extras(8, 9, extras=["x"], na_values=["X=9"])
    assert (frame["value"].count(), table["x"].count()) == (2, 1)
    with pytest.raises(InputError, match="'y' is none of: value, x"):
        extras(8, 9, extras=["x"], na_values=["y=9"])


def test_a_declared_code_is_missing_under_its_label(tmp_path):
    frame = pd.DataFrame({"subject": [1, 2], "time": 0, "value": 1, "x": [1, 9]})
    pyreadstat.write_sav(frame, tmp_path / "t", variable_value_labels={"x": {1: "yes", 9: "?"}})
    table = read_with_extras((tmp_path / "t").read_bytes(), extras=["x"], na_values=["9"])[1]
    assert table["x"].dropna().tolist() == ["yes"]


@pytest.mark.parametrize(
    "ids", [("1.1", "1.10"), ("007", "7"), ("1e3", "1000"), ("1,000", "1"), (2**60, 2**60 + 1)]
)
def test_patients_are_told_apart_as_written(ids):
    patients = extras(*ids, ids[0], patient="x", na_values=["7"])[1][PATIENT]
    assert pd.factorize(patients)[0].tolist() == [0, 1, 0]


def test_a_negative_limit_has_no_half():
    content = "subject,time,value\na,0,<-30\na,1,<\u22120.5\n"
    with pytest.raises(InputError, match="negative limit on line 2"):
        read(content, detection_limit="half")
    assert read(content, detection_limit="limit")["value"].tolist() == [-30, -0.5]


@pytest.mark.parametrize("note", ["x" * 200_000, '"' + "a, b\n" * 100_000 + '"'], ids=range(2))
def test_a_long_field_is_read(note):
    table = read(f'subject,time,value,note\na,0,1,{note}\n\na,1,2,5" wide\n')
    assert table["value"].tolist() == [1, 2]
