"""The verdict, its headline and the judgement of classes never contradict each other."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom
from sklearn.cluster import KMeans
from support.cohorts import cohort_table, table_of
from support.curves import frame_of

from benchmarks.blurred_classes import KINDS, blurred_classes
from psimf import LatentClasses, PsimfWarning, Subtypes
from psimf.core.formatting import quoted_p
from psimf.curves import estimation
from psimf.verdict.finding import needed_separation
from psimf.verdict.windows import Counts, p_log_concave

pytestmark = pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
GROUPED = st.sampled_from(
    [
        "Two groups, 3 SD",
        "4 SD, one a fifth",
        "Three groups, 6 SD",
        "Four in a line, 6 SD",
        "A 3% group, 10 SD",
        "Spike or plateau, at any time",
        "Two onsets, 5 SD",
    ]
)
SEEDS = st.integers(0, 999)


@settings(max_examples=25)
@given(GROUPED, st.sampled_from([250, 900]), SEEDS, st.integers(2, 6))
def test_the_judgement_starts_from_the_verdict(name, n, seed, count):
    model = Subtypes().fit(cohort_table(name, n, seed)[0])
    if model.n_subtypes_ == 1:
        return
    own = model.judge(pd.Series(model.labels_))
    assert own.groups.tolist() == list(range(1, model.n_subtypes_ + 1))
    assert ("separate" in own.sentence) == ("separate" in model.summary()["headline"])

    labels = KMeans(count, random_state=0).fit_predict(model.scores_[:, :2])
    judged = model.judge(pd.Series(labels))
    assert "one mass" not in judged.sentence
    shares = pd.crosstab(labels, model.labels_, normalize="index").max(axis=1)
    sure = pd.Series(model.probabilities_.max(axis=1) > 0.9).groupby(labels).mean()
    for label in shares.index[np.bincount(labels) >= 10]:
        is_named = f"Class {label} straddles" in judged.sentence
        assert is_named or 1 - shares[label] < 0.1 + 1 - sure[label]
        assert is_named == np.isnan(judged.groups.astype(float)[label])
        assert not is_named or shares[label] < 1
    homes = pd.Series(model.labels_).groupby(labels).agg(lambda own: own.mode()[0])
    assert (homes.groupby(judged.groups).nunique() == 1).all(), "no group spans two subtypes"


def test_separate_is_not_said_where_only_overlap_was_shown():
    """One group lies far from two others, which are brought ever closer."""
    rng, group, mixed = np.random.default_rng(0), np.arange(1200) % 6, 0
    for distance in np.arange(4.4, 3, -0.15):
        level = rng.normal(distance * (group == 0) + 20 * (group > 3))[:, None]
        model = Subtypes().fit(frame_of(rng.random((1200, 4)), rng.normal(level, 0.1, (1200, 4))))
        summary, judged = model.summary(), model.judge(pd.Series(model.labels_))
        assert ("overlap" in set(judged.pairs["finding"])) == bool(summary["n_overlaps"])
        if summary["n_overlaps"]:
            assert "3 subtypes, some overlapping" in summary["headline"]
            assert "separate" not in summary["sentence"] + judged.sentence
            mixed += 1
    assert mixed


def test_real_classes_seen_through_noise_are_not_shown_to_join():
    findings = []
    for place, kind in enumerate(KINDS):
        for visits in (1, 2, 4, 8):
            rng = np.random.default_rng([place, visits])
            curves, truth = blurred_classes(kind, visits).draw(1000, rng)
            model = Subtypes().fit(table_of(curves))
            first = model.scores_[:, 0]
            judged = model.judge(pd.Series(first >= np.quantile(first, 1 - truth.mean())))
            findings += judged.pairs["finding"].tolist()
            assert findings[-1] != "undecided" or "too noisy to tell" in judged.sentence
    assert findings.count("no_gap") <= binom.ppf(0.95, len(findings), 0.05)


def test_the_right_model_of_noisy_classes_is_left_undecided():
    rng = np.random.default_rng(0)
    values = rng.normal(rng.random((2000, 1)) < 0.2, 0.75, (2000, 4))
    frame = frame_of(np.tile(np.arange(4), (2000, 1)), values)
    model = Subtypes().fit(frame)
    judged = model.judge(LatentClasses(2).fit(frame).predict(frame))
    assert judged.pairs["finding"].tolist() == ["undecided"]
    assert judged.sentence.endswith("the measurements are too noisy to tell.")
    assert re.search("unclear.*the noise could hide a gap", model.summary()["headline"])


@given(st.integers(0, 30), st.integers(0, 30), st.integers(0, 30), st.floats(0.1, 3))
def test_the_two_tails_of_the_exact_test_share_only_the_count_itself(left, middle, right, margin):
    counts = Counts(left + 1, middle, right + 1)
    beyond = p_log_concave(Counts(left, middle + 2, right), margin, side=-1)
    assert p_log_concave(counts, margin) + beyond == pytest.approx(1)


@settings(max_examples=6)
@given(st.sampled_from(["Yes or no, rarely yes", "Yes or no", "Counts, mostly 0"]), SEEDS)
def test_a_coarse_recording_shows_no_joining(name, seed):
    model = Subtypes().fit(cohort_table(name, 1500, seed)[0])
    judged = model.judge(pd.Series(model.scores_[:, 0] > 0))
    assert "too coarse" in model.summary()["headline"]
    assert "no_gap" not in set(judged.pairs["finding"])


def test_one_judged_class_makes_no_groups():
    model = Subtypes().fit(cohort_table("Gaussian", 100)[0])
    assert model.judge(pd.Series(np.arange(100) < 4)).n_groups is None


def test_a_class_of_wild_values_is_named():
    frame = cohort_table("Gaussian", 400)[0]
    frame.loc[frame.query("subject < 12").groupby("subject").head(1).index, "value"] = -999
    classes = LatentClasses(2, degree=0).fit(frame).predict(frame)
    assert (classes[:12] == 2).all()
    assert "Class 2 may be made by wild values" in Subtypes().fit(frame).judge(classes).sentence


def test_a_no_says_what_it_could_have_seen():
    large, small = (Subtypes().fit(cohort_table("Gaussian", n)[0]) for n in (1000, 45))
    assert large.summary()["headline"] == "No subtypes were found"
    assert "would have had to lie about 3 SD apart" in large.axes().attrs["sentence"]
    for model in (large, Subtypes(alpha=0.001).fit(cohort_table("Gaussian", 300)[0])):
        assert needed_separation(model._model.finding) == pytest.approx(
            model.detectable_separation(), abs=0.6
        )
    assert re.search("unclear.*so small a cohort", small.summary()["headline"])
    assert small.verdict_ == "gaussian"
    bent = Subtypes().fit(cohort_table("Ring", 1000)[0])
    assert re.search("unclear.*two humps could be subtypes or a bent", bent.summary()["headline"])


def test_other_seeds_are_those_that_a_user_would_try():
    unclear = 0
    for seed in range(6):
        frame = cohort_table("Two groups, 3 SD", 800, seed)[0]
        summary = Subtypes().fit(frame).summary()
        if summary["other_counts"]:
            counts = {Subtypes(random_state=k).fit(frame).n_subtypes_ for k in range(1, 5)}
            assert sorted(counts - {summary["n_subtypes"]}) == summary["other_counts"]
            assert re.search("unclear.*other seeds find", summary["headline"])
            unclear += 1
    assert unclear


def test_a_model_that_did_not_converge_is_reported(monkeypatch):
    frame = cohort_table("Injury", 100)[0]
    assert not Subtypes().fit(frame).summary()["cautions"]
    monkeypatch.setattr(estimation, "_MOST_STEPS", 2)
    with pytest.warns(PsimfWarning, match="did not converge"):
        Subtypes().fit(frame)


@given(st.floats(0, 1))
def test_a_quoted_p_value_is_true_and_readable(p):
    _, relation, number = quoted_p(p).split()
    assert re.fullmatch(r"0\.0{0,2}\d\d?", number)
    shown = float(number)
    assert {"<": p < shown, ">": p > shown, "=": p == pytest.approx(shown, rel=0.05)}[relation]


def at_levels(levels, seed=0, noise=0.3):
    values = np.random.default_rng(seed).normal(levels[:, None], noise, (len(levels), 6))
    return frame_of(np.tile(np.linspace(0, 1, 6), (len(levels), 1)), values)


@settings(max_examples=20)
@given(SEEDS)
def test_a_rare_group_is_cut_where_its_gap_was_found(seed):
    levels = np.random.default_rng([seed, 1]).normal(10 * (np.arange(1000) < 20))
    summary = Subtypes().fit(at_levels(levels, seed)).summary()
    assert summary["sizes"] in ([980, 20], [1000])
    assert summary["n_subtypes"] == 1 or summary["depth"] > 0.8


@pytest.mark.parametrize("count", [2, 5])
def test_classes_that_share_out_a_rare_subtype_straddle_it(count):
    model = Subtypes().fit(at_levels(np.random.default_rng(1).normal(10 * (np.arange(600) < 40))))
    judged = model.judge(pd.Series(np.arange(600) % count))
    assert judged.sentence.count("straddles") == count and judged.n_groups is None


def test_noise_is_not_blamed_where_there_is_none():
    levels = np.random.default_rng(1).standard_normal(1000)
    model = Subtypes().fit(at_levels(levels, noise=0))
    assert "nois" not in model.judge(pd.Series(levels > 2)).sentence + model.summary()["headline"]
