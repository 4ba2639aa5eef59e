"""The likelihood, against dense algebra on what the summary prints."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal
from support.classes import class_table

from psimf import LatentClasses
from psimf.classes.likelihood import Mixture, likelihood_and_gradient, sum_in_chunks
from psimf.curves.observation_model import ObservationModel
from psimf.reading.frame import Columns, to_trajectories


def dense_joint(frame, estimates, is_log, ages):
    """log(share * density), by subject and class."""
    features, joint = list(estimates["coefficients"]), []
    covariance = np.array(estimates["random_covariance"]).reshape(
        [len(estimates["random_covariance"])] * 2
    )
    terms = len(covariance) // len(features)
    for _, own in frame.groupby("subject"):
        is_feature = own["feature"].to_numpy()[:, None] == np.array(features)
        powers = own["time"].to_numpy()[:, None] ** np.arange(3)
        design = is_feature[:, :, None] * powers[:, None]
        random = design[:, :, :terms].reshape(len(own), -1)
        sds = np.reshape(list(estimates["residual_sd"].values()), (len(features), -1))
        noises = np.broadcast_to(is_feature @ sds, (len(own), len(estimates["shares"]))).T
        means = np.array(list(estimates["coefficients"].values())).swapaxes(0, 1)
        if effects := estimates["effects"]:
            means += (own["age"].iloc[0] - ages.mean()) * np.array([*effects["age"].values()])
            means += np.array([*effects[f"site = {own['site'].iloc[0]}"].values()])
        laws = [
            multivariate_normal(cov=random @ covariance @ random.T + np.diag(x**2)) for x in noises
        ]
        values = (np.log(own["value"]) if is_log else own["value"]).to_numpy()
        joint.append(
            [
                law.logpdf(values - np.tensordot(design, mean))
                for law, mean in zip(laws, means, strict=True)
            ]
        )
    return np.log(estimates["shares"]) + joint


@pytest.mark.parametrize(
    ("random", "features", "adjust", "scale", "n_parameters"),
    [
        ("none", "a", (), "raw", 8),
        ("intercept", "a", (), "log", 9),
        ("line", "a", ("age", "site"), "raw", 11 + 9),
        ("none", "ab", ("age", "site"), "log", 15 + 18),
        ("line", "ab", (), "raw", 15 + 10),
        ("quadratic", "a", (), "raw", 8 + 6),
        ("none by_class", "ab", (), "raw", 15 + 2),
        ("line by_class", "a", ("age", "site"), "raw", 12 + 9),
    ],
)
def test_the_printed_estimates_give_the_likelihood(random, features, adjust, scale, n_parameters):
    frame = class_table(90, spread=0.7, features=features)
    frame = frame[(frame["feature"] == "a") | (frame["subject"] % 7 > 0)]
    effects = dict(zip(("random", "noise"), random.split(), strict=False))
    fit = LatentClasses(2, **effects, adjust=adjust, scale=scale, n_starts=4).fit(frame)
    ages = frame.groupby("subject")["age"].first()
    joint = dense_joint(frame, fit.summary()["estimates"], scale == "log", ages)
    likelihood, probabilities = logsumexp(joint, axis=1).sum(), softmax(joint, axis=1)
    assert fit.log_likelihood_ == pytest.approx(likelihood, abs=1e-6)
    assert fit.bic_ == pytest.approx(n_parameters * np.log(90) - 2 * likelihood)
    np.testing.assert_allclose(fit.probabilities_, probabilities, atol=1e-7)
    np.testing.assert_allclose(fit.predict_proba(frame), probabilities, atol=1e-7)
    disorder = -(probabilities * np.log(probabilities)).sum() / 90 / np.log(2)
    assert fit.entropy_ == pytest.approx(1 - disorder)


@settings(max_examples=25)
@given(*(st.integers(*ends) for ends in [(1, 3), (1, 2), (1, 3), (0, 2), (0, 2), (0, 99)]))
def test_the_gradient_is_the_likelihoods(classes, features, degree, terms, columns, seed):
    rng, frame = np.random.default_rng(seed), class_table(12, features="ab"[:features], seed=seed)
    curves, _ = to_trajectories(frame, Columns(), 0, None, "auto")
    recordings = [ObservationModel().standardised_on(curves.values)] * features
    chunks = sum_in_chunks(curves, recordings, degree, rng.random((len(curves), columns)))
    curve, random = (features, degree + 1), (features * terms, features, terms)
    shapes = (
        classes,
        (classes, features) if seed % 2 else features,
        (classes, *curve),
        (columns, *curve),
        random,
    )
    mixture = Mixture(*(rng.normal(0, 0.4, shape) for shape in shapes))

    def likelihood(vector):
        return likelihood_and_gradient(mixture.with_vector(vector), chunks)[0]

    gradient = likelihood_and_gradient(mixture, chunks)[1]
    np.testing.assert_allclose(gradient, approx_fprime(mixture.vector(), likelihood), atol=1e-3)
    by_subject = mixture.posterior(chunks[0]).gradient("n")
    np.testing.assert_allclose(by_subject.sum(axis=1), gradient, atol=1e-9)


def test_one_class_is_least_squares_with_errors_clustered_by_patient():
    frame = class_table(spread=1).assign(person=lambda table: table["subject"] // 2)
    with pytest.warns(UserWarning, match="120 subjects come from 60 patients"):
        found = LatentClasses(1, patient="person").fit(frame).summary()["estimates"]
    design, values = frame["time"].to_numpy()[:, None] ** np.arange(3), frame["value"].to_numpy()
    coefficients = np.linalg.lstsq(design, values)[0]
    is_own = np.arange(60)[:, None] == frame["person"].to_numpy()
    influences = is_own @ (np.linalg.pinv(design) * (values - design @ coefficients)).T
    np.testing.assert_allclose(found["coefficients"]["a"], [coefficients], rtol=1e-5)
    errors = np.linalg.norm(influences, axis=0)
    np.testing.assert_allclose(found["standard_errors"]["a"], [errors], rtol=1e-3)


@pytest.mark.filterwarnings("ignore:Only 1 of")
def test_standard_errors_of_overlapping_classes_match_the_spread_of_estimates():
    model = LatentClasses(2, degree=1, random="intercept", n_starts=2)
    found = [model.fit(class_table(300, 2, 0.6, seed=k)).summary()["estimates"] for k in range(60)]
    spread = np.std([own["coefficients"]["a"] for own in found], axis=0, ddof=1)
    errors = np.mean([own["standard_errors"]["a"] for own in found], axis=0)
    np.testing.assert_allclose(errors, spread, rtol=0.3)  # 3 SD of an SD of 60


def test_a_cohort_in_several_chunks_has_the_same_fit(monkeypatch):
    frame, model = class_table(300, spread=1), LatentClasses(2, random="line", n_starts=4)
    whole = model.fit(frame).summary()
    monkeypatch.setattr("psimf.classes.likelihood.SUBJECTS_PER_CHUNK", 70)
    chunked = model.fit(frame).summary()
    assert chunked["log_likelihood"] == pytest.approx(whole["log_likelihood"], abs=1e-6)
    for name in ("coefficients", "standard_errors"):
        np.testing.assert_allclose(
            *(x["estimates"][name]["a"] for x in (chunked, whole)), atol=1e-4
        )


def test_classes_with_their_own_noise_are_recovered_and_saved(tmp_path):
    frame, rng = class_table(300, gap=8), np.random.default_rng(1)
    is_noisy = LatentClasses(2).fit(frame).predict(frame)[frame["subject"]].to_numpy() == 2
    before = LatentClasses(2).fit(frame).summary()["estimates"]["residual_sd"]["a"]
    frame["value"] += is_noisy * rng.normal(0, 2, len(frame))
    fit = LatentClasses(2, noise="by_class").fit(frame)
    found = fit.summary()["estimates"]["residual_sd"]["a"]
    assert found == pytest.approx([before, np.hypot(before, 2)], rel=0.1)
    assert fit.bic_ < LatentClasses(2).fit(frame).bic_ - 100
    fit.save(tmp_path / "model.json")
    loaded = LatentClasses.load(tmp_path / "model.json")
    assert loaded.noise == "by_class"
    np.testing.assert_allclose(loaded.predict_proba(frame), fit.probabilities_)
