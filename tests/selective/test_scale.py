"""The warning that the data's spread contradicts sigma."""

import numpy as np
import pytest

import psimf
from psimf.core.errors import ScaleWarning
from psimf.selective.embedding import whiten


@pytest.mark.parametrize(
    ("scale", "message"),
    [(2, "too small"), (100, "too small"), ([1] * 9 + [5], "too small"), (0.5, "too large")],
)
def test_another_scale_is_named_and_the_true_sigma_is_not(scale, message):
    X = np.random.default_rng(0).normal(size=(100, 10))
    with pytest.warns(ScaleWarning, match=f"{message}.*covariance='estimated'"):
        assert message in psimf.selective_test(X * scale).warnings[0]
    assert not psimf.selective_test(X * np.max(scale), sigma=np.max(scale)).warnings


def test_sound_data_draw_no_warning():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n, d = rng.integers(12, 200), rng.integers(1, 10)
        X = rng.normal(size=(n, d))
        X[: n // 3, 0] += rng.choice([0, 4, 50])
        assert not psimf.selective_test(X, "ward").warnings
        assert not psimf.selective_test(whiten(np.exp(X / 5)), "ward").warnings
