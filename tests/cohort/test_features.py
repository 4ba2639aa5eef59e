import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.kdigo import BedsideCopy, counted

from psimf import InputError
from psimf.cohort.stays import read_stays, write_columns

BUN, BASE_EXCESS = 51006, 50802
RISE = [(0, 1.0), (84, 2.0)]


def as_stays(staged, path, labels, **options):
    table = pa.Table.from_pandas(staged.stays.reset_index())
    pq.write_table(table.replace_schema_metadata({b"psimf.features": labels}), path)
    return read_stays(path, 168, **options)


def test_a_missing_feature_leaves_the_papers_test_but_not_the_verdict(tmp_path):
    copy = BedsideCopy().admit(1).measure(RISE).admit(2).measure(RISE, 2).admit(3).measure(RISE, 3)
    copy.measure([(-1, 9), (42, 20), (42, 21), (21, 10), (168, 30), (50, 301)], 1, BUN)
    copy.measure([(21, 40)], 3, BUN)
    staged = copy.staged(features=["bun", "creatinine"], staging={"min_values": 2})
    assert [(row["rule"][:16], row["stays"]) for row in staged.stage_counts["attrition"][2:]] == [
        ("At least 2 creat", 3),
        ("At least 3 BUN v", 1),
    ]
    assert "BUN values are not above 0 and at most 300" in staged.stage_counts["cautions"][0]
    path, labels = tmp_path / "stays.parquet", '["BUN", "Creatinine"]'
    curves = as_stays(staged, path, labels).curves
    assert curves.values.tolist() == [10, 20.5, 30, 1, 2]
    assert curves.times.tolist() == [0.125, 0.25, 1, 0, 0.5]
    everyone = as_stays(staged, path, labels, for_verdict=True).curves
    assert everyone.visits.tolist() == [[3, 2], [0, 2], [1, 2]]


def test_a_users_own_lab_can_be_the_only_feature():
    lab = {"items": [BASE_EXCESS], "unit": "mEq/L", "same_units": ["mmol/L"]}
    lab |= {"above": -40, "at_most": 40, "label": "Base'); DROP TABLE cohort; --"}
    copy = BedsideCopy().admit().measure(RISE).measure([(1, -3)], 1, BASE_EXCESS, "MMOL/L")
    copy.measure([(2, 0), (3, 2.5)], 1, BASE_EXCESS, "mEq/L")
    stays = copy.staged(features=["own"], labs={"own": lab}, staging={"min_values": 2}).stays
    assert [curve.tolist() for curve in stays.loc[1, "curve_values"]] == [[-3, 0, 2.5]]
    assert stays.loc[1, ["stage", "n_obs", "analysed"]].tolist() == ["S2", 2, True]
    with pytest.raises(InputError, match=r"no item 50813; correct labs\.lactate\.items"):
        copy.staged(features=["lactate"])


def test_a_stray_unit_is_left_out_and_many_stop_the_run():
    copy = BedsideCopy().admit().measure([(hour, 1.0) for hour in range(100)])
    staged = copy.measure([(5.5, 88)], unit="%").staged()
    assert staged.stays.loc[1, ["n_obs", "peak_creatinine"]].tolist() == [100, 1]
    assert staged.stage_counts["values"]["Left out: another unit"] == 1
    with pytest.raises(InputError, match=r"6% of the cohort's creatinine .* mostly umol/L"):
        copy.measure([(hour, 88) for hour in range(5)], unit="umol/L").staged()


def test_columns_of_text_ids_come_back(tmp_path):
    write_columns(tmp_path / "x", {"id": np.array(["007", "b"]), "cluster": np.array([1, 2])})
    columns = pd.read_parquet(tmp_path / "x")
    assert (columns["id"].tolist(), columns["cluster"].tolist()) == (["007", "b"], [1, 2])


def test_only_the_verdict_reads_covariates(tmp_path):
    copy = BedsideCopy().admit(1, age=40).measure(RISE).admit(2).admit(3, age=70).measure(RISE, 3)
    staged = copy.staged(staging={"min_values": 2})
    staged.stays["female"] = [False, True, None]
    found = as_stays(staged, tmp_path / "stays", '["a"]', for_verdict=True).curves.covariates
    assert {name: column.tolist() for name, column in found.items()} == {
        "age": [40, 70],
        "sex": ["male", None],
        "hospital": [None, None],
    }
    assert as_stays(staged, tmp_path / "stays", '["a"]').curves.covariates == {}


@pytest.mark.parametrize(
    ("courses", "is_lone"),
    [
        ([(1.1, 97, 1.2), (2.1, 0.2, 2.0), (1.0, 3.3, 1.1), (97, 1.1, 1.2), (1.1, 1.2, 12)], True),
        ([(1.0, 3.5, 3.4), (0.6, 1.9, 5.8), (6.0, 2.5, 5.5), (9.0,), (0.3, 0.1, 0.3)], False),
    ],
)
def test_a_lone_creatinine_is_counted_cautioned_and_kept(courses, is_lone):
    copy = BedsideCopy()
    for subject, values in enumerate(courses, start=1):
        copy.admit(subject).measure(zip((1, 25, 49), values, strict=False), subject)
    staged = copy.staged()
    assert counted(staged, "lone creatinine") == len(courses) * is_lone
    assert ["lone creatinine" in text for text in staged.stage_counts["cautions"]] == [
        True
    ] * is_lone
    assert staged.stays["peak_creatinine"].tolist() == list(map(max, courses))
