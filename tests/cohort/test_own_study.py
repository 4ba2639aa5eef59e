"""A user's list of stays and table of features, and the ready studies."""

import json
import os

import duckdb
import numpy as np
import pandas as pd
import pytest
import yaml
from support.datasets import at, extract_copy, stage_copy
from support.kdigo import BedsideCopy, counted, rows

from psimf import InputError
from psimf.cohort.assembly import run_stages
from psimf.cohort.selection import run_cohort
from psimf.cohort.stays import read_stays, write_curves, write_stages
from psimf.cohort.steps import needed_tables
from psimf.pipeline.layout import workflow_folder
from psimf.pipeline.plan import Plan
from psimf.pipeline.settings import resolve
from psimf.report.icu_methods import cohort_methods
from psimf.sources.database import Limits
from psimf.sources.eicu.synthetic import write_synthetic_eicu
from psimf.sources.registry import SOURCES

UNSTAGED = {"criteria": [], "window_hours": 24, "min_values": 2}
COURSE = [(-6, 1.0), (0, 2.0), (12, 3.0), (24, 4.0), (36, 5.0)]


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """Five stays with no diagnosis, all discharged at hour 96; the first dies then."""
    made = BedsideCopy()
    for subject in range(1, 6):
        made.admit(subject, [("0389", 9)]).measure(COURSE, subject).discharge(96, subject == 1)
    return made.write(tmp_path_factory.mktemp("listed"))


def listed(copy, file, text, **settings):
    file.write_text(text)
    return stage_copy(copy, **{"cohort": {"stays": str(file)}, "staging": UNSTAGED} | settings)


def values(staged):
    return [curves[0].tolist() for curves in staged.stays["curve_values"]]


def ready(name):
    return yaml.safe_load((workflow_folder() / f"workflow/settings/{name}.yaml").read_text())


def test_curves_and_outcomes_count_from_each_stays_time_zero(copy, tmp_path):
    text = "stay_id,time_zero,stratum\n1,12,a\n1,12,a\n2,-6,b\n3,97,a\n4,,a\n5,0,\n99,0,a\n"
    staged = listed(copy, tmp_path / "list.csv", text)
    assert values(staged) == [[3, 4, 5], [1, 2, 3]]
    assert rows(staged.stays, "stratum time_zero_hour death_day hospital_days icu_days") == [
        ("a", 12, 3.5, 3.5, 1),
        ("b", -6, None, 4.25, 1),
    ]
    assert [row["stays"] for row in staged.cohort_counts["attrition"]][:5] == [5, 5, 4, 3, 2]
    for words in ("that the data lack", "more than once", "before hospital admission"):
        assert counted(staged, words) == 1
    assert len(staged.cohort_counts["cautions"]) == 2


@pytest.mark.parametrize("form", ["csv", "parquet", "duckdb"])
def test_mimic_codes_sepsis3_is_read_by_naming_its_time_column(copy, tmp_path, form):
    sepsis3 = pd.DataFrame({"stay_id": [2, 3], "suspected_infection_time": [at(12), at(-49)]})
    entry = {"file": str(tmp_path / f"a.{form}"), "time_zero": "suspected_infection_time"}
    if form == "duckdb":
        with duckdb.connect(entry["file"]) as connection:
            connection.execute("CREATE SCHEMA mimiciv_derived")
            connection.from_df(sepsis3).create("mimiciv_derived.sepsis3")
        entry["table"] = "sepsis3"
    else:
        getattr(sepsis3, f"to_{form}")(entry["file"], index=False)
    staged = stage_copy(copy, cohort={"stays": {"mimic": entry}}, staging=UNSTAGED)
    assert (staged.stays.index.tolist(), values(staged)) == ([2], [[3, 4, 5]])
    with pytest.raises(InputError, match="no column onset"):
        Plan({"mimic": str(copy), "cohort": {"stays": entry | {"time_zero": "onset"}}})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stay_id\n7\n", "no stay of this MIMIC-IV"),
        ("stay_id,time_zero\n1,0\n1,5\n", "repeats a stay"),
        ("stay_id,time_zero\n1,\n", "No stay of cohort.stays"),
        ("stay_id,time_zero\n1,3\n2,2150-06-02 10:00:00\n", "unreadable time"),
        ("stay_id,stratum\n1,Mr Smith\n", "not a name"),
    ],
)
def test_a_faulty_list_is_refused(copy, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        listed(copy, tmp_path / "list.csv", text)


def test_an_eicu_list_may_name_a_later_unit_whose_hours_count_from_there(reference, tmp_path):
    demo, file = reference / "data/eicu-demo", tmp_path / "list.csv"
    units = pd.read_csv(demo / "patient.csv.gz").sort_values("unitvisitnumber")
    pairs = units.merge(units, on="patienthealthsystemstayid", suffixes=("", "_next"))
    shift = pairs["hospitaladmitoffset"] - pairs["hospitaladmitoffset_next"]
    pairs = pairs[(pairs["unitvisitnumber"] == 1) & (shift == pairs["unitdischargeoffset"])]
    pairs = pairs[pairs["unitstaytype"] == "admit"]
    pair = pairs.query("unitdischargeoffset > 600 and age == '70'").iloc[0]
    later, settings = pair["patientunitstayid_next"], {"source": SOURCES["eicu"]}
    staged = listed(demo, file, f"stay_id,time_zero\n{later},-2\n", **settings)
    assert staged.stays["time_zero_hour"].to_dict() == pytest.approx(
        {pair["patientunitstayid"]: pair["unitdischargeoffset"] / 60 - 2}
    )
    assert counted(staged, "listed by another unit") == 1
    with pytest.raises(InputError, match="Give hours from ICU admission"):
        listed(demo, file, f"stay_id,time_zero\n{later},2015-01-01 10:00:00\n", **settings)


def test_a_hospitals_list_has_text_ids_and_may_leave_nobody(tmp_path):
    example = workflow_folder() / "examples/hospital"
    first = pd.read_csv(example / "stays.csv", dtype=str)["stay_id"][0]
    text, source = f"stay_id,time_zero\n{first},1.5\n", SOURCES["hospital"]
    cohort = {"stays": str(file := tmp_path / "list.csv"), "exclude": []}
    staged = listed(example, file, text, source=source, cohort=cohort)
    assert staged.stays["time_zero_hour"].to_dict() == {first: 1.5}
    assert listed(example, file, text, source=source, cohort=cohort | {"min_age": 200}).stays.empty


def test_staging_counts_from_time_zero_too(tmp_path):
    made = BedsideCopy().admit().measure(COURSE).weigh(50).treat(20).discharge(96)
    # Spread from a time zero before the ICU, the first entry would be 12 hours of oliguria.
    made.void([(1, 50), (2, 50)]).admit(2).measure(COURSE, 2).discharge(96).write(tmp_path)
    staging = {"criteria": ["creatinine", "urine", "dialysis"]}
    staged = listed(
        tmp_path, tmp_path / "list", "stay_id,time_zero\n1,-11\n2,12\n", staging=staging
    )
    assert rows(staged.stays, "baseline_creatinine stage_creatinine stage_urine dialysis_day") == [
        (1, 3, None, 31 / 24),
        (3, 3, None, None),
    ]


def test_a_users_table_supplies_a_feature_which_may_be_relative(copy, tmp_path):
    table = tmp_path / "sofa.csv"
    table.write_text(
        "stay_id,feature,hours,value\n1,SOFA,6,4\n1,SOFA,18,6\n1,SOFA,25,9\n2,SOFA,6,0\n"
        "2,SOFA,7,3\n9,SOFA,6,1\n1,sofaa,6,1\n"
    )
    settings = {"cohort": {"include": None}, "staging": UNSTAGED, "feature_table": str(table)}
    settings["features"] = ["sofa", "creatinine"]
    staged = stage_copy(copy, relative={"sofa": "ratio", "creatinine": "difference"}, **settings)
    assert values(staged)[:2] == [[1, 1.5], []]
    assert staged.stays.loc[1, "curve_values"][1].tolist() == [0, 1, 2]
    assert rows(staged.stays, "first_value in_verdict")[:2] == [(4, True), (0, False)]
    for words in ("stay_id that the data lack", "does not take from it", "first value of 0"):
        assert counted(staged, words) == 1


def test_own_tables_with_no_effect_are_named(tmp_path):
    (table := tmp_path / "a.csv").write_text("stay_id,feature,hours,value\n1,creatinine,0,1\n")
    config = {"feature_table": str(table), "cohort": {"stays": {"eicu": "list.csv"}}}
    features, stays = Plan(config).notices
    assert features.startswith("feature_table has no") and stays.startswith("cohort.stays.eicu")


def test_a_list_is_private_and_a_change_renews_the_cohort(copy, tmp_path):
    (file := tmp_path / "secret.csv").write_text("stay_id\n1\n")
    config = {"mimic": str(copy), "cohort": {"stays": str(file)}, "classes": {"file": str(file)}}
    plan = Plan(config)
    assert "secret" not in str([plan.shareable_settings, plan.made_from("mimic", "main", "test")])
    file.write_text("stay_id\n2\n")
    os.utime(file, (0, 0))
    before, after = (each.made_from("mimic", "main", "cohort") for each in (plan, Plan(config)))
    assert before != after


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"mimic": "a", "eicu": "b", "cohort": {"stays": "c"}}, "its own ids"),
        ({"cohort": {"stays": {"time_zero": "t"}}}, "as a path"),
        ({"cohort": {"stays": "absent.csv"}}, "correct the setting cohort.stays"),
        ({"staging": {"criteria": []}, "combinations": ["S1"]}, "has no strata"),
        ({"combinations": ["all+S1"]}, "stands alone"),
        ({"outcomes": {"landmark_hours": 24}}, "must not be less"),
        ({"relative": {"creatinin": "ratio"}}, "no feature"),
        ({"relative": {"creatinine": "difference"}, "method": {"log": True}}, "method.log"),
        ({"features": ["x"], "vitals": {"x": {"chartevents": [1]}}}, "vitals.x needs above"),
        ({"features": ["gcs"], "vitals": {"gcs": {"chartevents": []}}}, "needs chartevents"),
        ({"classes": {"fit": 13}}, "2 to 12"),
    ],
)
def test_settings_that_cannot_run_are_named(config, message):
    with pytest.raises(InputError, match=message):
        Plan(config)


@pytest.mark.parametrize("source", ["mimic", "eicu"])
def test_the_ready_studies_run_on_the_synthetic_data(small_copy, tmp_path, source):
    if source == "eicu":
        write_synthetic_eicu(small_copy := tmp_path / "eicu", 300, 0)
    for name, classes in (("sepsis-temperature", 4), ("sepsis-lactate", 5)):
        staged = stage_copy(small_copy, source=SOURCES[source], **ready(name))
        plan = Plan(ready(name) | {source: str(small_copy)})
        analysed = staged.stays[staged.stays["analysed"]]
        assert plan.main["classes"]["fit"] == classes
        if name == "sepsis-lactate":
            days = {tuple(np.minimum(own[0] // 24, 4)) for own in analysed["curve_hours"]}
            assert days == {(0, 1, 2, 3, 4)}
        else:
            assert len(analysed) >= 5
        assert staged.copy["cautions"] == staged.stage_counts["cautions"] == plan.notices == []
        settings = plan.shareable_settings
        printed = json.dumps([settings, staged.cohort_counts, staged.stage_counts])
        printed += cohort_methods(settings, staged.copy)
        assert not any(word in printed.lower() for word in ("creatinine", "kdigo", "stage"))


def test_the_curves_are_written_for_other_tools(copy, tmp_path):
    (file := tmp_path / "list.csv").write_text("stay_id,time_zero\n1,12\n2,30\n3,0\n")
    config = {"cohort": {"stays": str(file)}, "staging": UNSTAGED}
    settings = resolve(config | {"features": ["creatinine", "bun"], "sensitivity": {}})["main"]
    source, limits = SOURCES["mimic"], Limits()
    tables = needed_tables(source, [settings])
    extracts = extract_copy(copy, source, settings, tables, tmp_path, limits)
    run_cohort(source, extracts, settings, limits, tmp_path / "cohort")
    run_stages(source, extracts, tmp_path / "cohort", settings, limits, stays := tmp_path / "stays")
    write_curves(stays, tmp_path / "curves")
    assert rows(pd.read_parquet(tmp_path / "curves"), "stay_id feature hours value") == [
        (stay, "creatinine", 12 * step, first + step)
        for stay, first in ((1, 3), (3, 2))
        for step in range(3)
    ]
    write_stages(stays, tmp_path / "strata")
    assert pd.read_parquet(tmp_path / "strata")["stratum"].tolist() == ["all"] * 3
    found = read_stays(stays, 24, for_verdict=True)
    assert (found.curves.time_label, found.strata_names) == ("Days since time zero", ("all",))
    assert found.rows_of("all").tolist() == [0, 1]


def test_the_titles_and_the_codes_of_sepsis_agree(demo):
    sepsis = ready("sepsis-lactate")["cohort"]["conditions"]["sepsis"]
    assert sepsis == ready("sepsis-temperature")["cohort"]["conditions"]["sepsis"]
    codes = pd.read_csv(demo / "hosp/d_icd_diagnoses.csv.gz", dtype=str)
    for version, own in codes.groupby("icd_version"):
        starts = tuple(code.replace(".", "") for code in sepsis[f"icd{version}"])
        by_title = own["long_title"].str.contains(sepsis["title"], case=False)
        assert by_title.sum() > 20 and by_title.equals(own["icd_code"].str.startswith(starts))
