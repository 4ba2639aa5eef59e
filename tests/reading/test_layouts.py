"""Wide tables, time labels, units rows, row names, detection limits and missing codes."""

import numpy as np
import pandas as pd
import pytest
from support.tables import read, read_times, read_with_extras, rows

from psimf import InputError, PsimfWarning
from psimf.curves.outliers import missing_codes

pytestmark = pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
EXPECTED = [["a", 0, 1.5], ["a", 2, 2.5], ["b", 0, 3.5], ["b", 2, 4.5]]
BODY = "a,0,1.5\na,2,2.5\nb,0,3.5\nb,2,4.5\n"
SPELLINGS = (
    "day{}|Day {}|day_{}|D{}|t{}|V{}|X{}|{}|{}.0|{}h|{} weeks|Week #{}|visit-{}|value.{}|value_{}|"
    "creat_d{}|spo2_{}|day{}_spo2|hba1c_{}m|eGFR {} (mL/min/1.73m2)|Tag {}|POD {}|time{}|{} min"
)


@pytest.mark.parametrize("spelling", SPELLINGS.split("|"))
def test_time_labels_as_headers_and_as_cells(spelling):
    first, last = spelling.format(0), spelling.format(2)
    with pytest.warns(PsimfWarning, match="times 0 to 2. Not used: age, icd10"):
        wide = rows(f"subject,age,{last},{first},icd10\na,50,2.5,1.5,N17\nb,60,4.5,3.5,N18\n")
    assert sorted(wide) == EXPECTED
    assert read_times(spelling.format(1440), last, first) == [1440, 2, 0]


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (["Baseline", "Week 2", "week 10"], [0, 2, 10]),
        (["baseline", "1", "2"], [0, 1, 2]),
        (["Day -1", "D-2", "Day 3"], [-1, -2, 3]),
        (["0", "12 h", "Day 1", "2 weeks", "Year 1"], [0, 0.5, 1, 14, 365.25]),
        (["Visit 1 (baseline)", "Visit 2 (Week 12)"], [0, 12]),
        (["0 days 01:00:00", "-1 days +12:00:00"], list(pd.to_timedelta([1, -12], "h"))),
        (["0,5 h", "1.5h"], [0.5, 1.5]),
    ],
)
def test_labels_on_one_scale(labels, times):
    assert read_times(*labels) == times


def test_a_column_for_each_feature():
    table = rows("subject,time,Na,BUN\na,0,140,\n", values=["bun", "na"])
    assert str(table) == str([["a", 0.0, np.nan, "bun"], ["a", 0.0, 140.0, "na"]])


def test_series_of_columns():
    content = "subject,k_baseline,k_d2,bun_d2,bun_baseline,age\na,1,2,3,4,70\n"
    table, extras = read_with_extras(content, extras=["age"])
    expected = [["a", 0, 1, "k"], ["a", 2, 2, "k"], ["a", 2, 3, "bun"], ["a", 0, 4, "bun"]]
    assert (table.to_numpy().tolist(), extras["age"]["a"]) == (expected, 70)
    assert rows(content, values=["bun"]) == [["a", 2, 3], ["a", 0, 4]]
    assert rows("subject,feature,0,2\na,k,1,2\na,bun,4,3\n")[1] == ["a", 0, 4, "bun"]
    assert rows("subject,time1,value1,time2,value2\na,0,1.5,2,2.5\n") == EXPECTED[:2]


@pytest.mark.parametrize(
    "content",
    [
        "subject,2024-01-31,2024-02-02\na,1,2\n",
        "subject,date_1,k_1,date_2,k_2\na,31.01.2024,1,02.02.2024,2\n",
    ],
)
def test_wide_tables_with_dates(content):
    assert read(content)["time"].dt.day.tolist() == [31, 2]


def test_a_wide_table_with_columns_of_several_types():
    frame = pd.DataFrame({"d0": [1.234, 2], "d1": ["2,5", None], "d2": [3, 4]})
    table = read(frame.rename_axis("subject").to_parquet())
    np.testing.assert_equal(table["value"].to_numpy(), [1.234, 2, 2.5, np.nan, 3, 4])


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"subject,time,value\n{units}\n{BODY}"
            for units in (
                ",days,mg/dL",
                "id,(h),[µmol/L]",
                "-,d,10^9/L",
                ",,%",
                ",days since day 0,1e9/L",
                "ID,Day,K\n,d,1/min",
            )
        ),
        "subject,Time (days),value [mg/dL]\n" + BODY,
        "subject,day0,day2\n,mg/dL,mg/dL\na,1.5,2.5\nb,3.5,4.5\n",
        "subject\ttime\tvalue\n1\ta\t0\t1.5\n2\ta\t2\t2.5\n4\tb\t0\t3.5\n7\tb\t2\t4.5\n",
        '"subject" "time" "value"\n"1" "a" 0 1.5\n"2" "a" 2 2.5\n"3" "b" 0 3.5\n"4" "b" 2 4.5\n',
        " subject  time value\n" + BODY.replace(",", "    "),
    ],
)
def test_units_rows_and_row_names(content):
    assert sorted(rows(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("subject,time,value\na,,pending\n" + BODY, "not a number on line 2"),
        ("subject,time,value\nc,Week 1,high\n" + BODY, "line 2"),
        ("subject,time,value\n" + BODY.replace(".", ","), "Line 2 has 4 fields"),
        ("subject,time,value\na,Week 1,1\na,Week 2,1\na,Screening,1\n", "not a time.*line 4"),
        ("subject,time,value\na,Week 1,1\na,Visit 2,1\n", "one scale"),
        ("subject,time,value\na,Cycle 1 Day 1,1\na,Cycle 2 Day 1,1\n", "not a time"),
        ("subject,time,value\na,Jan 2024,1\na,Jan 2025,1\n", "not a date"),
        ("subject,when,il6,il8\na,0,1,2\na,1,1,2\n", "several rows"),
        ("subject,day1,day2,dx1,dx2\na,1,2,3,4\n", "several series.*day, dx"),
        ("subject,day1,day2\na,1,2\nTotal,1,2\n", "a total or an average on line 3"),
        ("subject;time;value\na;500 min;1\na;1,000 min;1\n", "not a time.*line 3"),
        ("subject,week1,day7\na,1,2\n", "same time"),
        ("subject,day1,day2\na,1,2\nb,1,x\n", "'day2' is not a number on line 3"),
        (
            "subject,time,value\n" + BODY + "b,3,<1.6\n",
            "detection limit on line 6.*--detection-limit",
        ),
        ("subject,time,value\n" + BODY + "b,3,<LLOQ\n", "detection limit that it does not state"),
    ],
)
def test_what_only_looks_alike_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("treatment", "expected"),
    [("limit", [1.6, 2, 90, 1.6]), ("half", [0.8, 1, 90, 1.6]), ("drop", [np.nan] * 3 + [1.6])],
)
def test_detection_limits(treatment, expected):
    content = "subject;time;value\na;0;<1,6\na;1;≤ 2\na;2;>=90\na;3;1,6\n"
    with pytest.warns(PsimfWarning, match="detection limit.*cells: 3"):
        table = read(content, detection_limit=treatment)
    np.testing.assert_equal(table["value"].to_numpy(), expected)


def test_declared_codes_are_missing_values_but_ordinary_times():
    content = "subject;time;value\na;0;-999,0\na;99;99\na;1;Pending\na;2;.a\na;3;9,9\n"
    table = read(content, na_values=["-999", "99", "pending"])
    assert table["time"].tolist() == [0, 99, 1, 2, 3]
    assert table["value"].dropna().tolist() == [9.9]


@pytest.mark.parametrize("code", [-999, -9999, -99, -9, -1, 0, 99, 999, 999.9, 8888, 9998, 12345])
def test_codes_are_noticed(code):
    values = np.random.default_rng(0).normal(2, 0.3, 700).round(2)
    assert missing_codes(np.append(values, [code] * 6)) == {code: 6}


@pytest.mark.parametrize("seed", range(5))
def test_ordinary_numbers_are_not_taken_for_codes(seed):
    rng = np.random.default_rng(seed)
    for values in (
        rng.normal(0, 3, 2000).round(),
        rng.lognormal(3, 0.7, 20000).round(),
        np.minimum(rng.normal(97, 2, 2000).round(), 100),
        rng.integers(-1, 4, 500),
        rng.poisson(3, 500),
        rng.integers(18, 100, 500),
    ):
        assert missing_codes(values.astype(float)) == {}
