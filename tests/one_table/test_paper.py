"""What a paper on classes needs, in two made-up cohorts whose truth is known."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit
from sklearn.metrics import adjusted_rand_score, roc_auc_score
from support.browser import seen_in_browser

import psimf
from psimf.cli import main
from psimf.core.privacy import masked_counts

pytestmark = [
    pytest.mark.xdist_group("paper"),
    pytest.mark.filterwarnings("ignore::psimf.PsimfWarning"),
]
ODD = "site & <b>$x_1"
OPTIONS = {"outcome": "died", "covariates": ["age", ODD], "subgroups": "treated", "n_starts": 4}


def cohort(n, seed, shift=0.0):
    """One population. Death follows the level and age, and treatment helps only at high levels."""
    rng, ids = np.random.default_rng(seed), 8_100_000 + 10_000 * seed + np.arange(n)
    level, slope = rng.normal(0, 1, (n, 1)), rng.normal(0, 0.5, (n, 1))
    times = np.sort(rng.uniform(0, 8, (n, 5))).round(2)
    times[0, 0], times[0, -1] = 0, 8
    values = (10 + level + slope * (times / 4 - 1) + rng.normal(0, 0.3, times.shape)).round(2)
    visits = pd.DataFrame(
        {"subject": ids.repeat(5), "time": times.ravel(), "value": values.ravel()}
    )
    age, treated = rng.normal(60, 12, n).round(), rng.random(n) < 0.5
    odds = level[:, 0] * np.where(treated, 0.1, 1.5) + (age - 60) / 15 - 0.5 + shift
    people = pd.DataFrame({"subject": ids, "died": rng.random(n) < expit(odds), "treated": treated})
    people["age"] = np.where(np.arange(n) < 30, np.nan, age)
    people[ODD] = np.where(np.arange(n) >= n - 2, "RARESITE", rng.choice(["a", "b"], n))
    return visits, people


FIRST, SECOND = cohort(700, 1), cohort(600, 2, shift=1)


@pytest.fixture(scope="module")
def results():
    second = {"validate": SECOND[0], "validate_subjects": SECOND[1]}
    return psimf.analyse(*FIRST, classes=3, **second, **OPTIONS)


@pytest.fixture(scope="module")
def tables(results):
    return results.tables


@pytest.fixture(scope="module")
def saved(results, tmp_path_factory):
    results.save(folder := tmp_path_factory.mktemp("paper"))
    return folder


@pytest.fixture(scope="module")
def people(results):
    table = FIRST[1].set_index("subject").join(results.labels["class"].rename("k"))
    return table.rename(columns={ODD: "site"}).astype({"died": int})


def test_the_groups_are_described_with_missing_counts_and_differences(tables, people):
    rows = tables["class_characteristics"].query("grouping == 'fitted'")
    ages = people.groupby("k")["age"]
    assert rows["age_missing"].tolist() == masked_counts(ages.size() - ages.count())
    pooled = np.sqrt((ages.var() + ages.var()[1]) / 2)
    assert rows["age_smd"].tolist() == ((ages.mean() - ages.mean()[1]) / pooled).round(2).tolist()
    thirds = tables["score_characteristics"].query("grouping == 'score_1'")
    assert thirds["third"].tolist() == ["low", "middle", "high"]


def test_ratios_within_subgroups_and_their_interaction(tables, people):
    rows = tables["subgroups"].query("grouping == 'fitted'")
    fit = smf.logit("died ~ C(k) + age + site", people.query("treated")).fit(disp=0, maxiter=99)
    within = rows.query("compares == 'groups' and level == '1'")["ratio"]
    np.testing.assert_allclose(within, np.exp(fit.params.filter(like="C(k)")), rtol=1e-3)
    assert rows["p_interaction"].iloc[0] < 0.001
    by_third = tables["subgroups"].query("grouping == 'score_1' and compares == 'levels'")
    assert by_third["lower"].iloc[0] > 1 > by_third["upper"].iloc[-1]


def test_the_spline_follows_the_risk_and_passes_one_at_the_median(tables):
    spline = tables["splines"].query("grouping == 'score_1'")
    assert spline["upper"].iloc[0] < 1 < spline["lower"].iloc[-1]
    assert np.interp(0, spline["score_in_sd"], spline["ratio"]) == pytest.approx(1, abs=0.1)


def test_the_added_value_is_that_of_plain_predictors(results, tables, people):
    aucs, known = tables["added_value"].set_index("added")["auc"], people.dropna()
    assert aucs["nothing"] == pytest.approx(roc_auc_score(known["died"], known["age"]), abs=0.02)
    last = FIRST[0].groupby("subject")["value"].last()
    fit = smf.logit("died ~ age + last", known.assign(last=last)).fit(disp=0)
    expected = roc_auc_score(known["died"], fit.predict())
    assert aucs["the last value"] == pytest.approx(expected, abs=0.02)
    assert f"{aucs['the last value']:.2f} with the last value" in results.sentence


def test_early_agreement_counts_the_unmeasured(results, tables):
    early = tables["early"].query("grouping == 'fitted'").set_index("time")
    first = FIRST[0].groupby("subject")["time"].min()
    assert early.loc[1, "not_yet_measured"] == (first > 1).sum()
    model = psimf.LatentClasses(3, scale="auto", n_starts=4).fit(FIRST[0])
    said = model.predict(FIRST[0].query("time <= 2"))
    same = said == results.labels["class"][said.index]
    assert early.loc[2, "agreement"] == pytest.approx(same.mean(), abs=0.03)
    assert early.loc[2, "agreement_of_all"] == pytest.approx(same.sum() / len(first), abs=0.03)
    assert early.loc[1, "agreement"] < 0.9 < early.loc[8, "agreement"]


def test_frozen_classes_are_compared_with_refitted_ones_and_with_twins(results, tables):
    settings = {"scale": "auto", "n_starts": 4, "time_range": (0, 8)}
    frozen, refitted = (psimf.LatentClasses(3, **settings).fit(x[0]) for x in (FIRST, SECOND))
    row = tables["validation"].set_index("grouping").loc["fitted"]
    expected = adjusted_rand_score(frozen.predict(SECOND[0]), refitted.labels_)
    assert row["agreement"] == pytest.approx(expected, abs=0.01)
    assert 0.3 < row["twin_lower"] < row["agreement"] < row["twin_upper"] <= 1
    assert "this agreement is no evidence of subtypes" in results.sentence
    assert set(tables["validation_curves"]["cohort"]) == {"first", "refitted"}


def test_frozen_outcome_models_show_the_higher_risk_there(tables, people):
    row = tables["validation_prediction"].set_index("added").loc["nothing"]
    fit = smf.logit("died ~ age + site", people).fit(disp=0, maxiter=99)
    there = SECOND[1].rename(columns={ODD: "site"}).dropna().query("site != 'RARESITE'")
    predicted = fit.predict(there)
    assert row["auc"] == pytest.approx(roc_auc_score(there["died"], predicted), abs=0.005)
    assert row["observed_to_expected"] == pytest.approx(there["died"].sum() / predicted.sum(), 0.01)
    assert row["observed_to_expected_lower"] > 1.2 and row["unknown_covariates"] == 32


def test_another_site_needs_only_the_model(tables, saved, tmp_path, capsys):
    for name, table in zip(("visits.csv", "people.csv"), SECOND, strict=True):
        table.to_csv(tmp_path / name, index=False)
    words = [tmp_path / "visits.csv", "--subjects", tmp_path / "people.csv", "--outcome", "died"]
    words += ["--model", saved / "models/all.json", "--json"]
    assert main(["test", *map(str, words), "--covariates", "age", ODD]) == 0
    found = json.loads(capsys.readouterr().out)["validation"]
    for name, column in {"validation": "agreement", "validation_prediction": "auc"}.items():
        ours = tables[name][column].dropna().tolist()
        assert [row[column] for row in found[name]] == pytest.approx(ours)
    assert main(["test", *map(str, words)]) == 0
    found = json.loads(capsys.readouterr().out)["validation"]["validation_prediction"]
    assert all("lacks a term" in row["note"] for row in found)


def test_the_checklist_is_whole_and_the_models_are_compared(tables):
    assert len(tables["grolts"]) == 21 and not tables["grolts"].isna().any(axis=None)
    models = tables["class_alternatives"]
    assert set(models["random"]) == {"none", "intercept", "line", "quadratic"}
    assert models.loc[models["bic"].idxmin(), "model"] == "one population"
    line = models.query("random == 'line' and n_classes == 1")["log_likelihood"].item()
    mixed = smf.mixedlm("value ~ time + I(time**2)", FIRST[0], groups="subject", re_formula="~time")
    assert line == pytest.approx(mixed.fit(reml=False).llf, abs=0.05)


def test_shared_files_hold_no_subject_or_rare_word_and_keep_text_as_text(saved):
    for path in saved.rglob("*.*"):
        if path.suffix not in (".png", ".pdf") and "restricted" not in path.parts:
            assert not re.search(r"RARESITE|(?<![\w.+/])81[12]\d{4}\b", path.read_text()), path
    for name in ("report.html", "tables.html"):
        assert "site &amp; &lt;b&gt;$x_1" in (saved / name).read_text()
    assert r"site \& \textless{}b\textgreater{}\$x\_1" in (saved / "tables.tex").read_text()
    for name in ("splines", "subgroups", "early", "validation"):
        assert (saved / f"figures/{name}/all.pdf").exists()


def test_the_page_is_short_and_the_tables_compile(saved, tmp_path):
    seen = seen_in_browser((saved / "report.html").read_text(), 360, tmp_path)
    assert seen["overflow"] <= 0 and len(seen["text"].split()) < 2500
    assert not re.search(r"\b(nan|None|stays)\b", seen["text"].replace("None is", ""))
    if shutil.which("pdflatex"):
        body = rf"\begin{{document}}\input{{{saved}/tables}}\end{{document}}"
        (tmp_path / "p.tex").write_text(
            r"\documentclass{article}\usepackage{booktabs,graphicx}" + body
        )
        subprocess.run(["pdflatex", "-halt-on-error", "p.tex"], cwd=tmp_path, check=True)
        assert "Overfull" not in (tmp_path / "p.log").read_text()


def test_those_with_no_time_at_risk_are_counted_and_curves_end_at_the_landmark():
    visits, people = FIRST
    rng = np.random.default_rng(0)
    people = people.assign(end=rng.uniform(0, 30, 700).round(), status=rng.choice(3, 700))
    options = {"outcome": "status", "outcome_time": "end", "outcome_event": 2, "landmark": 4}
    results = psimf.analyse(visits, people, **options)
    seen = people[people["subject"].isin(visits.query("time <= 4")["subject"])]
    whole = results.tables["outcomes"].query("grouping == 'subtypes'").iloc[0]
    assert (whole["n"], whole["left_out"]) == (len(seen), (seen["end"] <= 4).sum())
    assert whole["events"] == len(seen.query("end > 4 and status == 2"))
    assert results.tables["subtype_curves"]["time"].max() <= 4
    curve = results.tables["survival"].query("grouping == 'subtypes'")
    at_risk = [(seen["end"] >= time).sum() for time in curve["time"][1:]]
    assert curve["at_risk"][1:].tolist() == at_risk


@pytest.mark.parametrize(
    ("name", "is_cautioned"),
    [
        ("AgeAtDeath", True),
        ("exitage", True),
        ("days_to_haemorrhage", False),
        ("years_since_age_65", False),
    ],
)
def test_only_a_time_that_is_named_as_an_age_is_cautioned(name, is_cautioned):
    visits, people = cohort(120, 3)
    people[name] = np.random.default_rng(0).uniform(1, 30, 120)
    results = psimf.analyse(visits, people, outcome="died", outcome_time=name)
    assert ("looks like an age" in str(results)) == is_cautioned


def test_a_covariate_that_acts_otherwise_in_a_subgroup_is_no_interaction_of_the_classes():
    visits, people = cohort(1500, 3)
    rng, high = np.random.default_rng(0), visits.groupby("subject")["value"].mean().to_numpy() > 10
    sofa = rng.normal(2 * high)
    died = rng.random(1500) < expit(np.where(people["treated"], 1.2, 0) * (sofa - 1))
    people = people.assign(high=high, sofa=sofa, died=died, year=rng.integers(2008, 2023, 1500))
    options = {"outcome": "died", "covariates": "sofa", "subgroups": ["treated", "year"]}
    rows = psimf.analyse(visits, people, classes="high", **options).tables["subgroups"]
    fit = smf.logit("died ~ treated * (high + sofa)", people.astype({"died": int})).fit(disp=0)
    ours = rows.query("grouping == 'given' and subgroup == 'treated'")["p_interaction"].iloc[0]
    assert ours == pytest.approx(fit.pvalues["treated[T.True]:high[T.True]"], rel=1e-3)
    assert f"up to {people['year'].median():g}" in set(rows["level"])


def followed(visits, people):
    rng, n = np.random.default_rng(0), len(people)
    return visits, people.assign(end=rng.uniform(3.9, 30, n), died=rng.random(n) < 0.5)


def test_a_model_brings_its_landmark_and_horizon_and_notices_other_codes(tmp_path):
    options = {"outcome": "died", "outcome_time": "end", "covariates": ["age", ODD]}
    psimf.analyse(*followed(*FIRST), landmark=4, horizon=20, **options).save(tmp_path)
    (visits, people), options["model"] = followed(*SECOND), tmp_path / "models/all.json"
    tables = psimf.analyse(visits, people, **options).tables
    assert set(tables["replication_outcomes"]["horizon"].dropna()) == {20}
    assert tables["validation_prediction"]["observed_to_expected"].between(0.8, 1.2).all()
    with pytest.raises(psimf.InputError, match="horizon is 20"):
        psimf.analyse(visits, people, horizon=14, **options)
    recoded = people.replace({ODD: {"b": "B"}}).assign(age=12 * people["age"])
    sentence = psimf.analyse(visits, recoded, **options).sentence
    assert "age differs widely" in sentence and re.search(r"new category: 3\d\d", sentence)


def test_no_risk_or_number_at_risk_reveals_a_few():
    options = {"outcome": "died", "outcome_time": "end", "landmark": 4}
    results = psimf.analyse(*followed(*FIRST), horizon=4.8, **options)
    thirds = results.tables["outcomes"].query("grouping == 'score_1' and group != 'per SD'")
    assert thirds["risk"].isna().all() and thirds["ratio_unadjusted"].count() == 2
    tables = psimf.analyse(*followed(*FIRST), **options).tables
    rows, curves = (tables[x].query("grouping == 'subtypes'") for x in ("outcomes", "survival"))
    assert " to " in rows["at_risk"].item() == curves["at_risk"].iloc[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcome": "status"}, "name the code of yours with outcome_event"),
        ({"outcome": "status", "outcome_event": 2}, "outcome_event needs outcome_time"),
        ({"outcome": "status", "outcome_event": 7, "outcome_time": "age"}, "never the event"),
        ({"outcome": "died", "outcome_time": "status", "landmark": 5}, "No subject has any time"),
        ({"outcome": "died", "outcome_time": "status", "landmark": 1, "horizon": 1}, "above 1"),
        ({"landmark": -1}, "above 0"),
        ({"subgroups": "age"}, "subgroups needs outcome"),
        ({"outcome": "died", "covariates": "died"}, "cannot also be a covariate"),
        ({"covariates": "typed"}, "neither numbers alone nor a few categories"),
        ({"covariates": "coded"}, "code for a missing value"),
        ({"covariates": "empty"}, "is empty"),
        ({"reference": 2}, "give or fit some"),
        ({"validate_subjects": SECOND[1]}, "validate_subjects needs validate"),
        ({"outcome": "died", "validate": SECOND[0]}, "In the validation cohort: .*'died'"),
        ({"model": "absent.json"}, "cannot be read"),
    ],
)
def test_faults_are_named(options, message):
    people = FIRST[1].assign(status=np.arange(700) % 3, coded=FIRST[1]["age"].fillna(-999))
    people["empty"] = np.nan
    people["typed"] = people["age"].astype(object).fillna("?")
    with pytest.raises(psimf.InputError, match=message):
        psimf.analyse(FIRST[0], people, **options)
