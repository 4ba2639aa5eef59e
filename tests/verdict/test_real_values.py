"""Covariates, discrete and wild values, and answers that are never absurd."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score
from support.cohorts import cohort_table

from psimf import PSIMF, InputError, PsimfWarning, Subtypes


@pytest.fixture(scope="module")
def by_site():
    frame, rng = cohort_table("Gaussian", 450)[0], np.random.default_rng(0)
    site, age = (x[frame["subject"]] for x in (np.arange(450) % 3, rng.uniform(20, 90, 450)))
    shift = np.array([0, 14, 6])[site] * (1 + frame["time"]) + age / 10
    return frame.assign(value=frame["value"] + shift, site=site + 1, age=age)


def test_subtypes_that_are_sites_go_with_the_adjustment(by_site):
    assert Subtypes().fit(by_site).n_subtypes_ > 1
    model = Subtypes(adjust=["site", "age"]).fit(by_site)
    assert model.n_subtypes_ == 1
    assert model.summary()["sentence"].startswith("Adjusted for site (3 levels) and age (linear)")
    plain = Subtypes().fit(cohort_table("Gaussian", 450)[0])
    assert np.corrcoef(model.scores_[:, 0], plain.scores_[:, 0])[0, 1] > 0.98


def test_a_saved_model_keeps_its_adjustment(tmp_path):
    frame, truth = cohort_table("Two groups, 6 SD", 400)
    sex = np.where(frame["subject"] % 2, "F", "M")
    frame = frame.assign(sex=sex, value=frame["value"] + 4 * (sex == "M"))
    (model := Subtypes(adjust="sex").fit(frame)).save(tmp_path / "model.json")
    loaded = Subtypes.load(tmp_path / "model.json")
    assert adjusted_rand_score(truth, model.labels_) > 0.95
    women = frame.query("sex == 'F'")
    assert list(loaded.predict(women)) == list(model.labels_[1::2])
    for table, message in [
        (frame.drop(columns="sex"), "no column 'sex'"),
        (frame.assign(sex="X"), "not seen these values of 'sex': X"),
        (frame.assign(sex=frame["sex"].where(frame["subject"] > 1)), "2 subjects have no 'sex'"),
    ]:
        with pytest.raises(InputError, match=message):
            loaded.predict(table)


def test_rare_levels_are_counted(by_site):
    site = by_site["site"].astype(str).mask(by_site["subject"] < 2, "tiny")
    with pytest.warns(PsimfWarning, match=r"of 'site' that have under 5 .*\(1 of its 4"):
        Subtypes(adjust=["site"]).fit(by_site.assign(site=site))


@pytest.mark.parametrize(
    "name", ["Two classes of grades, 6 SD", "Two classes of counts, 6 SD", "Percent"]
)
def test_discrete_models_are_saved_whole_and_draw_the_recorded_means(name, tmp_path):
    frame = cohort_table(name, 400)[0]
    (model := Subtypes().fit(frame)).save(tmp_path / "model.json")
    loaded = Subtypes.load(tmp_path / "model.json")
    np.testing.assert_allclose(loaded.transform(frame), model.scores_, atol=1e-9)
    recorded = frame.groupby(model.labels_[frame["subject"]])["value"].mean()
    drawn = model.mean_curves().groupby("subtype")["mean"].mean()
    np.testing.assert_allclose(drawn, recorded, rtol=0.05, atol=0.05)
    with pytest.warns(PsimfWarning, match="do not rely on its p-value"):
        PSIMF().fit(frame)


def test_a_scale_can_be_set_by_feature():
    frame = cohort_table("Injury in 3 labs", 100)[0]
    scales = Subtypes(scale={"lab02": "raw", "lab03": "bounded"}).fit(frame).scales_
    assert scales == {"lab01": "log", "lab02": "raw", "lab03": "bounded"}
    for scale, message in [
        ("count", "not counts"),
        ("ordinal", "too many"),
        ({"x": "raw"}, "names x"),
    ]:
        with pytest.raises(InputError, match=message):
            Subtypes(scale=scale).fit(frame)


def test_values_too_coarse_for_subtypes_are_said_to_be():
    coarse, fine = (
        cohort_table(n, 300)[0] for n in ("Yes or no, rarely yes", "Steady, rounded to 0.1")
    )
    assert "too coarse" in Subtypes().fit(coarse).summary()["sentence"]
    assert "too coarse" not in Subtypes().fit(fine).summary()["sentence"]


@pytest.mark.parametrize(
    "scaling", [lambda v: (v - v.min()) / np.ptp(v), lambda v: (v - v.mean()) / v.std()]
)
def test_scaling_within_subjects_is_cautioned(scaling):
    frame = cohort_table("Gaussian", 200)[0]
    with pytest.warns(PsimfWarning, match="scaled within each subject"):
        Subtypes().fit(frame.assign(value=frame.groupby("subject")["value"].transform(scaling)))


@settings(max_examples=12)
@given(
    st.sampled_from(["Gaussian", "Injury", "Two groups, 6 SD", "Three in a line, 6 SD"]),
    st.sampled_from([lambda v: -999, lambda v: 9999, lambda v: 100 * v, lambda v: 10 * v]),
    st.integers(0, 999),
)
def test_a_few_wild_values_change_nothing_and_are_reported(name, slip, seed):
    frame = cohort_table(name, 300, seed)[0]
    rows = frame.sample(4, random_state=seed).index
    wild = frame.assign(value=frame["value"].mask(frame.index.isin(rows), slip(frame["value"])))
    clean = Subtypes().fit(frame)
    with pytest.warns(PsimfWarning, match="Wild values"):
        model = Subtypes().fit(wild)
    assert model.n_subtypes_ == clean.n_subtypes_ and model.left_out_["wild_values"] >= 1
    assert adjusted_rand_score(clean.labels_, model.labels_) > 0.98  # one on the border may move
    with pytest.warns(PsimfWarning, match="Wild values"):
        assert adjusted_rand_score(clean.labels_, clean.predict(wild)) > 0.98


ODDITIES = [
    lambda f: f,
    lambda f: f.assign(value=(f["value"] > f["value"].median()) * 1),
    lambda f: f.assign(value=(f["value"] / 3).round()),
    lambda f: f.assign(value=f["value"].clip(*f["value"].quantile([0.4, 0.7]))),
    lambda f: f.assign(value=f.groupby("subject")["value"].transform("mean")),
    lambda f: f.assign(value=f["subject"] % 2 * 5 + f["time"]),
    lambda f: f.assign(value=f["value"] + 50 * (f["subject"] < 3)),
    lambda f: f.assign(value=np.exp(f["value"])),
    lambda f: f.groupby("subject").head(1),
    lambda f: f.assign(time=f["time"].round()),
]


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning", "error::RuntimeWarning")
@settings(max_examples=50)
@given(
    st.sampled_from(["Gaussian", "Two groups, 6 SD", "Four in a line, 6 SD"]),
    st.lists(
        st.sampled_from(ODDITIES[:-3]) | st.sampled_from(ODDITIES),
        min_size=1,
        max_size=2,
        unique=True,
    ),
    st.sampled_from([45, 150, 400]),
)
def test_an_answer_is_never_absurd(name, oddities, n):
    frame = cohort_table(name, n)[0]
    for odd in oddities:
        frame = odd(frame)
    try:
        summary = (model := Subtypes().fit(frame)).summary()
    except InputError as error:
        assert "constant" in str(error) or "same time" in str(error)
        return
    assert min(summary["sizes"]) >= 5 and sum(summary["sizes"]) == n
    assert summary["sizes"] == np.bincount(model.labels_)[1:].tolist()
    assert summary["separation"] is None or 1 < summary["separation"] < 200
    np.testing.assert_allclose(model.probabilities_.sum(axis=1), 1)
    assert np.isfinite(model.mean_curves()[["mean", "lower", "upper"]].to_numpy(float)).all()


def test_groups_with_only_noise_within_are_as_far_apart_as_their_means():
    values = np.random.default_rng(0).normal(np.arange(300)[:, None] % 2 * 3, 1, (300, 6))
    rows = dict(subject=np.arange(300).repeat(6), time=np.tile(np.arange(6), 300))
    model = Subtypes().fit(pd.DataFrame(rows).assign(value=values.ravel()))
    assert model.separation_ == pytest.approx(3 * 6**0.5, rel=0.15)


def test_hours_and_durations_are_not_mixed():
    hours = cohort_table("Two groups, 6 SD", 100)[0].assign(time=lambda f: 72 * f["time"])
    durations = hours.assign(time=pd.to_timedelta(hours["time"], "h"))
    for fitted, new in ((hours, durations), (durations, hours)):
        with pytest.raises(InputError, match="plain numbers"):
            Subtypes().fit(fitted).predict(new)
    with pytest.warns(PsimfWarning, match="model's unit"):
        Subtypes(time_range=(0, 72)).fit(hours).predict(hours.assign(time=hours["time"] / 24))


def test_a_failed_fit_leaves_no_answer():
    frame = cohort_table("Gaussian", 60)[0]
    model = Subtypes(max_subtypes=4.0, random_state=1.0).fit(frame)
    with pytest.raises(InputError, match="constant"):
        model.fit(frame.assign(value=1))
    with pytest.raises(NotFittedError):
        model.summary()
    assert not hasattr(model, "labels_")
