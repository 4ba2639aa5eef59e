"""Vital signs against plain pandas, on the demos' real rows."""

import numpy as np
import pandas as pd
import pytest
from support.datasets import at, stage_copy
from support.eicu import units_in_pandas
from support.kdigo import BedsideCopy, counted
from support.vitals import eicu_with_vitals, hourly_vitals, mimic_with_vitals

from psimf.sources.registry import SOURCES

EVERYONE = {"include": None, "exclude": [], "min_age": 0}
UNSTAGED = {"criteria": [], "window_hours": 72, "min_values": 1}
# The items and exclusive bounds of mimic-code's concept vitalsign (8bcbd190), and 226329.
VITALSIGN = {
    "heart_rate": {220045: (0, 300)},
    "respiratory_rate": dict.fromkeys((220210, 224690), (0, 70)),
    "spo2": {220277: (0, 100 + 1e-9)},
    "temperature": {223761: (70, 120), 223762: (10, 50), 226329: (10, 50)},
    "systolic_pressure": dict.fromkeys((220179, 220050, 225309), (0, 400)),
    "diastolic_pressure": dict.fromkeys((220180, 220051, 225310), (0, 300)),
    "mean_pressure": dict.fromkeys((220181, 220052, 225312), (0, 300)),
}


def study(path, features, source="mimic", **settings):
    settings = {"cohort": EVERYONE, "staging": UNSTAGED, "features": features} | settings
    return stage_copy(path, source=SOURCES[source], **settings)


def curve_of(staged, position):
    """Hours and values, indexed by stay."""
    lists = {name: staged.stays[f"curve_{name}"].str[position] for name in ("hours", "values")}
    return pd.DataFrame(lists).explode(["hours", "values"]).dropna().astype(float)


def assert_binned(found, rows, by_hour=True):
    rows = rows[rows["hours"].between(0, 72)]
    bins = np.floor(rows["hours"]).clip(upper=71) if by_hour else rows["hours"]
    expected = rows.groupby(["stay_id", bins.rename("bin")])[["hours", "value"]].mean()
    assert len(found) > 100
    assert found.index.tolist() == expected.index.get_level_values("stay_id").tolist()
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.fixture(scope="module")
def mimic(reference, tmp_path_factory):
    return mimic_with_vitals(reference, tmp_path_factory.mktemp("vitals") / "mimic")


@pytest.fixture(scope="module")
def charted(mimic):
    stays = pd.read_csv(mimic / "icu/icustays.csv.gz", parse_dates=["intime", "outtime"])
    rows = pd.read_csv(mimic / "icu/chartevents.csv.gz", parse_dates=["charttime"])
    rows = rows.merge(stays[["stay_id", "intime", "outtime"]]).query("charttime <= outtime")
    is_misfiled = (rows["itemid"] == 223762) & rows["valuenum"].between(77, 114.8)
    assert is_misfiled.sum() == 3
    rows["filed_as"], rows["itemid"] = rows["itemid"], rows["itemid"].mask(is_misfiled, 223761)
    value = rows["valuenum"].where(rows["itemid"] != 223761, (rows["valuenum"] - 32) / 1.8)
    return rows.assign(hours=(rows["charttime"] - rows["intime"]) / pd.Timedelta("1h"), value=value)


def plausible(charted, sign):
    return pd.concat(
        charted[(charted["itemid"] == item) & charted["valuenum"].between(*ends, "neither")]
        for item, ends in VITALSIGN[sign].items()
    )


def test_without_bins_the_curves_are_mimic_codes_vitalsign(mimic, charted):
    staged = study(mimic, [*VITALSIGN], vitals={sign: {"bin_hours": 0} for sign in VITALSIGN})
    for position, sign in enumerate(VITALSIGN):
        assert_binned(curve_of(staged, position), plausible(charted, sign), by_hour=False)
    assert {"labevents", "diagnoses_icd"}.isdisjoint(staged.copy["tables"])


def test_hourly_curves_the_coma_scale_and_the_ways_of_measuring(mimic, charted):
    staged = study(mimic, ["temperature", "mean_pressure", "gcs", "sodium"])
    temperatures, pressures = (plausible(charted, s) for s in ("temperature", "mean_pressure"))
    parts = charted.pivot_table("value", ["stay_id", "hours"], "itemid")[[220739, 223900, 223901]]
    totals = parts.assign(value=parts.sum(axis=1)).dropna().reset_index()
    for position, rows in enumerate((temperatures, pressures, totals)):
        assert_binned(curve_of(staged, position), rows)
    ways = {
        "temperature in °F": temperatures.assign(is_way=temperatures["filed_as"] == 223761),
        "temperature by a catheter": temperatures.assign(is_way=temperatures["itemid"] == 226329),
        "mean pressure by an arterial line": pressures.assign(is_way=pressures["itemid"] != 220181),
        "GCS with a verbal score of 1, as under intubation": totals.assign(
            is_way=totals[223900] == 1
        ),
    }
    for way, rows in ways.items():
        shares = rows[rows["hours"].between(0, 72)].groupby("stay_id")["is_way"].mean()
        np.testing.assert_allclose(staged.stays[f"measured: {way}"].dropna(), shares)
    in_window = charted[charted["hours"].between(0, 72)]
    outside = in_window["itemid"].isin(VITALSIGN["mean_pressure"]).sum()
    outside -= pressures["hours"].between(0, 72).sum()
    assert counted(staged, "not above 0 and below 300 mmHg") == outside > 0

    last = curve_of(staged, 0).groupby("stay_id")["hours"].max().reindex(staged.stays.index)
    assert staged.stays["ends_early"].equals(~(last >= 54))
    assert staged.stays["end_reason"].notna().equals(staged.stays["icu_days"] < 3)
    assert not {"stage", "baseline_creatinine"} & set(staged.stays)
    assert "creatinine" not in f"{staged.cohort_counts}{staged.stage_counts}".lower()


def test_eicus_three_tables_share_the_clock_of_the_icu_stay(reference, tmp_path):
    hourly = hourly_vitals(reference).query("stay_id < 400_000")
    folder = eicu_with_vitals(reference, tmp_path / "eicu", hourly)
    staged = study(folder, ["temperature", "heart_rate", "mean_pressure"], "eicu")

    units = units_in_pandas(folder).rename(columns={"stay": "patientunitstayid"})
    spans = units.groupby("first").agg(zero=("start", "min"), leaves=("end", "max"))
    units = units.join(spans, on="run").assign(stay_id=units["run"])
    units = units[units["run"].isin(staged.stays.index)]
    assert (units["start"] > units["zero"]).any() and (units["start"] < units["zero"]).any()

    def on_one_clock(unit, minutes, value, low, high):
        rows = pd.DataFrame({"patientunitstayid": unit, "minutes": minutes, "value": value})
        rows = rows[rows["value"].between(low, high, "neither")].merge(units)
        rows = rows.query("minutes + start <= leaves")
        return rows.assign(hours=(rows["minutes"] + rows["start"] - rows["zero"]) / 60)

    for position, (feature, *bounds) in enumerate([("temp", 25, 46), ("hr", 0, 300)]):
        own = hourly[hourly["feature"] == feature]
        rows = on_one_clock(own["stay_id"], 60 * own["hour"] + 30, own["value"], *bounds)
        assert_binned(curve_of(staged, position), rows)
    cuff = pd.read_csv(folder / "vitalAperiodic.csv.gz")
    columns = (cuff[name] for name in ("patientunitstayid", "observationoffset", "noninvasivemean"))
    assert_binned(curve_of(staged, 2), on_one_clock(*columns, 0, 300))


def test_a_hospitals_signs_are_converted_by_unit_and_a_misspelt_one_is_counted(tmp_path):
    (tmp_path / "stays.csv").write_text("stay_id,subject_id,age,female\na,1,50,1\n")
    rows = [
        "0.25,37,°C",
        "0.75,100.4,degF",
        "71.5,36,",
        "72,37,C",
        "73,38,C",
        "5,98.6,°C",
        "6,60,°C",
    ]
    text = "".join(f"a,Temperature,{row}\n" for row in rows) + "a,Mr Smith's temp,9,37,C\n"
    (tmp_path / "measurements.csv").write_text(f"stay_id,feature,hours,value,unit\n{text}", "utf-8")
    staged = study(tmp_path, ["temperature"], "hospital")
    assert curve_of(staged, 0).to_numpy().tolist() == [[0.5, 37.5], [5, 37], [71.75, 36.5]]
    assert staged.stays["measured: temperature in °F"].tolist() == [0.2]
    assert counted(staged, "only in the other unit") == counted(staged, "not above 25") == 1
    assert counted(staged, "do not define") == 1
    assert "misspelt" in staged.stage_counts["cautions"][0]
    assert "smith" not in str(staged.stage_counts).lower()


def test_urine_output_is_volume_by_time_and_weight(tmp_path):
    entries = [(0.5, 900), (2.5, 100), (2.6, 50), (5.5, 100), (9.5, 40), (30, 500), (31, 0)]
    BedsideCopy().admit().weigh(50).void(entries).admit(2).void(entries).write(tmp_path)
    staged = study(tmp_path, ["urine_output"])
    # Neither the first entry nor the one after a long gap has a known span.
    expected = [[(2.5 + 2.6 + 5.5) / 3, 250 / 5 / 50], [9.5, 40 / 4 / 50], [31, 0]]
    np.testing.assert_allclose(curve_of(staged, 0), expected)
    assert counted(staged, "no number (urine output)") == 3  # the stay with no weight


def test_a_list_of_urine_items_that_misses_the_theatre_draws_a_caution():
    copy = BedsideCopy().admit().weigh(50).void([(1, 50)]).void([(7, 600)], 226627)
    staging = {"criteria": ["urine"], "urine": {"items": [226559]}}
    assert "Add the items 226627." in " ".join(
        copy.staged(staging=staging).stage_counts["cautions"]
    )
    assert "226627" not in str(copy.staged(staging={"criteria": ["urine"]}).stage_counts)


def test_catheters_cooling_devices_and_the_wrong_units_item(tmp_path):
    copy = BedsideCopy().admit().write(tmp_path)
    entries = [(226329, 39), (227632, 33), (227634, 33.5), (223762, 102.2), (223761, 38.5)]
    entries += [(223762, 2.8), (223761, 60), (223762, 60)]
    rows = [(1, item, at(hour), value) for hour, (item, value) in enumerate(entries)]
    columns = ["stay_id", "itemid", "charttime", "valuenum"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "chartevents.csv", index=False)
    staged = study(copy, ["temperature"])
    assert curve_of(staged, 0)["values"].tolist() == [39, 33, 33.5, 39, 38.5]
    assert (counted(staged, "only in the other unit"), counted(staged, "not above 25")) == (2, 3)
    assert staged.stays["measured: temperature by a cooling device"].tolist() == [0.4]
    # In bounds that overlap in the two units, no value can be told to be in the wrong one.
    wide = study(copy, ["temperature"], vitals={"temperature": {"below": 100}})
    assert curve_of(wide, 0)["values"].tolist() == [39, 33, 33.5, 60]
