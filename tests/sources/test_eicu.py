"""eICU's rules, against a separate calculation in pandas."""

import shutil
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from support.copies import stage_copy

from psimf.cli import main
from psimf.sources.registry import SOURCES

EICU = SOURCES["eicu"]
KDIGO = {"criteria": ["creatinine", "urine", "dialysis"]}
NO_VOLUMES = ["Urine Count", "Urine Occurrence", "Mixed Urine/Stool Volume", "unmeasured voids"]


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


def read(copy, table):
    return pd.read_csv(copy / f"{table}.csv.gz").rename(columns={"patientunitstayid": "stay"})


def cohort_in_pandas(copy):
    patient, diagnosis, history = (read(copy, t) for t in ("patient", "diagnosis", "pastHistory"))
    patient["age"] = pd.to_numeric(patient["age"].replace("> 89", "90"))
    text = diagnosis["diagnosisstring"].str
    chronic = ["renal failure - hemodialysis", "renal failure - peritoneal dialysis"]
    rules = [
        patient["age"].notna(),
        patient["age"] >= 18,
        patient["stay"].isin(diagnosis["stay"][text.contains("acute renal failure")]),
        ~patient["stay"].isin(diagnosis["stay"][text.contains("end stage renal disease")]),
        ~patient["stay"].isin(diagnosis["stay"][text.startswith("burns/trauma|burns|")]),
        ~patient["stay"].isin(history["stay"][history["pasthistoryvalue"].isin(chronic)]),
    ]
    passed = np.logical_and.accumulate(rules)
    return patient[passed[-1]].set_index("stay").sort_index(), passed.sum(axis=1).tolist()


def curves_in_pandas(copy):
    lab = read(copy, "lab").query("labname == 'creatinine'").dropna(subset="labresult")
    latest = lab.groupby(["stay", "labresultoffset"])["labresultrevisedoffset"].transform("max")
    lab = lab[lab["labresultrevisedoffset"] == latest]
    lab = lab.query("0 <= labresultoffset <= 168 * 60 and 0 < labresult <= 150")
    means = lab.groupby(["stay", "labresultoffset"])["labresult"].mean().round(4)
    return {stay: curve.droplevel(0) for stay, curve in means.groupby(level=0)}


def creatinine_stage(curve):
    if curve is None or curve.index[0] > 48 * 60:
        return -1
    ratio = Fraction(str(curve.max())) / Fraction(str(curve.iloc[0]))
    return 3 if curve.loc[: 48 * 60].max() >= 4 else sum(ratio >= r for r in (1.5, 2, 3))


def urine_stage(entries, kg):
    """Minute by minute."""
    if entries is None or not 30 <= kg <= 300:
        return -1
    flow = np.full(entries.index[-1], np.nan)
    for start, end, ml in zip([0, *entries.index], entries.index, entries, strict=False):
        flow[start:end] = max(ml, 0) / (end - start) if end - start <= 720 else np.nan
    stages = [-1]
    for end in entries.index:
        for hours, rate, stage in ((6, 0.5, 1), (12, 0.5, 2), (24, 0.3, 3), (12, 1e-8, 3)):
            if end >= 60 * hours and not np.isnan(ml := flow[end - 60 * hours : end].sum()):
                stages.append(stage if ml / kg / hours < rate - 1e-9 else 0)
    return max(stages)


def test_cohort_stages_and_outcomes(copy):
    found = stage_copy(copy, source=EICU, staging=KDIGO)
    stays, (cohort, remaining), curves = found.stays, cohort_in_pandas(copy), curves_in_pandas(copy)
    assert [rule["stays"] for rule in found.cohort_counts["attrition"]][-6:] == remaining
    assert stays.index.tolist() == cohort.index.tolist()
    assert stays["subject_id"].tolist() == cohort["uniquepid"].tolist()
    assert stays["age"].tolist() == cohort["age"].tolist()
    assert stays["n_obs"].tolist() == [len(curves.get(stay, [])) for stay in cohort.index]
    by_creatinine = [creatinine_stage(curves.get(stay)) for stay in cohort.index]
    assert stays["stage_creatinine"].fillna(-1).tolist() == by_creatinine

    cells = read(copy, "intakeOutput").query("0 < intakeoutputoffset <= 168 * 60")
    cells = cells[cells["cellpath"].str.contains("Output (ml)", regex=False)]
    label = cells["celllabel"]
    cells = cells[label.str.contains("(?i)urin|foley|cath|void|nephro") & ~label.isin(NO_VOLUMES)]
    urine = cells.groupby(["stay", "intakeoutputoffset"])["cellvaluenumeric"].sum()
    urine = {stay: entries.droplevel(0) for stay, entries in urine.groupby(level=0)}
    by_urine = [urine_stage(urine.get(stay), kg) for stay, kg in cohort["admissionweight"].items()]
    assert stays["stage_urine"].fillna(-1).tolist() == by_urine

    treatment, patient = read(copy, "treatment"), read(copy, "patient")
    reports = cohort["hospitalid"].isin(
        patient["hospitalid"][patient["stay"].isin(treatment["stay"])]
    )
    kinds = ("renal|dialysis|hemodialysis", "renal|dialysis|C V V H")
    sessions = treatment[treatment["treatmentstring"].str.startswith(kinds)]
    dialysed = cohort.index.isin(sessions.query("0 <= treatmentoffset <= 168 * 60")["stay"])
    by_dialysis = np.where(reports, 3 * dialysed, -1)
    assert stays["stage_dialysis"].fillna(-1).tolist() == by_dialysis.tolist()
    assert set(by_dialysis) == {-1, 0, 3}
    assert set(by_urine) >= {-1, 0, 1, 2}

    died = cohort["hospitaldischargestatus"].map({"Expired": 1, "Alive": 0})
    np.testing.assert_array_equal(stays["died_in_hospital"].astype(float), died)
    np.testing.assert_allclose(stays["icu_days"], cohort["unitdischargeoffset"] / 1440)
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
