"""Slips in users' tables: each is stopped, mended or pointed out, in Python and by the command."""

import warnings

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.curves import frame_of
from support.tables import read, read_times

from psimf import PSIMF, InputError, LatentClasses, PsimfWarning, Subtypes
from psimf.cli import main
from psimf.curves.outliers import outlying_times
from psimf.reading.frame import Columns, to_trajectories

DAYS = np.arange(8.0)
ESTIMATORS = {"Subtypes": Subtypes, "LatentClasses": lambda **more: LatentClasses(2, **more)}


def lines(n, seed=0, noise=0.3):
    rng = np.random.default_rng(seed)
    means = rng.normal(size=(n, 1)) + rng.normal(size=(n, 1)) * (DAYS / 14 - 0.25)
    return rng.normal(means, noise)


def table(values, **columns):
    frame = frame_of(np.broadcast_to(DAYS, values.shape), values)
    return frame.assign(**{name: np.repeat(own, len(DAYS)) for name, own in columns.items()})


def two_groups(n=400, seed=0):
    return table(np.exp((8 * (np.arange(n) % 2)[:, None] + lines(n, seed)) / 5))


def said(function, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments)
    return " ".join(str(warning.message) for warning in caught)


@pytest.fixture
def command(tmp_path, capsys):
    def run(frame, *options):
        frame.to_csv(tmp_path / "t.csv", index=False)
        code = main(["test", str(tmp_path / "t.csv"), *map(str, options)])
        return code, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("slip", [700, -70, np.nan])
def test_one_mistyped_or_missing_time_is_counted_and_changes_nothing(slip):
    rng = np.random.default_rng(0)
    days, sign = rng.uniform(0, 7, (400, 8)), 2 * (np.arange(400) % 2)[:, None] - 1
    frame = frame_of(days, lines(400) + 3 * sign * np.cos(2 * np.pi * days / 7))
    with pytest.warns(PsimfWarning):
        model = Subtypes().fit(frame.assign(time=frame["time"].mask(frame.index == 7, slip)))
    assert model.left_out_["rows_without_time" if np.isnan(slip) else "rows_with_wild_time"] == 1
    assert model.n_subtypes_ == 2
    np.testing.assert_array_equal(model.scores_, Subtypes().fit(frame.drop(7)).scores_)


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
@pytest.mark.parametrize(("row", "year"), [(0, 1921), (5, 2201)])
def test_a_mistyped_year_costs_one_visit(row, year):
    frame = table(lines(50))
    dates = pd.Timestamp("2021-03-01") + pd.to_timedelta(frame["time"] + frame["subject"], "D")
    dates[row] = dates[row].replace(year=year)
    curves, left_out = to_trajectories(frame.assign(time=dates), Columns(), 0, None, "auto")
    assert (left_out["rows_with_wild_time"], curves.time_range) == (1, (0, 7))


@given(st.integers(0, 10**6), st.sampled_from(["even", "dropout", "late visit"]))
def test_ordinary_schedules_have_no_wild_time(seed, kind):
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, 7, (200, 6))
    if kind == "dropout":
        times *= rng.uniform(0.1, 1, (200, 1))
    if kind == "late visit":
        times[:40, 0] = rng.normal(365, 10, 40)
    assert not outlying_times(times.ravel(), np.arange(1200) // 6).any()


def test_several_units_stop_a_fit_and_without_their_column_draw_a_caution(command):
    celsius, is_other = 37.2 + 0.4 * lines(300), np.arange(300) % 10 < 3
    values = np.where(is_other[:, None], 1.8 * celsius + 32, celsius).round(1)
    frame = table(values, unit=np.where(is_other, "°F", "°C"))
    for model in (PSIMF(), Subtypes(), LatentClasses(2)):
        with pytest.raises(InputError, match=r"several units: °C \(rows: 1,680\) and °F"):
            model.fit(frame)
    code, printed = command(frame, "--describe", "unit")
    assert code and "several units" in printed
    assert "differ about as °C and °F do" in said(Subtypes().fit, frame.drop(columns="unit"))
    spelt = table(celsius, unit=np.where(is_other, "degC", "°C"))
    assert said(Subtypes().fit, spelt) == said(Subtypes().fit, two_groups()) == ""


@pytest.mark.parametrize(
    ("factor", "words"), [(88.4, "creatinine"), (9.01, "lactate"), (1000, "mg")]
)
def test_other_usual_conversions(factor, words):
    values = np.exp(0.2 + lines(300) / 4) * np.where(np.arange(300) < 90, factor, 1)[:, None]
    assert words in said(Subtypes().fit, table(values))


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("code", [-999, 999, -99])
def test_a_covariates_code_stops_a_fit(name, code):
    age = np.where(np.arange(400) < 3, code, np.random.default_rng(0).integers(25, 80, 400))
    with pytest.raises(InputError, match=rf"'age', {code} \(subjects: 3\) looks like a code"):
        ESTIMATORS[name](adjust=["age"]).fit(table(lines(400), age=age))


def test_the_command_and_the_library_say_how_a_covariate_was_fitted(command):
    rng = np.random.default_rng(0)
    age, sex = (
        np.append(450, rng.integers(25, 80, 199)),
        rng.choice(["male", "Male", "female"], 200),
    )
    frame = table(lines(200), grade=np.arange(200) % 5, age=age, sex=sex)
    printed = command(frame, *("--adjust", "grade", "--adjust", "age", "--adjust", "sex"))[1]
    for text in (printed, said(Subtypes(adjust=["grade", "age", "sex"]).fit, frame)):
        assert "fitted as 5 categories" in text and "'Male' and 'male'" in text
        assert "'age' lies far beyond the others': 1" in text
    code, printed = command(frame.assign(age=frame["age"].replace(450, 999)), "--adjust", "age")
    assert code and "looks like a code" in printed


@pytest.mark.parametrize("name", ESTIMATORS)
def test_predict_warns_of_a_cohort_unlike_the_models_and_of_no_other(name, tmp_path):
    ESTIMATORS[name]().fit(two_groups()).save(tmp_path / "model.json")
    model = type(ESTIMATORS[name]()).load(tmp_path / "model.json")
    for seed, n in enumerate([1, 3, 10, 40, 400, 3000] * 3, 1):
        assert said(model.predict, two_groups(n, seed)) == ""
    new = two_groups(200, 99)
    changes = {
        "the median value": [new.assign(value=new["value"] * k) for k in (9.01, 1 / 18)],
        "the time of the last value": [new.assign(time=new["time"] / 3)],
        "the number of values": [new[new["time"] % 7 == 0], pd.concat([new] * 3)],
    }
    for words, frames in changes.items():
        assert all(words in said(model.predict, frame) for frame in frames)
    assert "unlike" in said(model.predict, new[:8].assign(value=90.0))


@pytest.mark.parametrize(
    ("write", "form", "per_day"),
    [
        *((pyreadstat.write_dta, f, 1) for f in ("%tdnn/dd/CCYY", "%tdDD_Mon_YY", "%-td", "%d")),
        (pyreadstat.write_dta, "%tcNN/DD/CCYY_HH:MM", 86400_000),
        *((pyreadstat.write_xport, f, 1) for f in ("MMDDYYS10.", "WORDDATE18.", "E8601DA10.")),
        (pyreadstat.write_xport, "DATEAMPM22.", 86400),
    ],
)
def test_dates_in_any_display_format(write, form, per_day, tmp_path):
    frame = pd.DataFrame({"subject": 1.0, "time": (21915 + DAYS) * per_day, "value": 1.0})
    write(frame, tmp_path / "t", variable_format={"time": form})
    times = read((tmp_path / "t").read_bytes())["time"]
    assert times.tolist() == pd.date_range("2020-01-01", periods=8).tolist()


def test_a_zones_abbreviation():
    first, second = read_times("2021-03-14 01:30:00 EST", "2021-03-14 03:30:00 EDT")
    assert second - first == pd.Timedelta(hours=1)
    with pytest.raises(InputError, match="IST is unknown or has several meanings"):
        read_times("2021-03-14 01:30 IST", "2021-03-14 03:30 CET")


def test_a_unit_in_every_cell_is_read_and_a_pair_is_explained(command):
    frame = table((100 + 10 * lines(60)).round())
    written = frame.assign(value=frame["value"].astype(int).astype(str) + " mmHg")
    assert read(written.to_csv(index=False))["value"].tolist() == frame["value"].tolist()
    assert PSIMF().fit(written).result_.pvalue == PSIMF().fit(frame).result_.pvalue
    pairs = written.assign(value="120/80 mmHg")
    with pytest.raises(InputError, match="Split each into two features"):
        Subtypes().fit(pairs)
    assert "Split each into two features" in command(pairs)[1]
    both = pd.concat([frame.assign(feature="map"), pairs.assign(feature="bp")])
    assert command(both, "--features", "map")[0] == 0


def test_classes_with_no_header_or_in_two_spellings(command, tmp_path):
    file, frame = tmp_path / "mplus.dat", two_groups(200)
    file.write_text(
        "".join(f"{1.5:10.3f}{'*':>10}{1 + k % 2:10.3f}{k:10.3f}\n" for k in range(200))
    )
    assert "--classes-columns 4 3" in command(frame, "--classes-file", file)[1]
    printed = command(frame, "--classes-file", file, "--classes-columns", 4, 3)[1]
    assert "The 2 classes are separate" in printed
    names = np.where(frame["subject"] == 1, "high", np.where(frame["subject"] % 2, "High", "Low"))
    assert "kept apart: 'High' and 'high'" in command(frame.assign(k=names), "--classes", "k")[1]


def test_a_hidden_sheet_is_not_the_table(tmp_path):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 1), (book.create_sheet("Labs"), 2)):
        sheet.append(["subject", "time", "value"])
        sheet.append(["a", 0, value])
    book.active.sheet_state = "hidden"
    book.save(tmp_path / "t.xlsx")
    assert read((tmp_path / "t.xlsx").read_bytes())["value"].tolist() == [2]
    assert read((tmp_path / "t.xlsx").read_bytes(), sheet="Sheet")["value"].tolist() == [1]


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
def test_slips_in_dates_are_left_out_of_fit_and_predict_alike():
    frame = table(lines(200) + 1.5 * (2 * (np.arange(200) % 2)[:, None] - 1) * (DAYS - 3.5))
    dates = pd.Timestamp("2021-03-01") + pd.to_timedelta(frame["time"] + frame["subject"], "D")
    dates[5] -= pd.Timedelta(days=365)
    dates[803::16] = pd.Timestamp("1900-01-01")
    model = Subtypes().fit(frame := frame.assign(time=dates))
    assert (model.n_subtypes_, model.left_out_["rows_with_wild_time"]) == (2, 51)
    np.testing.assert_allclose(model.transform(frame), model.scores_, atol=1e-9)


def test_some_subjects_in_another_unit_of_time_or_with_an_age_of_zero():
    frame = table(lines(400))
    in_hours = frame.assign(time=frame["time"] * np.where(frame["subject"] < 45, 24, 1))
    assert "times in another unit" in said(Subtypes().fit, in_hours)
    age = np.random.default_rng(0).normal(60, 15, 400).clip(18, 95).round() * (np.arange(400) > 9)
    assert "'age', 0 (cells: 10)" in said(Subtypes(adjust=["age"]).fit, table(lines(400), age=age))


@pytest.mark.parametrize(
    ("column", "one", "other", "outcome"),
    [
        *((name, "\u2103", "[degF]", "stops") for name in ("LBORRESU", "unit_source_value")),
        *(("unit", *pair, "warns") for pair in (("C", ""), ("C", "D"), ("MICU", "SICU"))),
        *(("unit", *pair, "") for pair in (("U/L", "IU/L"), ("K/uL", "x10^9/L"), ("%", "percent"))),
    ],
)
def test_which_units_stop_a_fit(column, one, other, outcome):
    is_other = np.arange(60) % 2
    frame = table(
        37 + 60 * is_other[:, None] + lines(60), **{column: np.where(is_other, other, one)}
    )
    if outcome == "stops":
        with pytest.raises(InputError, match="several units"):
            to_trajectories(frame, Columns(), 0, None, "auto")
    else:
        assert bool(said(to_trajectories, frame, Columns(), 0, None, "auto")) == bool(outcome)
