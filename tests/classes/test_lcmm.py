"""Fits of real creatinine, against those of the R package lcmm 2.1.0."""

import json

import numpy as np
import pandas as pd
import pytest

from psimf import LatentClasses


@pytest.fixture(scope="module")
def folder(reference):
    return reference / "oracle" / "lcmm"


@pytest.fixture(scope="module")
def creatinine(folder):
    return pd.read_csv(folder / "creatinine.csv")


@pytest.mark.filterwarnings("ignore:.*passed over")
def test_every_fit_reaches_lcmms_optimum(folder, creatinine):
    fits = json.loads((folder / "fits.json").read_text())["fits"]
    assert len(fits) == 11
    for theirs in fits:
        subjects = np.unique(creatinine["subject"])[: theirs["n_subjects"]]
        frame = creatinine[creatinine["subject"].isin(subjects)]
        fit = LatentClasses(theirs["n_classes"], random=theirs["random"], scale="log").fit(frame)
        # lcmm's pi has single precision, which lowers its likelihood by 1.4e-8 a row.
        assert 0 < fit.log_likelihood_ - theirs["log_likelihood"] < 1e-3
        assert fit.bic_ == pytest.approx(theirs["bic"], abs=2e-3)
        assert fit.entropy_ == pytest.approx(theirs["entropy"], abs=1e-4)
        ours = fit.summary()["estimates"]
        coefficients = np.array(ours["coefficients"]["value"])
        order = np.argsort(coefficients[:, 0])[
            np.array(theirs["coefficients"])[:, 0].argsort().argsort()
        ]
        for found, expected in [
            (coefficients[order], theirs["coefficients"]),
            (np.array(ours["shares"])[order], theirs["class_shares"]),
            (ours["residual_sd"]["value"], theirs["residual_sd"]),
            (ours["random_covariance"], theirs["random_effect_covariance"] or []),
        ]:
            np.testing.assert_allclose(found, expected, atol=1e-4)


def test_the_four_classes_are_lcmms(folder, creatinine):
    theirs = pd.read_csv(folder / "pprob.csv").sort_values("subject")
    fit = LatentClasses(4, scale="auto").fit(creatinine)
    order = theirs["class"].value_counts().index
    assert np.array_equal(order[fit.labels_ - 1], theirs["class"])
    np.testing.assert_allclose(fit.probabilities_, theirs[[f"prob{k}" for k in order]], atol=1e-4)


def test_a_twin_without_subtypes_has_as_many_classes(creatinine):
    fit = LatentClasses("auto", scale="log", n_starts=4).fit(creatinine)
    twin = fit.twin_comparison()
    assert fit.n_classes_ == twin["bic"].idxmin() + 1 == 6
    assert twin["entropy"].min() > 0.8
    assert not any("continuous" in caution for caution in fit.summary()["cautions"])
