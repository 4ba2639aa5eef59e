from statistics import median_high, median_low

import numpy as np
import pytest
from scipy import linalg, optimize, stats

from psimf.curves.design import Layout, bspline
from psimf.curves.estimation import first_guess, fit_mixed_model, plain_start
from psimf.curves.kernels import propagate
from psimf.curves.mixed_model import MixedModel
from psimf.curves.observation_model import ObservationModel
from psimf.curves.outliers import _jumps
from psimf.curves.trajectories import Trajectories
from psimf.verdict.windows import best_windows


def random_curves(rng, n, features, most_visits):
    visits = rng.integers(0, most_visits + 1, n * features)
    times = np.concatenate([np.sort(rng.random(count)) for count in visits])
    levels = np.repeat(rng.standard_normal(n), visits.reshape(n, -1).sum(axis=1))
    values = np.exp(levels + times + 0.3 * rng.standard_normal(len(times)))
    names = tuple("abc"[:features])
    return Trajectories(np.arange(n), names, np.append(0, visits.cumsum()), times, values)


def dense_subjects(curves, population):
    """Each subject's design, standardised values and their covariance, with no shortcut."""
    layout, feature = population.layout, curves.feature_of_value
    is_log, centre, spread = np.transpose(
        [(own.scale == "log", own.centre, own.spread) for own in layout.recordings]
    )[:, feature]
    values = (np.where(is_log, np.log(curves.values), curves.values) - centre) / spread
    for subject in range(len(curves)):
        own = curves.subject_of_value == subject
        times = [curves.times[own & (feature == j)] for j in range(len(layout.sizes))]
        blocks = [
            bspline(np.append(t, 0), k)[:-1] for t, k in zip(times, layout.sizes, strict=True)
        ]
        design, noise = linalg.block_diag(*blocks), population.noise_variance[feature[own]]
        yield design, values[own], design @ population.covariance @ design.T + np.diag(noise)


def dense_likelihood(curves, population):
    return sum(
        stats.multivariate_normal.logpdf(values, design @ population.mean, covariance)
        for design, values, covariance in dense_subjects(curves, population)
        if len(values)
    )


@pytest.mark.parametrize("visits", [3, 70])
@pytest.mark.parametrize("sizes", [*([k] for k in range(1, 41)), [4, 1], [2, 9, 3], [12, 12, 12]])
def test_posteriors_are_those_of_dense_algebra(sizes, visits):
    rng, m, size = np.random.default_rng(sizes), len(sizes), sum(sizes)
    curves, root = random_curves(rng, 4, m, visits), rng.standard_normal((size, 2 * size))
    recordings = [
        ObservationModel(("raw", "log")[j % 2], centre=rng.random(), spread=1 + rng.random())
        for j in range(m)
    ]
    layout = Layout(np.array(sizes), tuple(recordings))
    prior = root @ root.T / size
    population = MixedModel(layout, rng.random(size), prior, 0.1 + rng.random(m), 0)
    found = population.posterior(next(population.observe(curves)))
    for i, (design, values, covariance) in enumerate(dense_subjects(curves, population)):
        gain = np.linalg.solve(covariance, design @ prior).T
        mean = gain @ (values - design @ population.mean)
        np.testing.assert_allclose(found.means[i], mean, atol=1e-8)
        np.testing.assert_allclose(found.covariances[i], prior - gain @ design @ prior, atol=1e-8)


def test_the_likelihood_is_that_of_the_raw_values():
    curves = random_curves(np.random.default_rng(0), 40, 2, 7)
    recordings = (
        ObservationModel("log", centre=0.4, spread=1.2),
        ObservationModel(centre=2, spread=3),
    )
    population = fit_mixed_model(curves, first_guess(Layout(np.array([5, 2]), recordings)))
    feature = curves.feature_of_value
    slopes = np.where(feature == 0, 1.2 * curves.values, 3)
    expected = dense_likelihood(curves, population) - np.log(slopes).sum()
    assert population.log_likelihood == pytest.approx(expected, rel=1e-8)


def test_the_fit_reaches_a_general_optimisers_maximum():
    curves = random_curves(np.random.default_rng(1), 30, 1, 8)
    fitted = fit_mixed_model(curves, plain_start(curves, [1], is_log=True))

    def loss(x):
        variances = np.exp(x[1:])
        other = MixedModel(fitted.layout, x[:1], variances[:1, None], variances[1:], 0)
        return -dense_likelihood(curves, other)

    best = optimize.minimize(loss, np.zeros(3), tol=1e-2)
    assert dense_likelihood(curves, fitted) == pytest.approx(-best.fun, abs=0.02)


@pytest.mark.parametrize("n", [2, 3, 17, 64, 1001, 20_000])
def test_the_window_search_scores_what_plain_counting_does(n):
    rng = np.random.default_rng(n)
    positions = rng.standard_normal(n) + 4 * (np.arange(n) % 2)
    z, windows, _ = best_windows(positions)
    assert windows.width <= windows.spacing
    if n > 1000:
        left, middle, right = np.sqrt(windows.count(positions))
        plain = (
            2 * (np.sqrt(left * right) - middle) / np.sqrt(1 + (left / right + right / left) / 4)
        )
        assert 0.8 * plain < z <= plain  # it smooths, and so sees a little less
        assert windows.centre == pytest.approx(2, abs=0.4)


@pytest.mark.parametrize("seed", range(5))
def test_propagating_within_a_feature_equals_propagating_over_all(seed):
    rng, sizes, n = np.random.default_rng(seed), [2, 6, 4, 8], 3
    owner, ends = np.repeat(range(4), sizes), np.cumsum(sizes)
    counts = rng.integers(0, 25, (n, 4))
    subject, feature = np.divmod(np.arange(4 * n).repeat(counts.ravel()), 4)
    widths = np.minimum(sizes, 4)[feature]
    first = (ends - sizes)[feature] + rng.integers(np.take(sizes, feature) - widths + 1)
    splines = rng.random((len(first), 4)) * (np.arange(4) < widths[:, None]) / 2
    low = rng.normal(size=len(first))
    values = np.array([low, low + 0.7, low * 0, low * 0 + 0.3])
    roots, found = rng.normal(size=(n, 20, 20)) / 5, []
    for features in (owner, owner * 0):
        means, covariances = np.zeros((n, 20)), roots @ roots.transpose(0, 2, 1)
        own = propagate(subject, first, splines, values, means, covariances, features, 2)
        found.append(np.hstack([np.ravel(x) for x in (*own, means, covariances)]))
    np.testing.assert_allclose(*found, atol=1e-9)


def test_a_jump_is_the_distance_from_the_middle_neighbours():
    rng = np.random.default_rng(0)
    subjects, values = np.sort(rng.integers(0, 100, 300)), rng.normal(size=300).round(1)
    for i, jump in enumerate(_jumps(values, subjects, 0.0)):
        places = [k for k in range(300) if 0 < abs(k - i) <= 2 and subjects[k] == subjects[i]]
        near = sorted(values[places])
        if len(near) > 1 or (near and abs(values[i]) > abs(near[0])):
            middle = np.clip(values[i], median_low(near), median_high(near))
            assert jump == abs(values[i] - middle)
        else:
            assert jump == 0
