"""eICU's rules, against a separate calculation in pandas."""

import shutil
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from support.datasets import stage_copy
from support.eicu import read, units_in_pandas

from psimf.cli import main
from psimf.sources.registry import SOURCES

EICU = SOURCES["eicu"]
KDIGO = {"criteria": ["creatinine", "urine", "dialysis"]}
NO_VOLUMES = ["Urine Count", "Urine Occurrence", "Mixed Urine/Stool Volume", "unmeasured voids"]
NO_VOLUMES += ["Bladder Irrigation"]


@pytest.fixture(scope="module")
def synthetic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("eicu") / "copy"
    main(["synth", str(folder), "--eicu", "--stays", "300", "--seed", "2"])
    return folder


@pytest.fixture(params=["synthetic", "demo"])
def copy(request):
    if request.param == "demo":
        return request.getfixturevalue("reference") / "data" / "eicu-demo"
    return request.getfixturevalue("synthetic")


def by_stay(units, rows, offset):
    """The rows of each stay's whole hospital stay, with the minute since that stay began."""
    rows = rows.merge(units[["stay", "admission", "start"]])
    stays = units.groupby("first").agg(
        admission=("admission", "first"), zero=("start", "min"), end=("end", "max")
    )
    rows = rows.merge(stays.reset_index())
    return rows.assign(minute=rows[offset] + rows["start"] - rows["zero"])


def cohort_in_pandas(copy, units):
    def having(table, is_found, key):
        found = units["stay"].isin(table["stay"][is_found])
        return stays[key].isin(units[key][found])

    diagnosis, history, treatment = (
        read(copy, t) for t in ("diagnosis", "pastHistory", "treatment")
    )
    stays = units[units["stay"] == units["first"]].copy()
    stays["age"] = pd.to_numeric(stays["age"].replace("> 89", "90"))
    text = diagnosis["diagnosisstring"].str
    chronic = ["renal failure - hemodialysis", "renal failure - peritoneal dialysis"]
    is_chronic = treatment["treatmentstring"].str.endswith("dialysis|for chronic renal failure")
    rules = [
        stays["age"].notna(),
        stays["age"] >= 18,
        having(diagnosis, text.contains("acute renal failure"), "first"),
        ~having(diagnosis, text.contains("end stage renal disease"), "first"),
        ~having(diagnosis, text.startswith("burns/trauma|burns|"), "first"),
        ~having(history, history["pasthistoryvalue"].isin(chronic), "admission")
        & ~having(treatment, is_chronic, "admission"),
    ]
    passed = np.logical_and.accumulate(rules)
    return stays[passed[-1]].set_index("stay").sort_index(), passed.sum(axis=1).tolist()


def curves_in_pandas(copy, units):
    lab = read(copy, "lab").query("labname == 'creatinine'").dropna(subset="labresult")
    latest = lab.groupby(["stay", "labresultoffset"])["labresultrevisedoffset"].transform("max")
    lab = by_stay(units, lab[lab["labresultrevisedoffset"] == latest], "labresultoffset")
    lab = lab.query("0 <= minute <= 168 * 60 and 0 < labresult <= 150")
    means = lab.groupby(["first", "minute"])["labresult"].mean().round(4)
    return {stay: curve.droplevel(0) for stay, curve in means.groupby(level=0)}


def urine_stages_in_pandas(cells, cohort, units):
    cells = cells[cells["cellpath"].str.contains("Output (ml)", regex=False)]
    cells = cells[cells["minute"] + cells["zero"] <= cells["end"]]
    is_void = cells["celllabel"].isin(NO_VOLUMES)
    is_volume = cells["celllabel"].str.contains("(?i)urin|foley|cath|void|nephro") & ~is_void
    cells = cells.assign(ml=cells["cellvaluenumeric"].where(is_volume))
    cells = cells[is_volume | (is_void & (cells["cellvaluenumeric"] != 0))]
    weights = units[units["admissionweight"].between(30, 300)].groupby("first")["admissionweight"]
    for stay in cohort.index:
        if stay not in weights.groups:
            yield -1
            continue
        own = weights.get_group(stay)
        median = own.quantile(interpolation="lower")
        kg = own[abs(own - median) <= median / 5].iloc[0]
        yield urine_stage(
            cells[cells["first"] == stay].groupby("minute")["ml"].sum(skipna=False), kg
        )


def creatinine_stage(curve):
    if curve is None or curve.index[0] > 48 * 60:
        return -1
    ratio = Fraction(str(curve.max())) / Fraction(str(curve.iloc[0]))
    return 3 if curve.loc[: 48 * 60].max() >= 4 else sum(ratio >= r for r in (1.5, 2, 3))


def urine_stage(entries, kg):
    """Minute by minute. An unmeasured void is NaN."""
    flow = np.full(168 * 60, np.nan)
    for start, end, ml in zip([0, *entries.index], entries.index, entries, strict=False):
        flow[start:end] = ml / (end - start) if end - start <= 720 else np.nan
    stages = [-1]
    for end in entries.index:
        for hours, rate, stage in ((6, 0.5, 1), (12, 0.5, 2), (24, 0.3, 3), (12, 1e-8, 3)):
            if end >= 60 * hours and not np.isnan(ml := flow[end - 60 * hours : end].sum()):
                stages.append(stage if ml / kg / hours < rate - 1e-9 else 0)
    return max(stages)


def test_cohort_stages_and_outcomes(copy):
    found = stage_copy(copy, source=EICU, staging=KDIGO)
    stays, units = found.stays, units_in_pandas(copy)
    (cohort, remaining), curves = cohort_in_pandas(copy, units), curves_in_pandas(copy, units)
    assert [rule["stays"] for rule in found.cohort_counts["attrition"]][-6:] == remaining
    assert stays.index.tolist() == cohort.index.tolist()
    assert stays["subject_id"].tolist() == cohort["uniquepid"].tolist()
    assert stays["age"].tolist() == cohort["age"].tolist()
    assert stays["n_obs"].tolist() == [len(curves.get(stay, [])) for stay in cohort.index]
    by_creatinine = [creatinine_stage(curves.get(stay)) for stay in cohort.index]
    assert stays["stage_creatinine"].fillna(-1).tolist() == by_creatinine

    cells = by_stay(units, read(copy, "intakeOutput"), "intakeoutputoffset")
    cells = cells[cells["first"].isin(cohort.index) & cells["minute"].between(0, 168 * 60)]
    by_urine = list(urine_stages_in_pandas(cells[cells["minute"] > 0], cohort, units))
    assert stays["stage_urine"].fillna(-1).tolist() == by_urine

    treatment = read(copy, "treatment")
    reports = cohort.index.isin(units["first"][units["stay"].isin(treatment["stay"])])
    kinds = ("renal|dialysis|hemodialysis", "renal|dialysis|C V V H")
    sessions = treatment[treatment["treatmentstring"].str.startswith(kinds)]
    sessions = by_stay(units, sessions, "treatmentoffset").query("0 <= minute <= 168 * 60")
    is_moved = cells["cellpath"].str.contains(r"Dialysis \(ml\)|Hemodialysis|Hemofiltration")
    moved = cells[is_moved & (cells["cellvaluenumeric"] != 0)]
    dialysed = cohort.index.isin([*sessions["first"], *moved["first"]])
    by_dialysis = np.where(reports | dialysed, 3 * dialysed, -1)
    assert stays["stage_dialysis"].fillna(-1).tolist() == by_dialysis.tolist()
    assert set(by_dialysis) == {-1, 0, 3}
    assert set(by_urine) >= {-1, 0, 1, 2}

    statuses = units.groupby("admission")["hospitaldischargestatus"].last()
    died = cohort["admission"].map(statuses).map({"Expired": 1, "Alive": 0})
    if "unitdischargestatus" in units:
        in_unit = units["admission"][units["unitdischargestatus"] == "Expired"]
        died[cohort["admission"].isin(in_unit)] = 1
    np.testing.assert_array_equal(stays["died_in_hospital"].astype(float), died)
    minutes = units.groupby("first")["end"].max()[cohort.index] - cohort["start"]
    np.testing.assert_allclose(stays["icu_days"], minutes / 1440)
    if found.copy["synthetic"]:
        assert found.copy["cautions"] == []
    else:  # this copy of the demo has labs for 169 stays only
        assert found.copy["label"] == "eICU demo 2.0.1"
        assert [caution[:27] for caution in found.copy["cautions"]] == [
            "lab has nothing to use for "
        ]


def test_the_rules_are_settings(synthetic):
    usual = stage_copy(synthetic, source=EICU).stays
    changed = stage_copy(
        synthetic,
        source=EICU,
        cohort={"age_over_89": 95, "match": "code"},
        staging={"latest_revision": False},
    ).stays
    assert changed.index.equals(usual.index)
    assert changed["age"].equals(usual["age"].replace(90, 95))
    assert (changed["peak_creatinine"] > 2 * usual["peak_creatinine"]).any()


def test_offsets_in_another_unit_and_lost_ages_are_flagged(synthetic, tmp_path):
    copy = shutil.copytree(synthetic, tmp_path / "copy")
    for table, column, change in (
        ("lab", "labresultoffset", lambda offset: offset // 60),
        ("patient", "age", lambda age: pd.to_numeric(age, errors="coerce")),
    ):
        rows = pd.read_csv(copy / f"{table}.csv.gz")
        (copy / f"{table}.csv.gz").unlink()
        rows.assign(**{column: change(rows[column])}).to_parquet(copy / f"{table}.parquet")
    ages, offsets = stage_copy(copy, source=EICU).copy["cautions"]
    assert "'> 89' may have been lost" in ages
    assert "labresultoffset are implausible" in offsets
