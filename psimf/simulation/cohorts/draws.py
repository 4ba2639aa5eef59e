"""The parts from which the simulated cohorts are built.

Unless a cohort says otherwise, a curve is a bump, plus four random components of falling size, plus
noise, at 8 to 16 random times. Separations are in SDs of the component that they shift.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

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
