import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import eval_hermite

from psimf.curves.design import evaluate_basis, hermite
from psimf.curves.trajectories import Trajectories
from psimf.selective.embedding import RIDGE_GRID, embed, whiten


def ridge_fit(design, values, penalty):
    size = design.shape[1]
    stacked = np.vstack([design, np.sqrt(penalty) * np.eye(size)])
    return np.linalg.lstsq(stacked, np.append(values, np.zeros(size)))[0]


def test_hermite_is_the_papers_equation():
    x, rho = np.linspace(0, 1, 9), 0.99
    for i, column in enumerate(hermite(x, 7, rho).T):
        norm = 2**i * math.factorial(i) * np.sqrt((1 - rho) / (1 + rho))
        expected = eval_hermite(i, x) * np.exp(-rho / (1 + rho) * x**2) / np.sqrt(norm)
        np.testing.assert_allclose(column, expected, atol=1e-12)


@pytest.mark.parametrize("name", ["fourier", "legendre"])
def test_orthonormal_bases(name):
    design = evaluate_basis(name, (np.arange(4000) + 0.5) / 4000, 5, 0.5)
    np.testing.assert_allclose(design.T @ design / 4000, np.eye(5), atol=1e-4)


@pytest.mark.parametrize("size", [1, 3, 6])
def test_bsplines_are_independent_and_sum_to_one(size):
    design = evaluate_basis("bspline", np.linspace(0, 1, 30), size, 0.5)
    np.testing.assert_allclose(design.sum(axis=1), 1)
    assert np.linalg.matrix_rank(design) == size


@given(seed=st.integers(0, 999), size=st.integers(1, 5), penalty=st.sampled_from([1e-7, 1e-2, 5.0]))
def test_each_curve_of_each_feature_is_its_own_ridge_regression(seed, size, penalty):
    rng = np.random.default_rng(seed)
    starts = np.cumsum([0, *rng.integers(1, 12, 8)])
    times, values = rng.random((2, starts[-1]))
    design = hermite(times, size, 0.999)
    found = embed(Trajectories(np.arange(4), ("a", "b"), starts, times, values), design, penalty)[0]
    spans = map(slice, starts, starts[1:])
    expected = np.reshape([ridge_fit(design[s], values[s], penalty) for s in spans], (4, -1))
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


def test_cross_validation_picks_what_refitting_without_each_visit_picks():
    times, noise = np.random.default_rng(0).random((2, 12, 6))
    curves = Trajectories.from_rows(times, times + noise)
    design = hermite(curves.times, 3, 0.9)

    def error(penalty):
        return sum(
            (y[i] - B[i] @ ridge_fit(np.delete(B, i, 0), np.delete(y, i), penalty)) ** 2
            for B, y in zip(design.reshape(12, 6, 3), times + noise, strict=True)
            for i in range(6)
        )

    assert RIDGE_GRID[0] < embed(curves, design, "cv")[1][0] == min(RIDGE_GRID, key=error)


def test_whitening_is_the_symmetric_inverse_root_even_when_badly_conditioned():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12, 3)) * [1, 1e-4, 1e-8] @ rng.normal(size=(3, 3))
    with mpmath.workdps(60):
        centred = (mpmath.eye(12) - mpmath.ones(12) / 12) * mpmath.matrix(X.tolist())
        variances, axes = mpmath.eigsy(centred.T * centred / 11)
        expected = centred * axes * mpmath.diag([v**-0.5 for v in variances]) * axes.T
    np.testing.assert_allclose(whiten(X), np.array(expected.tolist(), float), atol=1e-6)
