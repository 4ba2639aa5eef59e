"""Cohorts with and without subtypes, on which the verdict was tuned.

Unless a cohort says otherwise, a curve is a bump, plus four random components of falling size, plus
noise, at 8 to 16 random times. Separations are in SDs of the component that they shift.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from psimf.core.arrays import Floats, Ints
from psimf.curves.design import legendre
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

    def regularly(self, visits: int) -> "Draw":
        self.t = np.tile(np.linspace(0, 1, visits), (self.n, 1))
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
        basis = legendre(self.t.ravel(), len(_SIZES)).reshape(*self.t.shape, -1)
        return np.einsum("ijk,ik->ij", basis, self.weights * _SIZES)

    def plain(self) -> Floats:
        return 10 + 2 * self.bump() + self.components() + self.noise()

    def with_weights(self, weights: Floats) -> Floats:
        self.weights[:, : weights.shape[1]] = weights
        return self.plain()

    def around(self, shape: Floats, others: float = 0.3) -> Floats:
        """A varying shape in place of the bump, with the components scaled by `others`."""
        return 10 + shape + others * self.components() + self.noise()

    def anew(self, shared: float = 0) -> "Draw":
        """Draw the components of another feature, with this correlation to the last one's."""
        fresh = self.rng.standard_normal(self.weights.shape)
        self.weights = shared * self.weights + (1 - shared**2) ** 0.5 * fresh
        return self

    def latent(self, noise: float = 0.5) -> Floats:
        """Curves around 0, for a recording to be made of."""
        return self.components() + self.noise(noise)

    def counts(self, log_rates: Floats) -> Floats:
        return self.rng.poisson(np.exp(np.nan_to_num(log_rates))).astype(float)

    def split(self, share: float = 0.5) -> Floats:
        """Put this share of the subjects in a second group, and return a column that marks it."""
        self.groups = (self.rng.random(self.n) < share).astype(np.int64)
        return self.groups[:, None].astype(float)

    def mostly_once(self) -> "Draw":
        """Six subjects in ten have a single visit."""
        self.visit(2, 12)
        self.t[self.rng.random(self.n) < 0.6, 1:] = np.nan
        return self

    def in_groups(self, centres: Any, shares: Any = None) -> Floats:
        self.groups = self.rng.choice(len(centres), self.n, p=shares)
        shifts = np.array(centres, float).reshape(len(centres), -1)[self.groups]
        return self.with_weights(self.weights[:, : shifts.shape[1]] + shifts)


@dataclass(frozen=True)
class Cohort:
    """`values` turns a `Draw` into values at its times, or into a list of them by feature.

    `subtypes` is the true number.
    """

    values: Callable[[Draw], Floats | list[Floats]]
    subtypes: int = 1

    def draw(self, n: int, rng: Generator) -> tuple[Trajectories, Ints]:
        draw = Draw(n, rng)
        values = self.values(draw)
        features = values if isinstance(values, list) else [values]
        times = np.repeat(draw.t, len(features), axis=0)
        stacked = np.stack(features, axis=1).reshape(times.shape)
        curves = Trajectories.from_rows(times, np.where(np.isnan(times), np.nan, stacked))
        names = tuple(f"lab{k + 1:02}" for k in range(len(features)))
        return replace(curves, subjects=np.arange(n), features=names), draw.groups


def graded(values: Floats, *thresholds: float) -> Floats:
    return np.digitize(values, thresholds).astype(float)


def _strays(d: Draw) -> Floats:
    return d.plain() + (d.rng.random(d.t.shape) < 0.01) * d.noise(5)


def _dropout(d: Draw) -> Floats:
    """Those with a low level leave early."""
    late = (d.t > expit(1 + 1.5 * d.weights[:, :1])) & (np.arange(d.t.shape[1]) >= 3)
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
    return d.counts(0.3 + 0.8 * d.components())


def _drug_level(d: Draw) -> Floats:
    uptake, clearance = np.exp(d.normal(2.3, 0.6)), np.exp(d.normal(0.8, 0.5))
    return -np.expm1(-uptake * d.t) * np.exp(d.normal(0, 0.25) - clearance * d.t + d.noise(0.1))


def _carried_forward(d: Draw) -> Floats:
    values = d.plain()
    for visit in range(1, values.shape[1]):
        is_repeat = d.rng.random(d.n) < 0.5
        values[is_repeat, visit] = values[is_repeat, visit - 1]
    return values


def _heaped(d: Draw) -> Floats:
    """A score from 0 to 10, where half of the 4s and 6s are given as 5."""
    score = np.clip(np.round(5 + 2 * d.mostly_once().latent()), 0, 10)
    return np.where((np.abs(score - 5) == 1) & (d.rng.random(score.shape) < 0.5), 5, score)


def _peak_in_labs(d: Draw, labs: int) -> list[Floats]:
    peak = d.uniform(0.1, 0.9)
    return [d.anew().around(4 * d.bump(peak + 0.02 * lab)) for lab in range(labs)]


def _change_point(d: Draw) -> Floats:
    return d.around(8 * np.maximum(d.t - d.uniform(0, 0.9), 0))


def _onset(d: Draw) -> Floats:
    return d.around(4 * expit((d.t - d.uniform(0.1, 0.9)) / 0.05))


def _sharp_plateau(d: Draw) -> Floats:
    start = d.regularly(48).uniform(0.1, 0.25)
    return 6 * ((start < d.t) & (d.t < start + d.uniform(0.25, 0.75))) + d.noise(1)


def _ring_of_any_thickness(d: Draw) -> Floats:
    """A daily rhythm at any phase. Each cohort has its own spread of heights, and its own noise."""
    height = 1.5 * np.exp(d.regularly(16).normal(0, d.rng.uniform(0.05, 0.5)))
    rhythm = height * np.sin(2 * np.pi * (d.t + d.uniform(0, 1)))
    return 10 + rhythm + d.normal(0, 0.5) + d.noise(d.rng.uniform(0.1, 1.2))


SINGLE: dict[str, Cohort] = {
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
    "Onset": Cohort(_onset),
    "Recovery": Cohort(lambda d: d.around(5 * np.exp(-d.t * np.exp(d.uniform(-1, 2.5))))),
    "Saturation": Cohort(lambda d: 10 + 4 * np.tanh((d.plain() - 10) / 2) + d.noise(0.1)),
    "Floor": Cohort(lambda d: np.maximum(d.with_weights(d.normal(0, 2.5)), 9.5)),
    "Width": Cohort(lambda d: d.around(4 * d.bump(width=np.exp(d.uniform(-3, -1))))),
    "Later and higher": Cohort(_later_and_higher),
    "Slow progression": Cohort(lambda d: d.around(4 * expit((d.t - d.uniform(-0.2, 1.2)) / 0.2))),
    "Change point": Cohort(_change_point),
    "Second peak": Cohort(lambda d: d.around(3 * (d.bump(0.15) + d.bump(d.uniform(0.3, 0.9))))),
    "Frequency": Cohort(lambda d: d.around(2 * np.sin(d.t * d.uniform(3, 12)))),
    "Duration": Cohort(_duration),
    "Counts": Cohort(_counts),
    "Fall and rebound": Cohort(lambda d: d.around(6 * np.abs(d.t - d.uniform(0.2, 0.8)))),
    "Drug level": Cohort(_drug_level),
    "Ring": Cohort(lambda d: d.around(3 * np.sin(2 * np.pi * (d.t + d.uniform(0, 1))))),
    "Ring of any thickness": Cohort(_ring_of_any_thickness),
    "Peak time, beside a wide level": Cohort(
        lambda d: d.around(4 * d.bump(d.uniform(0.1, 0.9)) + d.normal(0, 2))
    ),
    "Sharp plateau, 48 visits": Cohort(_sharp_plateau),
    "Carried forward": Cohort(_carried_forward),
    "Yes or no": Cohort(lambda d: graded(d.latent(), 0)),
    "Yes or no, rarely yes": Cohort(lambda d: graded(d.visit(4, 4).latent(), 2)),
    "Yes from some time on": Cohort(lambda d: graded(_onset(d), 12)),
    "Three grades": Cohort(lambda d: graded(d.latent(), -0.5, 0.5)),
    "Five uneven grades": Cohort(lambda d: graded(d.latent(0.2), -1.5, -1.2, 0.6, 1)),
    "Heaped score, mostly once": Cohort(_heaped),
    "Percent": Cohort(lambda d: 100 * expit(2.5 * d.latent(0.2))),
    "Counts, mostly 0": Cohort(lambda d: d.counts(1.2 * d.latent() - 2)),
    "Change point in 1 lab of 3": Cohort(
        lambda d: [_change_point(d), d.anew().plain(), d.anew().plain()]
    ),
    "Injury in 3 labs": Cohort(lambda d: [_injury(d) for _ in range(3)]),
    "Yes or no in 3 items": Cohort(lambda d: [graded(d.anew(0.9).latent(), 0) for _ in range(3)]),
    "Peak time in 6 labs": Cohort(lambda d: _peak_in_labs(d, 6)),
    "12 Gaussian labs": Cohort(lambda d: [d.anew(0.6).plain() for _ in range(12)]),
}


def _groups(centres: Any, shares: Any = None) -> Cohort:
    return Cohort(lambda d: d.in_groups(centres, shares), len(centres))


_TRIANGLE = [[0, 0, 0], [6, 0, 0], [3, 27**0.5, 0]]


def _nine_groups(d: Draw) -> list[Floats]:
    """In five labs' levels: a centre, and a group 8 SD to each side of it in four of them."""
    centres = 8 * np.vstack([np.zeros(5), np.eye(5)[:4], -np.eye(5)[:4]])
    d.groups = d.rng.integers(9, size=d.n)
    return [d.anew().plain() + level[:, None] for level in centres[d.groups].T]


def _two_times(d: Draw, sd: float) -> Floats:
    return 0.5 + sd * (5 * d.split() - 2.5 + d.normal())


def _spike_or_plateau(d: Draw) -> Floats:
    since = d.t - d.uniform(0.15, 0.7)
    spike, plateau = np.exp(-((since / 0.1) ** 2) / 2), expit(since / 0.04)
    return d.around(4 * np.where(d.split() > 0, spike, plateau))


def _nested_arcs(d: Draw) -> Floats:
    """A narrow spike or a wide plateau: no straight cut divides them."""
    since = d.regularly(24).t - d.uniform(0.2, 0.8)
    spike, plateau = np.exp(-((since / 0.07) ** 2) / 2), expit((0.2 - np.abs(since)) / 0.02)
    return np.where(d.split() > 0, 6 * spike, 3 * plateau) * d.normal(1, 0.05) + d.noise()


def _recovery_or_none(d: Draw) -> Floats:
    """The share of the rise that is lost again is 0.15 or 0.75, with an SD of 0.1."""
    lost = 0.15 + 0.6 * d.split() + d.normal(0, 0.1)
    course = expit((d.t - 0.15) / 0.05) * (1 - lost * expit((d.t - 0.55) / 0.1))
    return d.around(5 * np.exp(d.normal(0, 0.3)) * course, others=0.1)


def _two_latent_classes(d: Draw, noise: float) -> Floats:
    return d.visit(12, 12).latent(noise) + 6 * d.split() - 3


def _one_lab_of_six(d: Draw) -> list[Floats]:
    return [d.in_groups([0, 5]), *(d.anew().plain() for _ in range(5))]


def _unequal_spread(d: Draw) -> Floats:
    """The severe group varies twice as much, and lies 5 of their mean SDs away."""
    is_severe = d.split(0.35)
    return 10 + (1 + is_severe) * d.latent(0.3) + 7.5 * is_severe


GROUPED: dict[str, Cohort] = {
    "Two groups, 3 SD": _groups([0, 3]),
    "Two groups, 4 SD": _groups([0, 4]),
    "Two groups, 6 SD": _groups([0, 6]),
    "4 SD, one a fifth": _groups([0, 4], [0.8, 0.2]),
    "4 SD in shape": _groups([[0, 0, 0], [0, 0, 4]], [0.7, 0.3]),
    "Three groups, 6 SD": _groups(_TRIANGLE),
    "Three in a line, 6 SD": _groups([0, 6, 12]),
    "Four groups, 6 SD": _groups([*_TRIANGLE, [3, 3**0.5, 24**0.5]]),
    "Four in a line, 6 SD": _groups([0, 6, 12, 18]),
    "A 3% group, 10 SD": _groups([[0, 0], [0, 10]], [0.97, 0.03]),
    "Unequal spread, 5 SD": Cohort(_unequal_spread, 2),
    "Two peak times, 5 SD": Cohort(lambda d: d.around(4 * d.bump(_two_times(d, 0.06))), 2),
    "Two onsets, 5 SD": Cohort(
        lambda d: d.around(4 * expit((d.t - _two_times(d, 0.07)) / 0.05)), 2
    ),
    "4 SD, beside a moving peak": Cohort(
        lambda d: d.around(4 * d.bump(d.uniform(0.1, 0.9))) + d.normal() + 4.2 * d.split(), 2
    ),
    "Spike or plateau, at any time": Cohort(_spike_or_plateau, 2),
    "Narrow or wide peak, at any time": Cohort(_nested_arcs, 2),
    "Peak or dip, at any time": Cohort(
        lambda d: d.around((8 * d.split() - 4) * d.bump(d.uniform(0.1, 0.9))), 2
    ),
    "Recovery or none, 6 SD": Cohort(_recovery_or_none, 2),
    "Two classes of counts, 6 SD": Cohort(
        lambda d: d.counts(1 + 0.3 * _two_latent_classes(d, 0)), 2
    ),
    "Two classes of grades, 6 SD": Cohort(
        lambda d: graded(_two_latent_classes(d, 1.5), -3.6, -1.2, 1.2, 3.6), 2
    ),
    "5 SD in 1 lab of 6": Cohort(_one_lab_of_six, 2),
    "Nine groups in 5 labs, 8 SD": Cohort(_nine_groups, 9),
}


COHORTS = SINGLE | GROUPED
