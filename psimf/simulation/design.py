"""What the studies share: the two sources of settings, the data model, and a study's shape."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from psimf.core.arrays import Floats, Ints, Mask
from psimf.curves.trajectories import Trajectories
from psimf.selective.method import Method
from psimf.simulation import processes

ALPHA = 0.05
Outcomes = dict[str, float]
MeanFunction = Callable[[Floats], Floats]


@dataclass(frozen=True)
class PaperVersion:
    """The paper's text, or its authors' scripts."""

    name: str
    noise_sd: float
    clustering: str
    visits_in_size_study: int

    def process(self, name: str, times: Floats, rng: Generator) -> Floats:
        covariances: dict[str, processes.Kernel] = {
            "gaussian": processes.gaussian_kernel,
            "rational_quadratic": processes.rational_quadratic_kernel,
            "periodic": partial(processes.periodic_kernel, source=self.name),
            "local_periodic": partial(processes.local_periodic_kernel, source=self.name),
        }
        if name not in covariances:
            return getattr(processes, name)(times, random_state=rng)
        is_invalid = (self.name, name) == ("text", "local_periodic")
        return processes.gaussian_process(
            times, covariances[name], repair=is_invalid, random_state=rng
        )


SOURCES = {
    "text": PaperVersion("text", 0.1**0.5, "ward", 15),
    "scripts": PaperVersion("scripts", 0.01, "energy", 10),
}


@dataclass(frozen=True)
class Model:
    """The paper's model of one feature: a mean, a process and noise, at uniform random times.

    With `loss`, the times are a common grid, from which that share is lost at random.
    """

    source: PaperVersion
    n: int
    process: str = "periodic"
    visits: int = 15
    mean: MeanFunction = np.zeros_like
    has_noise: bool = True
    loss: float | None = None

    def draw(self, rng: Generator) -> Trajectories:
        if self.loss is None:
            times = np.sort(rng.random((self.n, self.visits)))
        else:
            times = np.tile(np.linspace(0, 1, self.visits), (self.n, 1))
        values = self.mean(times) + self.source.process(self.process, times, rng)
        if self.has_noise:
            values += rng.normal(0, self.source.noise_sd, times.shape)
        if self.loss is not None:
            values[rng.random(times.shape).argsort() < round(self.loss * self.visits)] = np.nan
        return Trajectories.from_rows(times, values)

    def coefficients(self, rng: Generator, n_basis: int = 3) -> Floats:
        return embedded(self.draw(rng), n_basis)


def embedded(curves: Trajectories, n_basis: int = 3) -> Floats:
    return Method(n_basis=n_basis, rho=0.99).embed(curves)[0]


def pvalue_of(coefficients: Floats, clustering: str, **options: Any) -> tuple[float, Ints]:
    """The p-value and the labels."""
    result = Method(clustering=clustering, **options).test(coefficients).result
    assert result is not None
    return result.pvalue, result.labels


def subtype_of(n: int) -> Ints:
    """0 for the first half of the subjects, then 1 and 2 for a quarter each."""
    return np.searchsorted([n // 2, n // 2 + n // 4], np.arange(n), side="right")


def subtype_means(level: float, slope: float = 0) -> MeanFunction:
    """`level` for subtype 0, and -level + or - slope * sqrt(3) (2t - 1) for subtypes 1 and 2."""

    def mean(times: Floats) -> Floats:
        subtype = subtype_of(len(times))[:, None]
        tilt = slope * np.sqrt(3) * (2 * times - 1)
        return np.choose(subtype, [level, tilt - level, -tilt - level])

    return mean


def accuracy(labels: Ints, truth: Mask) -> float:
    """The share of subjects on the right side of a split, whatever its clusters are called."""
    agreeing = np.count_nonzero((labels == 1) == truth)
    return max(agreeing, len(truth) - agreeing) / len(truth)


@dataclass(frozen=True)
class Setting:
    """One cell of a study.

    `run` gives one replicate's outcomes from `model`. A name starting with "p_" is a p-value, one
    starting with "mean_" is a measurement, and any other is an event. NaN leaves a replicate out of
    that metric.
    """

    labels: Mapping[str, Any]
    replicates: int
    model: Any
    run: Callable[[Any, Generator], Outcomes]
    published: Mapping[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return "; ".join(f"{key}={value}" for key, value in self.labels.items())


Study = Callable[[Sequence[PaperVersion], int], list[Setting]]
