"""The compiled ridge regression against NumPy, over the sizes that change its vectorisation."""

import os

import numpy as np
import pytest

from psimf.selective.embedding import _fit_curves

VISITS = np.array([1, 2, 3, 7, 8, 9, 31, 32, 33, 64, 150, 5])


@pytest.mark.parametrize("features", [1, 3])
def test_coefficients_and_left_out_errors(features):
    rng, starts = np.random.default_rng(0), np.append(0, VISITS.cumsum())
    penalties = np.array([0.01, 0.5, 3.0])[:features]
    for size in range(1, 41):
        columns, values = rng.normal(size=(size, starts[-1])), rng.normal(size=starts[-1])
        found, errors = _fit_curves(columns, values, starts, VISITS.max(), penalties, True)
        expected = np.zeros(features)
        for curve, span in enumerate(map(slice, starts, starts[1:])):
            B, y, penalty = columns.T[span], values[span], penalties[curve % features]
            solver = np.linalg.solve(B.T @ B + penalty * np.eye(size), B.T)
            np.testing.assert_allclose(found[curve], solver @ y, atol=1e-9)
            left_out = (y - B @ solver @ y) / (1 - np.diag(B @ solver))
            expected[curve % features] += left_out @ left_out
        np.testing.assert_allclose(errors, expected, rtol=1e-7)


if os.environ.get("NUMBA_BOUNDSCHECK") == "1":

    def test_the_bounds_checks_are_really_on():
        with pytest.raises(IndexError):
            _fit_curves(np.ones((2, 9)), np.ones(9), np.array([0, 9]), 3, np.ones(1), False)
