"""Null laws of the distance between two cluster means, with all masses in log space.

Real statistics lie 30 or more standard deviations out, where a tail underflows a double.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from psimf.core.arrays import Floats

_UNDERFLOW = 1e-280


class Law(Protocol):
    def log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        """log P(X <= x) and log P(X > x)."""


@dataclass(frozen=True)
class ScaledChi:
    """`scale * chi(df)`: the law when the covariance is known (the paper's Lemma 3)."""

    scale: float
    df: int

    def log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        shape, half_square = self.df / 2, (x / self.scale) ** 2 / 2
        lower, upper = special.gammainc(shape, half_square), special.gammaincc(shape, half_square)
        log_lower, log_upper = _logs(lower, upper)
        if (far := (lower < _UNDERFLOW) & (x > 0)).any():
            y = half_square[far]
            series = np.log(special.hyp1f1(1, shape + 1, y))
            log_lower[far] = shape * np.log(y) - y - special.gammaln(shape + 1) + series
        if (far := (upper < _UNDERFLOW) & np.isfinite(x)).any():
            log_upper[far] = _log_chi_square_tail(self.df, half_square[far])
        return log_lower, log_upper

    def log_density(self, x: Floats) -> Floats:
        """Up to a constant."""
        return special.xlogy(self.df - 1, x) - (x / self.scale) ** 2 / 2


@dataclass(frozen=True)
class ScaledRootBeta:
    """`largest * R` with R^2 ~ Beta(a, b): the law when the covariance is estimated."""

    largest: float
    a: float
    b: float

    def log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        r = np.minimum(x / self.largest, 1.0)
        square, rest = r * r, (1 - r) * (1 + r)
        lower = special.betainc(self.a, self.b, square)
        upper = special.betainc(self.b, self.a, rest)
        log_lower, log_upper = _logs(lower, upper)
        if (far := (lower < _UNDERFLOW) & (square > 0)).any():
            log_lower[far] = _log_beta_tail(self.a, self.b, square[far])
        if (far := (upper < _UNDERFLOW) & (rest > 0)).any():
            log_upper[far] = _log_beta_tail(self.b, self.a, rest[far])
        return log_lower, log_upper


def log_masses(law: Law, intervals: Floats) -> Floats:
    """log P(low < X <= high) for each row, as a difference within the nearer tail."""
    lower, upper = law.log_tails(intervals)
    use_lower = lower[:, 1] < upper[:, 0]
    larger = np.where(use_lower, lower[:, 1], upper[:, 0])
    smaller = np.where(use_lower, lower[:, 0], upper[:, 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(smaller < larger, larger + np.log(-np.expm1(smaller - larger)), -np.inf)


def log_survival(law: Law, statistic: float) -> float:
    """The Wald test: the tail with no regard for the clustering."""
    return float(law.log_tails(np.array([statistic]))[1][0])


def log_truncated_survival(law: Law, statistic: float, truncation: Floats) -> float:
    """The selective p-value of the paper's Lemma 3: log P(X >= statistic | X in truncation)."""
    above = np.logaddexp.reduce(log_masses(law, np.maximum(truncation, statistic)))
    below = np.logaddexp.reduce(log_masses(law, np.minimum(truncation, statistic)))
    return float(-np.logaddexp(0.0, below - above))


def _logs(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    with np.errstate(divide="ignore"):
        return np.log(lower), np.log(upper)


def _log_chi_square_tail(df: int, y: Floats) -> Floats:
    """log P(chi2(df) > 2y), a finite sum of positive terms for whole df."""
    powers = np.arange(df / 2 - 1, -0.25, -1)[:, None]
    terms = powers * np.log(y) - y - special.gammaln(powers + 1)
    if df % 2:
        terms = np.vstack([terms, np.log(2) + special.log_ndtr(-np.sqrt(2 * y))])
    return np.logaddexp.reduce(terms, axis=0)


def _log_beta_tail(a: float, b: float, x: Floats) -> Floats:
    """log I_x(a, b) far below the mean, where few terms of DLMF 8.17.22 suffice."""
    fraction = np.ones_like(x)
    for m in range(40, -1, -1):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        fraction = 1 + odd / (1 + even / fraction)
    return a * np.log(x) + b * np.log1p(-x) - np.log(a * fraction) - special.betaln(a, b)
