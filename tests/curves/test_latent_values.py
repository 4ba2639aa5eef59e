"""Inexact values, against numerical integration and the generating model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from psimf.curves.design import Layout
from psimf.curves.estimation import choose_mixed_model
from psimf.curves.kernels import cell_terms
from psimf.curves.mixed_model import MixedModel, draw_latent
from psimf.curves.observation_model import ObservationModel
from psimf.curves.trajectories import Trajectories
from psimf.simulation.cohorts import COHORTS

GRADES = ObservationModel("ordinal", levels=(0, 1, 2), thresholds=(-0.5, 0.5))


def level_only(recording, noise):
    return MixedModel(
        Layout(np.array([1]), (recording,)), np.zeros(1), np.eye(1), np.array([noise])
    )


def curves_of(values):
    return Trajectories.from_rows(
        np.broadcast_to(np.linspace(0, 1, values.shape[1]), values.shape), values
    )


@given(
    st.sampled_from(
        [(-np.inf, 0.3), (0.3, np.inf), (-1, 0.5), (2, 2.01), *[(k, np.nan) for k in (0, 1, 40)]]
    ),
    st.floats(-3, 3),
    st.floats(0.05, 2),
)
def test_a_cells_terms_are_those_of_numerical_integration(cell, mean, variance):
    (low, high), is_count = cell, np.isnan(cell[1])
    z = (
        np.linspace(-25, 25, 50001)
        if is_count
        else np.linspace(max(low, -25), min(high, 25), 50001)
    )
    density = stats.norm.pdf(z, mean, variance**0.5) * (
        stats.poisson.pmf(low, np.exp(z)) if is_count else 1
    )
    mass, first, second = (integrate.simpson(density * (z - mean) ** k, x=z) for k in range(3))
    spread = second / mass - (first / mass) ** 2
    expected = np.log(mass), first / mass / variance, (1 - spread / variance) / variance
    found = cell_terms(np.array(cell, float)[:, None], np.array([mean]), np.array([variance]))
    np.testing.assert_allclose(found[:, 0], expected, atol=0.01 if is_count else 1e-5, rtol=1e-5)


@pytest.mark.parametrize("values", [[0, 0, 0, 0], [0, 1, 1, 2], [2, 2, 1, 2], [1]])
def test_the_posterior_of_grades_is_near_that_on_a_grid(values):
    population, level = level_only(GRADES, 0.3), np.linspace(-8, 8, 4001)
    edges = np.array([-np.inf, -0.5, 0.5, np.inf])
    masses = np.diff(stats.norm.cdf(edges[:, None], level, 0.3**0.5), axis=0)
    density = stats.norm.pdf(level) * masses[values].prod(axis=0)
    mean = np.average(level, weights=density)
    found = population.posterior(next(population.observe(curves_of(np.array([values], float)))))
    assert found.means.item() == pytest.approx(mean, abs=0.02)
    assert found.covariances.item() == pytest.approx(
        np.average((level - mean) ** 2, weights=density), rel=0.15
    )
    assert found.log_likelihood == pytest.approx(
        np.log(integrate.simpson(density, x=level)), abs=0.03
    )


@pytest.mark.parametrize(
    "recording",
    [
        GRADES,
        ObservationModel("ordinal", levels=(0, 1), thresholds=(0.3,)),
        ObservationModel("count"),
        ObservationModel(floor=0.5),
    ],
    ids=["grades", "yes or no", "counts", "floor"],
)
def test_drawn_levels_are_gaussian_however_coarse_the_recording(recording):
    rng, population = np.random.default_rng(0), level_only(recording, 0.05)
    latent = rng.standard_normal((6000, 1)) + rng.normal(0, 0.05**0.5, (6000, 6))
    seen = next(population.observe(curves_of(recording.record(latent, rng))))
    drawn = draw_latent(population, seen, population.posterior(seen), rng).reshape(-1, 6)
    assert stats.kstest(drawn.mean(axis=1) / (1 + 0.05 / 6) ** 0.5, "norm").pvalue > 0.001
    assert drawn.var(axis=1, ddof=1).mean() == pytest.approx(0.05, rel=0.1)


def test_thresholds_and_noise_are_recovered():
    rng, thresholds = np.random.default_rng(0), np.array([-1.5, -1.2, 0.6, 1.0])
    latent = rng.standard_normal((2000, 1)) + rng.normal(0, 0.5, (2000, 8))
    fitted = choose_mixed_model(curves_of(np.digitize(latent, thresholds) * 1.0), "ordinal", 1)[0]
    sd, found = fitted.covariance.item() ** 0.5, np.array(fitted.layout.recordings[0].thresholds)
    np.testing.assert_allclose((found - fitted.mean) / sd, thresholds, atol=0.1)
    assert fitted.noise_variance.item() ** 0.5 / sd == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("Gaussian", "raw"),
        ("Floor", "raw"),
        ("Log-normal", "log"),
        ("Percent", "bounded"),
        ("Five uneven grades", "ordinal"),
        ("Counts", "count"),
    ],
)
def test_the_true_scale_is_chosen(name, scale):
    curves, _ = COHORTS[name].draw(400, np.random.default_rng(0))
    assert choose_mixed_model(curves, "auto", "auto")[0].layout.recordings[0].scale == scale
