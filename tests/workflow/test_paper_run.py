"""Classes with mimic-code's covariates in one database, validated in another."""

import duckdb
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from support.runs import run

from psimf.core.errors import InputError
from psimf.pipeline.covariate_files import find_covariate_files
from psimf.sources.eicu.synthetic import write_synthetic_eicu
from psimf.sources.mimic.synthetic import write_synthetic_copy

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("paper run")]
CHARLSON = "charlson_comorbidity_index"
OUTCOMES = {"covariates": ["age", "sofa", CHARLSON], "subgroups": ["sex"], "reference": 2}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("paper"), np.random.default_rng(0)
    write_synthetic_copy(folder / "mimic", 3000, 0, labs=60_000, vitals=False)
    write_synthetic_eicu(folder / "eicu", 3000, 0)
    stays = pd.read_csv(folder / "mimic/icu/icustays.csv.gz")[["subject_id", "hadm_id", "stay_id"]]
    sofa = stays.assign(sofa=rng.integers(0, 20, len(stays)), renal=1).iloc[100:]
    with duckdb.connect(folder / "derived.db") as database:
        database.execute("CREATE SCHEMA mimiciv_derived")
        database.from_df(sofa).create("mimiciv_derived.first_day_sofa")
    admissions = stays[["subject_id", "hadm_id"]].drop_duplicates()
    admissions[CHARLSON] = rng.integers(0, 14, len(admissions))
    admissions[CHARLSON] = (admissions[CHARLSON] / 2).mask(admissions["hadm_id"] % 50 == 0)
    admissions.to_csv(folder / "charlson.csv", index=False, sep=";", decimal=",", na_rep="NA")
    ids = pd.read_csv(folder / "eicu/patient.csv.gz")["patientunitstayid"].to_frame("stay_id")
    scores = {name: rng.integers(0, 14, len(ids)) for name in ("SOFA", CHARLSON)}
    ids.assign(**scores).to_parquet(folder / "scores.parquet")
    sofa.merge(admissions).to_csv(folder / "expected.csv", index=False)
    return folder


def settings(folder):
    tables = [{"file": str(folder / "derived.db"), "table": "first_day_sofa"}]
    files = {
        "mimic": [*tables, str(folder / "charlson.csv")],
        "eicu": str(folder / "scores.parquet"),
    }
    return {
        **{name: str(folder / name) for name in ("mimic", "eicu")},
        "combinations": ["all"],
        "sensitivity": {},
        "classes": {"fit": 2, "scale": "log", "n_starts": 3, "noise": "by_class"},
        "covariates": {"file": files},
        "outcomes": OUTCOMES,
    }


@pytest.fixture(scope="module")
def results(folder):
    run(folder / "run", "results/report.html", settings=settings(folder))
    return folder / "run/results"


def test_the_ratios_are_adjusted_for_the_files_columns(folder, results):
    main = results / "restricted/analyses/main"
    stays = pd.read_parquet(main / "stays.parquet").merge(pd.read_parquet(main / "classes.parquet"))
    stays = stays.merge(pd.read_csv(folder / "expected.csv"))
    stays = stays[(stays["hospital_days"] > 7) & ~(stays["death_day"] <= 7)]
    stays = stays.assign(died=stays["died_in_hospital"].astype(int), first=stays["class"] == "1")
    fit = smf.logit(f"died ~ first + age + sofa + {CHARLSON}", stays).fit(disp=0)
    rows = pd.read_csv(results / "restricted/outcomes.csv")
    row = rows.query("grouping == 'fitted' and outcome == 'hospital_death'").iloc[1]
    assert row["group"] == "1" and "unknown covariate" in row["note"]
    assert row["ratio_adjusted"] == pytest.approx(np.exp(fit.params["first[T.True]"]), rel=1e-4)
    assert {"sofa", "sofa_smd"} <= set(pd.read_csv(results / "class_characteristics.csv"))
    assert set(pd.read_csv(results / "subgroups.csv")["level"]) == {"female", "male"}


def test_the_second_source_validates_the_classes_and_what_it_can_of_the_outcomes(results):
    rows = pd.read_csv(results / "validation.csv", index_col="grouping")
    assert rows.loc[["fitted", "score_1"], "agreement"].min() > 0.5
    assert rows.loc["fitted", "twin_lower"] < rows.loc["fitted", "twin_upper"]
    models = pd.read_csv(results / "validation_prediction.csv", index_col="outcome")
    assert set(models.loc["death_1_year", "note"]) == {"This cohort lacks that outcome."}
    assert models.loc["hospital_death", "auc"].between(0.3, 0.9).all()
    page = (results / "report.html").read_text()
    assert "those refitted in the validation cohort" in page and "GRoLTS" in page
    assert not any("derived.db" in path.read_text() for path in results.glob("*.*"))


def test_a_changed_file_renews_the_ratios_and_nothing_slow(folder, results):
    before, labels = pd.read_csv(results / "outcomes.csv"), results / "restricted/analyses/main"
    fitted = (labels / "subtypes/all.parquet").stat().st_mtime_ns
    table = pd.read_csv(folder / "charlson.csv", sep=";", decimal=",")
    table.assign(**{CHARLSON: table[CHARLSON][::-1].to_numpy()}).to_csv(folder / "charlson.csv")
    run(results.parent, "results/outcomes.csv", settings=settings(folder))
    after = pd.read_csv(results / "outcomes.csv")
    assert after["ratio_unadjusted"].equals(before["ratio_unadjusted"])
    assert not after["ratio_adjusted"].equals(before["ratio_adjusted"])
    assert (labels / "subtypes/all.parquet").stat().st_mtime_ns == fitted


@pytest.mark.parametrize(
    ("headers", "source", "message"),
    [
        ([], "mimic", "sofa is none of .* 0 do"),
        (["stay_id,sofa", "hadm_id,sofa"], "mimic", "2 do"),
        (["subject_id,sofa"], "mimic", "needs the column stay_id or hadm_id"),
        (["hadm_id,sofa"], "eicu", "needs the column stay_id, and"),
        (["stay_id,sapsii"], "mimic", "one that outcomes.covariates"),
    ],
)
def test_faults_of_the_files_stop_the_run_before_it_starts(headers, source, message, tmp_path):
    paths = [tmp_path / f"{number}.csv" for number in range(len(headers))]
    for path, header in zip(paths, headers, strict=True):
        path.write_text(f"{header}\n1,2\n")
    with pytest.raises(InputError, match=message):
        find_covariate_files([*map(str, paths)], {"covariates": ["sofa"], "subgroups": []}, source)
