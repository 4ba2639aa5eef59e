"""A hospital's records as they are exported: code lists, detection limits, units and follow-up."""

import numpy as np
import pandas as pd
import pytest
from support.datasets import stage_copy
from support.kdigo import counted

from psimf import InputError
from psimf.sources.registry import SOURCES

EXCESS = {"excess": {"unit": "mEq/L", "above": -50, "at_most": 50}}


def write(folder, courses, unit="mg/dL", codes="N17.9", **tables):
    """A stay for each course of creatinine, which has a value a day."""
    ids = [f"s{number:03}" for number in range(len(courses))]
    values = [
        (stay, "creatinine", 1 + 24 * day, value, unit)
        for stay, course in zip(ids, courses, strict=True)
        for day, value in enumerate(course)
    ]
    columns = ["stay_id", "feature", "hours", "value", "unit"]
    pd.DataFrame(values, columns=columns).to_csv(folder / "measurements.csv", index=False)
    tables["stays"] = dict(subject_id=ids, age=70, female=1, weight_kg=80)
    tables["conditions"] = dict(title="Acute kidney failure", icd_version=10, icd_code=codes)
    for name, table in tables.items():
        pd.DataFrame({"stay_id": ids} | table).to_csv(folder / f"{name}.csv", index=False)
    return folder


def staged(folder, **settings):
    return stage_copy(folder, source=SOURCES["hospital"], **settings)


def test_every_code_of_a_cell_counts(tmp_path):
    is_kept = {
        "N17.0": True,
        "J96.0;n17.9": True,
        "I10 N179": True,
        "['E87.2', 'N17.1']": True,
        "038.9|584.9": True,
        "N17.9 (acute)": True,
        "N17.9, Z99.2": False,
        "N17.9/585.6": False,
        "I10,E87.2": False,
        "": False,
    }
    found = staged(write(tmp_path, [[1.0]] * 10, codes=list(is_kept)), cohort={"match": "code"})
    assert [f"s{number:03}" in found.stays.index for number in range(10)] == list(is_kept.values())
    assert (counted(found, "several codes"), counted(found, "is no code")) == (7, 1)


@pytest.mark.parametrize(
    ("treatment", "values"),
    [("limit", [0.4, 0.9, 2.0]), ("half", [0.2, 0.9, 2.0]), ("drop", [0.9])],
)
def test_detection_limits_are_read_as_chosen(tmp_path, treatment, values):
    write(tmp_path, [["<0.4", 0.9, "≥ 2"], [1.0]])
    found = staged(tmp_path, staging={"detection_limit": treatment})
    assert found.stays["curve_values"].iloc[0][0].tolist() == values
    assert counted(found, "detection limit") == 1
    assert "can create a cluster" in found.stage_counts["cautions"][0]


def test_a_detection_limit_is_never_guessed(tmp_path):
    with pytest.raises(InputError, match=r"creatinine .* Set staging.detection_limit to limit"):
        staged(write(tmp_path, [["<0.4", 0.9]]))
    with (write(tmp_path, [[0.9]]) / "measurements.csv").open("a") as file:
        file.write("s000,excess,3,<-30,mEq/L\n")
    assert staged(tmp_path, labs=EXCESS).stage_counts["cautions"] == []  # it is not analysed
    settings = {"features": ["excess"], "labs": EXCESS}
    with pytest.raises(InputError, match=r"excess .* negative detection limit"):
        staged(tmp_path, staging={"detection_limit": "half"}, **settings)
    found = staged(tmp_path, staging={"detection_limit": "limit"}, **settings)
    assert found.stays["curve_values"].iloc[0][0].tolist() == [-30]


@pytest.mark.parametrize(
    ("unit", "baseline"), [("µmol/L", "first"), ("\u03bcmol/l", "rolling"), (" UMOL/L", "first")]
)
def test_micromoles_are_staged_exactly_at_kdigos_thresholds(tmp_path, unit, baseline):
    courses = {(330, 353.6): 3, (320, 353.5): 1}
    for low in range(40, 53):
        courses |= {(low, low * 1.5): 1, (low, round(low * 1.5 - 0.1, 1)): 0}
    for low in range(60, 110):
        courses |= {
            (low, low + 26.5): 1,
            (low, low + 26.4): 0,
            (low, 2 * low): 2,
            (low, 3 * low): 3,
        }
        courses |= {(low, 2 * low - 0.1): 1, (low, 3 * low - 0.1): 2}
    courses[330, 353.6] = 3 if baseline == "first" else 0  # the rolling baseline needs a rise
    found = staged(write(tmp_path, courses, unit), staging={"baseline": baseline, "use_rise": True})
    assert found.stays["stage_creatinine"].tolist() == list(courses.values())
    peaks = [max(course) / 88.4 for course in courses]
    np.testing.assert_allclose(found.stays["peak_creatinine"], peaks, atol=5.1e-5)
    assert counted(found, "converted") == len(courses)
    assert not any("creatinine" in caution for caution in found.copy["cautions"])


def test_a_unit_that_may_be_wrong_is_cautioned(tmp_path):
    with (write(tmp_path, [[1.1, 1.2]] * 5, "umol/L") / "measurements.csv").open("a") as file:
        file.write("s000,creatinine,70,0.02,\n")
    found = staged(tmp_path)
    assert any("outside 9 to 2200 µmol/L" in caution for caution in found.copy["cautions"])
    assert "others have no unit" in found.stage_counts["cautions"][0]


@pytest.mark.parametrize(("followed", "lost"), [(0, 0), (11, 9), (20, 0)])
def test_following_only_some_survivors_is_cautioned(tmp_path, followed, lost):
    outcomes = dict(
        icu_discharge_hours=50,
        hospital_discharge_hours=250,
        died_in_hospital=[0] * 20 + [1] * 4,
        follow_up_hours=[9000] * followed + [None, 250] * 12,
    )
    outcomes["follow_up_hours"] = outcomes["follow_up_hours"][:24]
    found = staged(write(tmp_path, [[1.0]] * 24, outcomes=outcomes))
    assert counted(found, "not followed further") == lost
    assert ["too high" in text for text in found.stage_counts["cautions"]] == [True] * bool(lost)


def test_urine_on_the_ward_does_not_count(tmp_path):
    outcomes = dict(icu_discharge_hours=[8, None], hospital_discharge_hours=99, died_in_hospital=0)
    urine = dict(stay_id=["s000", "s001"] * 2, hours=[7, 7, 19, 19], ml=[600, 600, 0, 0])
    write(tmp_path, [[1.0]] * 2, outcomes=outcomes, urine=urine)
    assert staged(tmp_path, staging={"criteria": ["urine"]}).stays["stage_urine"].tolist() == [0, 3]


def test_a_limit_that_is_not_stated_can_only_be_dropped(tmp_path):
    write(tmp_path, [["BLQ", 0.9]])
    with pytest.raises(InputError, match="limit that they do not state"):
        staged(tmp_path, staging={"detection_limit": "limit"})
    assert staged(tmp_path, staging={"detection_limit": "drop"}).stays["n_obs"].tolist() == [1]


def test_limits_and_micromoles_read_as_a_spreadsheet_saves_them(tmp_path):
    text = "stay_id;feature;hours;value;unit\ns000;creatinine;1,5;<44,2;µmol/L"
    (write(tmp_path, [[1.0]]) / "measurements.csv").write_text(text, encoding="cp1252")
    found = staged(tmp_path, staging={"detection_limit": "half"})
    assert found.stays["curve_values"].iloc[0][0].tolist() == [0.25]


@pytest.mark.parametrize(
    "row",
    [
        "s000,blood_pressure,2,120/80,",
        "s000,lactate,noon,haemolysed,",
        ",note,,,",
        's000,x,"1,5","7,4",',
    ],
)
@pytest.mark.parametrize("table", ["measurements", "own"])
def test_a_feature_that_is_not_analysed_never_stops_a_run(row, table, tmp_path):
    write(tmp_path, [[1.1, 2.3]] * 6)
    (tmp_path / "own.csv").write_text("stay_id,feature,hours,value,unit\ns001,sofa,30.5,4,\n")
    with (tmp_path / f"{table}.csv").open("a") as file:
        file.write(f"{row}\n" * 20)
    found = staged(
        tmp_path, features=["creatinine", "sofa"], feature_table=str(tmp_path / "own.csv")
    )
    assert [own[0].tolist() for own in found.stays["curve_values"]] == [[1.1, 2.3]] * 6
    assert found.stays["curve_hours"]["s001"][1].tolist() == [30.5]
    assert not any("have no" in text for text in found.copy["cautions"])


def test_an_analysed_cell_may_hold_its_unit_but_not_two_numbers(tmp_path):
    found = staged(write(tmp_path, [["1.0 mg/dL", "176.8 µmol/L", "3"]], unit=""))
    assert found.stays["curve_values"]["s000"][0].tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="two numbers, as in 120/80, near line 3"):
        staged(write(tmp_path, [[1.0, "120/80"]]))


def test_an_age_that_is_a_code_is_unknown(tmp_path):
    stays = pd.read_csv(write(tmp_path, [[1.0]] * 3) / "stays.csv").assign(age=[999, 70, -9])
    stays.to_csv(tmp_path / "stays.csv", index=False)
    found = staged(tmp_path)
    assert found.stays.index.tolist() == ["s001"]
    assert found.cohort_counts["attrition"][1] == dict(rule="With a known age", stays=1, patients=1)
