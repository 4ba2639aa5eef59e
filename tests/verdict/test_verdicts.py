"""One cohort of each kind. The rates over many are the simulation study's."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score
from support.cohorts import cohort_table

from psimf import Subtypes
from psimf.simulation.cohorts import COHORTS, Draw
from psimf.simulation.random_continua import RANDOM
from psimf.verdict import cuts
from psimf.verdict.bends import margin_for_bend
from psimf.verdict.checks import frozen_test
from psimf.verdict.fitting import fit_verdict
from psimf.verdict.scores import Sample, fit_scorer
from psimf.verdict.settings import VerdictSettings
from psimf.verdict.windows import Windows


@pytest.mark.parametrize("name", [name for name in COHORTS if "3 SD" not in name])
def test_the_number_of_subtypes_and_the_labels_of_new_subjects(name):
    model = Subtypes(time_range=(0, 1), max_subtypes=12).fit(cohort_table(name, 1000)[0])
    assert model.n_subtypes_ == COHORTS[name].subtypes
    assert (model.verdict_ in ("overlapping", "separate")) == (model.n_subtypes_ > 1)
    assert list(model.pvalues_.values()) == sorted(model.pvalues_.values())
    if model.n_subtypes_ > 1:
        new, truth = cohort_table(name, 1000, seed=1)
        assert adjusted_rand_score(truth, model.predict(new)) > 0.8
    if "a line" in name or name.startswith("Two groups"):
        assert model.separation_ == pytest.approx(int(name[-4]), rel=0.1)


def test_it_is_the_allowance_for_bends_that_saves_a_horseshoe(monkeypatch):
    frame = cohort_table("Peak time, widely", 1000)[0]
    summary = Subtypes().fit(frame).summary()
    assert summary["is_bent"] and summary["depth"] < summary["bend_depth"] <= 0.9
    monkeypatch.setattr(cuts, "margin_for_bend", lambda *_: 1)
    assert Subtypes().fit(frame).verdict_ == "separate"


@settings(max_examples=20)
@given(st.integers(0, 999), st.floats(0.02, 0.4), st.integers(300, 2000))
def test_the_allowance_is_0_between_straight_groups_and_limited_in_a_ring(seed, thickness, n):
    rng, windows = np.random.default_rng(seed), Windows(0, 1, 0.5)
    angles, cloud = rng.uniform(0, 2 * np.pi, n), thickness * rng.standard_normal((n, 2))

    def margin(points):
        sample = Sample(points, np.ones(2), points, np.zeros(0, int), np.arange(n))
        return margin_for_bend(sample, np.array([1.0, 0]), windows)

    ring = np.column_stack([np.cos(angles), np.sin(angles)]) + cloud
    left, middle, right = windows.count(ring[:, 0])
    assert 0.0999 < margin(ring) < middle / np.sqrt(left * right)
    assert margin(np.outer(np.sign(np.cos(angles)), [1, 0.5]) + cloud) == 1


def test_random_continua_are_one_and_the_same_paths_with_a_gap_are_two():
    """At the study's rates of 3% and 95%, either bound would fail under once in a hundred."""
    found = {
        name: sum(
            len(fit_verdict(cohort.draw(400, rng)[0], VerdictSettings()).model.groups) > 1
            for rng in np.random.default_rng(0).spawn(15)
        )
        for name, cohort in RANDOM.items()
    }
    assert found["Random continuum"] <= 2 and found["Random path with a gap"] >= 12


def test_a_bend_shows_even_in_components_that_are_not_kept():
    assert Subtypes(n_components=1).fit(cohort_table("Peak time, widely", 1000)[0]).n_subtypes_ == 1


def test_other_features_do_not_hide_a_bend():
    rng = np.random.default_rng([80, 6])
    parts = [COHORTS[name].draw(3000, rng)[0] for name in ("Change point", "Gaussian", "Gaussian")]
    frame = pd.concat(
        pd.DataFrame(
            dict(subject=c.subject_of_value, time=c.times, value=c.values, feature=f"f{k}")
        )
        for k, c in enumerate(parts)
    )
    assert Subtypes(n_components=8, random_state=6).fit(frame).n_subtypes_ == 1
    assert Subtypes(random_state=6).fit(frame).verdict_ == "continuum"


def test_an_early_and_a_late_group_are_found_despite_that_allowance():
    draw = Draw(600, np.random.default_rng(0))
    is_late = np.arange(600)[:, None] % 2
    values = draw.around(4 * draw.bump(0.25 + 0.5 * is_late + draw.normal(0, 0.04)))
    columns = {
        "subject": np.arange(600).repeat(16),
        "time": draw.t.ravel(),
        "value": values.ravel(),
    }
    model = Subtypes().fit(pd.DataFrame(columns).dropna())
    assert adjusted_rand_score(is_late[:, 0], model.labels_) > 0.98


def test_standardised_scores_are_standard_normal_whatever_the_visits():
    curves, _ = COHORTS["3 staggered visits"].draw(6000, np.random.default_rng(0))
    scores = fit_scorer(curves, VerdictSettings(scale="raw", n_splines=4, n_components=3)).scores(
        curves
    )
    assert scores.means.var(axis=0).min() < 0.5
    points = scores.standardised(np.random.default_rng(0))
    for part in np.array_split(points[np.argsort(curves.times[::3])], 3):
        np.testing.assert_allclose(np.cov(part.T), np.eye(3), atol=0.15)


def test_copies_of_a_patient_add_no_evidence_and_never_straddle_a_split(monkeypatch):
    frame = cohort_table("Uniform level", 60)[0]
    copies = pd.concat(
        frame.assign(patient=frame["subject"], subject=frame["subject"] * 20 + k) for k in range(20)
    )
    used, run_split_test = [], cuts.run_split_test

    def recorded(sample, probe, rows, *rest):
        used.append(sorted(sample.patients[rows]))
        return run_split_test(sample, probe, rows, *rest)

    monkeypatch.setattr(cuts, "run_split_test", recorded)
    model = Subtypes(patient="patient").fit(copies)
    assert (model.n_subtypes_, model.summary()["n_patients"], len(model.labels_)) == (1, 60, 1200)
    assert len(used) >= 5 and used == [list(range(60))] * len(used)


def test_a_split_in_one_feature_is_found_and_those_without_it_stay_in():
    (first, truth), (second, _) = (
        cohort_table("Two groups, 6 SD", 500),
        cohort_table("Log-normal", 500, 1),
    )
    frame = pd.concat(
        [first.query("subject >= 50").assign(feature="a"), second.assign(feature="b")]
    )
    model = Subtypes().fit(frame)
    assert (model.verdict_, model.summary()["scales"]) == ("separate", ["raw", "log"])
    assert adjusted_rand_score(truth[50:], model.labels_[50:]) > 0.95
    assert np.abs(model.probabilities_[:50] - 0.5).max() < 0.3


def test_probabilities_are_calibrated_on_a_short_follow_up():
    model = Subtypes(time_range=(0, 1)).fit(cohort_table("4 SD in shape", 2000)[0])
    new, truth = cohort_table("4 SD in shape", 6000, seed=1)
    probabilities = model.predict_proba(new.query("time < 0.35"))[2]
    bins = pd.cut(probabilities, [0, 0.1, 0.3, 0.6, 1], include_lowest=True)
    observed = pd.Series(truth)[probabilities.index].groupby(bins).mean()
    np.testing.assert_allclose(probabilities.groupby(bins).mean(), observed, atol=0.06)


def test_the_bands_cover_the_true_mean_curves():
    tables = [
        Subtypes().fit(cohort_table("Two groups, 6 SD", 200, k)[0]).mean_curves() for k in range(8)
    ]
    table = pd.concat(tables)
    base = 10 + 2 * np.exp(-(((table["time"] - 0.4) / 0.15) ** 2) / 2)
    truth = base + 6 * (table["mean"] > base + 3)
    assert truth.between(table["lower"], table["upper"]).mean() > 0.88
    assert (table["upper"] - table["lower"]).median() == pytest.approx(3.92 * 1.2 / 10, rel=0.25)


@pytest.mark.parametrize(
    ("learned", "other", "is_there"),
    [
        ("Two groups, 4 SD", "Two groups, 4 SD", True),
        ("Two groups, 4 SD", "Uniform level", False),
        ("Peak time, widely", "Peak time, widely", False),
    ],
)
def test_a_frozen_gap_turns_up_only_where_there_is_one(learned, other, is_there):
    model = Subtypes(time_range=(0, 1)).fit(cohort_table(learned, 600)[0])._model
    curves, _ = COHORTS[other].draw(1000, np.random.default_rng(1))
    assert (frozen_test(model, curves).p_log_concave <= 0.05) == is_there


def test_the_detectable_separation_agrees_with_the_studys_power():
    """At 200 subjects, the study finds 3 SD in well under four cohorts of five, and 6 SD in all."""
    assert 3 < Subtypes().fit(cohort_table("Gaussian", 200)[0]).detectable_separation() < 5


def test_real_creatinine_is_a_continuum(reference):
    labs = pd.read_csv(reference / "data" / "challenge-2012" / "set-a-labs.csv")
    frame = labs[labs["feature"].str.lower() == "creatinine"]
    frame = frame[frame.groupby("subject")["value"].transform("size") >= 5]
    assert {Subtypes(random_state=seed).fit(frame).verdict_ for seed in range(3)} == {"continuum"}


def test_groups_that_no_straight_cut_divides_are_saved_shown_and_replicated(tmp_path):
    name = "Narrow or wide peak, at any time"
    model = Subtypes().fit(cohort_table(name, 1000)[0])
    model.save(tmp_path / "model.json")
    loaded, (new, truth) = Subtypes.load(tmp_path / "model.json"), cohort_table(name, 1000, 1)
    assert adjusted_rand_score(truth, loaded.predict(new)) > 0.98
    evidence = model._fit.evidence
    left, middle, right = (np.histogram(evidence.positions, e)[0].item() for e in evidence.windows)
    assert len(evidence.positions) < 400, "only those in the tube"
    assert middle < min(left, right) / 4
    curves, _ = COHORTS[name].draw(1000, np.random.default_rng(2))
    assert frozen_test(loaded._model, curves).p_unimodal < 0.001


@pytest.mark.parametrize(
    ("name", "counts"),
    [("PAP.adh", [3]), ("latrendData", [3]), ("phoneme", [4, 5]), ("PAP.adh1y", [4, 5, 6, 7])]
    + [(name, [1]) for name in ("ohio", "respiratory", "toronto1", "paquid")],
)
def test_public_sets(reference, name, counts):
    frame = pd.read_csv(reference / "data" / "trajectories" / f"{name}.csv.gz")
    assert Subtypes().fit(frame).n_subtypes_ in counts
