"""Cohorts with and without subtypes, on which the verdict is judged.

Unless a cohort says otherwise, a curve is a bump, plus four random components of falling size, plus
noise, at 8 to 16 random times. Separations are in SDs of the component that they shift.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from psimf.core.arrays import Floats, Ints
from psimf.curves.basis import legendre
from psimf.curves.trajectories import Trajectories

_SIZES = np.array([1.0, 0.6, 0.35, 0.2])
_NOISE = 0.3
_MOST_VISITS = 16


class Draw:
    """The random parts of one cohort. A lost visit has the time NaN."""

    def __init__(self, n: int, rng: Generator) -> None:
        self.n, self.rng = n, rng
        self.groups: Ints = np.zeros(n, np.int64)
        self.weights = rng.standard_normal((n, len(_SIZES)))
        self.visit(8, _MOST_VISITS)

    def visit(self, fewest: int, most: int, window: float = 1) -> "Draw":
        times = self.uniform(0, 1 - window) + window * self.rng.random((self.n, _MOST_VISITS))
        kept = np.arange(_MOST_VISITS) < self.rng.integers(fewest, most + 1, (self.n, 1))
        self.t = np.sort(np.where(kept, times, np.nan))
        return self

    def uniform(self, low: float, high: float) -> Floats:
        return self.rng.uniform(low, high, (self.n, 1))

    def normal(self, mean: float = 0, sd: float = 1) -> Floats:
        return self.rng.normal(mean, sd, (self.n, 1))

    def noise(self, sd: float = _NOISE) -> Floats:
        return self.rng.normal(0, sd, self.t.shape)

    def bump(self, peak: Any = 0.4, width: Any = 0.15) -> Floats:
        return np.exp(-(((self.t - peak) / width) ** 2) / 2)

    def components(self) -> Floats:
        basis = legendre(self.t.ravel(), len(_SIZES)).reshape(self.n, _MOST_VISITS, -1)
        return np.einsum("ijk,ik->ij", basis, self.weights * _SIZES)

    def plain(self) -> Floats:
        return 10 + 2 * self.bump() + self.components() + self.noise()

    def with_weights(self, weights: Floats) -> Floats:
        self.weights[:, : weights.shape[1]] = weights
        return self.plain()

    def around(self, shape: Floats, others: float = 0.3) -> Floats:
        """A varying shape in place of the bump, with the components scaled by `others`."""
        return 10 + shape + others * self.components() + self.noise()

    def in_groups(self, centres: Any, shares: Any = None) -> Floats:
        self.groups = self.rng.choice(len(centres), self.n, p=shares)
        shifts = np.array(centres, float).reshape(len(centres), -1)[self.groups]
        return self.with_weights(self.weights[:, : shifts.shape[1]] + shifts)


@dataclass(frozen=True)
class Cohort:
    """`values` turns a `Draw` into values at its times; `subtypes` is the true number."""

    values: Callable[[Draw], Floats]
    subtypes: int = 1

    def draw(self, n: int, rng: Generator) -> tuple[Trajectories, Ints]:
        draw = Draw(n, rng)
        values = self.values(draw)
        return Trajectories.from_rows(draw.t, values), draw.groups


def _strays(d: Draw) -> Floats:
    return d.plain() + (d.rng.random(d.t.shape) < 0.01) * d.noise(5)


def _dropout(d: Draw) -> Floats:
    """Those with a low level leave early."""
    late = (d.t > expit(1 + 1.5 * d.weights[:, :1])) & (np.arange(_MOST_VISITS) >= 3)
    return np.where(late, np.nan, d.plain())


def _injury(d: Draw) -> Floats:
    """Creatinine: a rise of varying onset and height on the log scale, then a recovery."""
    since = np.maximum(d.t - d.uniform(0, 0.6), 0)
    course = -np.expm1(-since / 0.08) * np.exp(-since / np.exp(d.normal(-0.7, 0.5)))
    return np.exp(d.normal(0, 0.3) + np.exp(d.normal(0.1, 0.4)) * course + d.noise(0.06))


def _steady_creatinine(d: Draw) -> Floats:
    return np.exp(d.normal(-0.3, 0.25) + 0.03 * d.components() + d.noise(0.04))


def _later_and_higher(d: Draw) -> Floats:
    severity = d.uniform(0, 1)
    return d.around(4 * (0.3 + severity) * d.bump(0.2 + 0.5 * severity))


def _duration(d: Draw) -> Floats:
    start = d.uniform(0.05, 0.4)
    end = start + d.uniform(0.1, 0.55)
    return d.around(4 * expit((d.t - start) / 0.04) * expit((end - d.t) / 0.04))


def _counts(d: Draw) -> Floats:
    rates = np.exp(0.3 + 0.8 * d.components())
    return np.where(np.isnan(rates), np.nan, d.rng.poisson(np.nan_to_num(rates)))


def _drug_level(d: Draw) -> Floats:
    uptake, clearance = np.exp(d.normal(2.3, 0.6)), np.exp(d.normal(0.8, 0.5))
    return -np.expm1(-uptake * d.t) * np.exp(d.normal(0, 0.25) - clearance * d.t + d.noise(0.1))


def _groups(centres: Any, shares: Any = None) -> Cohort:
    return Cohort(lambda d: d.in_groups(centres, shares), len(centres))


_TRIANGLE = [[0, 0, 0], [6, 0, 0], [3, 27**0.5, 0]]

COHORTS: dict[str, Cohort] = {
    "Gaussian": Cohort(Draw.plain),
    "Log-normal": Cohort(lambda d: np.exp(0.4 * (d.plain() - 10))),
    "5 visits": Cohort(lambda d: d.visit(5, 5).plain()),
    "t5 components": Cohort(lambda d: d.with_weights(d.rng.standard_t(5, (d.n, 4)))),
    "Skewed level": Cohort(lambda d: d.with_weights(np.exp(d.normal(0, 0.7)))),
    "Stray values": Cohort(_strays),
    "Dropout by level": Cohort(_dropout),
    "3 staggered visits": Cohort(lambda d: d.visit(3, 3, window=0.3).plain()),
    "Uniform level": Cohort(lambda d: d.with_weights(d.uniform(-4, 4))),
    "Peak time, a little": Cohort(lambda d: d.around(4 * d.bump(d.uniform(0.35, 0.65)))),
    "Peak time, widely": Cohort(lambda d: d.around(4 * d.bump(d.uniform(0.1, 0.9)))),
    "Narrow peak, widely": Cohort(lambda d: d.around(6 * d.bump(d.uniform(0, 1), 0.08), 0.1)),
    "Injury": Cohort(_injury),
    "Injury, rounded to 0.1": Cohort(lambda d: _injury(d).round(1)),
    "Steady, rounded to 0.1": Cohort(lambda d: _steady_creatinine(d).round(1)),
    "Onset": Cohort(lambda d: d.around(4 * expit((d.t - d.uniform(0.1, 0.9)) / 0.05))),
    "Recovery": Cohort(lambda d: d.around(5 * np.exp(-d.t * np.exp(d.uniform(-1, 2.5))))),
    "Saturation": Cohort(lambda d: 10 + 4 * np.tanh((d.plain() - 10) / 2) + d.noise(0.1)),
    "Floor": Cohort(lambda d: np.maximum(d.with_weights(d.normal(0, 2.5)), 9.5)),
    "Width": Cohort(lambda d: d.around(4 * d.bump(width=np.exp(d.uniform(-3, -1))))),
    "Later and higher": Cohort(_later_and_higher),
    "Slow progression": Cohort(lambda d: d.around(4 * expit((d.t - d.uniform(-0.2, 1.2)) / 0.2))),
    "Change point": Cohort(lambda d: d.around(8 * np.maximum(d.t - d.uniform(0, 0.9), 0))),
    # No constant of the verdict was tuned on these six.
    "Second peak": Cohort(lambda d: d.around(3 * (d.bump(0.15) + d.bump(d.uniform(0.3, 0.9))))),
    "Frequency": Cohort(lambda d: d.around(2 * np.sin(d.t * d.uniform(3, 12)))),
    "Duration": Cohort(_duration),
    "Counts": Cohort(_counts),
    "Fall and rebound": Cohort(lambda d: d.around(6 * np.abs(d.t - d.uniform(0.2, 0.8)))),
    "Drug level": Cohort(_drug_level),
    "Two groups, 3 SD": _groups([0, 3]),
    "Two groups, 4 SD": _groups([0, 4]),
    "Two groups, 6 SD": _groups([0, 6]),
    "4 SD, one a fifth": _groups([0, 4], [0.8, 0.2]),
    "4 SD in shape": _groups([[0, 0, 0], [0, 0, 4]], [0.7, 0.3]),
    "Three groups, 6 SD": _groups(_TRIANGLE),
    "Three in a line, 6 SD": _groups([0, 6, 12]),
    "Four groups, 6 SD": _groups([*_TRIANGLE, [3, 3**0.5, 24**0.5]]),
    "Four in a line, 6 SD": _groups([0, 6, 12, 18]),
}
