"""Tail masses against mpmath."""

import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from psimf.core.formatting import format_p
from psimf.selective.inference.pvalues import (
    ScaledChi,
    ScaledRootBeta,
    log_survival,
    log_truncated_survival,
)

mpmath.mp.dps = 60


def chi_tail(df, x):
    return mpmath.gammainc(mpmath.mpf(df) / 2, mpmath.mpf(x) ** 2 / 2, mpmath.inf, regularized=True)


@given(df=st.integers(1, 60), x=st.floats(0.01, 160))
@example(df=3, x=152.0)  # about 1e-5015
def test_wald_tail(df, x):
    expected = float(mpmath.log(chi_tail(df, x)))
    assert log_survival(ScaledChi(1.0, df), x) == pytest.approx(expected, rel=1e-12, abs=1e-12)


@given(
    df=st.integers(1, 30),
    start=st.floats(0.3, 155),
    widths=st.lists(st.floats(1e-3, 3), min_size=4, max_size=4),
)
def test_truncated_tail(df, start, widths):
    a, statistic, b, c, d = start + np.cumsum([0, *widths])
    tail = {x: chi_tail(df, x) for x in (a, statistic, b, c, d)}
    above = tail[statistic] - tail[b] + tail[c] - tail[d]
    expected = float(mpmath.log(above / (above + tail[a] - tail[statistic])))
    found = log_truncated_survival(ScaledChi(1.0, df), statistic, np.array([[a, b], [c, d]]))
    assert found == pytest.approx(expected, abs=1e-8)


@given(d=st.integers(1, 12), n=st.integers(15, 8000), r=st.floats(0.001, 0.999))
def test_beta_tail(d, n, r):
    a, b = mpmath.mpf(d) / 2, mpmath.mpf(n - 1 - d) / 2
    rest = 1 - mpmath.mpf(r) ** 2
    series = mpmath.hyp2f1(a + b, 1, b + 1, rest, maxterms=10**6, maxprec=10**5)
    tail = rest**b * (1 - rest) ** a * series / (b * mpmath.beta(a, b))
    found = log_survival(ScaledRootBeta(1.0, float(a), float(b)), r)
    assert found == pytest.approx(float(mpmath.log(tail)), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("log10_p", "text"),
    [(0, "1.0000"), (-3, "0.0010"), (-4.0001, "1.0e-4"), (-5000.5, "3.2e-5001")],
)
def test_tiny_pvalues_never_print_as_zero(log10_p, text):
    assert format_p(log10_p) == text
