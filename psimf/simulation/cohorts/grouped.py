"""Cohorts with true subtypes that were open to tuning."""

from typing import Any

import numpy as np
from scipy.special import expit

from psimf.core.arrays import Floats
from psimf.simulation.cohorts.draws import Cohort, Draw, graded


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
