"""Continua drawn at random, and the same with a gap. There is no list of kinds to tune to.

A path is a family of curves, such as a peak at every time from early to late. Subjects are placed
by the path's length, evenly or with one hump, so that a continuum thins out nowhere.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from psimf.core.arrays import Floats
from psimf.simulation.cohorts import Cohort, Draw

# A path gives the values at some times, for a column of places from 0 to 1.
_Path = Callable[[Floats, Floats], Floats]
_PLACES, _TIMES = np.linspace(0, 1, 401), np.linspace(0, 1, 101)
_EMPTY_SHARE = 0.3


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _moment(rng: Generator) -> Callable[[Floats], Floats]:
    """Map the places to a random stretch of the follow-up."""
    span = rng.uniform(0.25, 0.9)
    first = rng.uniform(0.05, 0.95 - span)
    return lambda place: first + span * place


def _peak(rng: Generator) -> _Path:
    """It moves, and may grow and widen."""
    when, width = _moment(rng), _log_uniform(rng, 0.07, 0.25)
    growth, widening = rng.integers(2, size=2) * rng.uniform(-1, 1, 2)
    return lambda t, s: np.exp(
        growth * s - ((t - when(s)) / (width * np.exp(widening * (s - 0.5)))) ** 2 / 2
    )


def _onset(rng: Generator) -> _Path:
    when, width = _moment(rng), _log_uniform(rng, 0.03, 0.15)
    return lambda t, s: expit((t - when(s)) / width)


def _phase(rng: Generator, turns: float | None = None) -> _Path:
    cycles, start, span = rng.uniform(0.7, 2), rng.random(), turns or rng.uniform(0.25, 0.85)
    return lambda t, s: np.sin(2 * np.pi * (cycles * t + start + span * s))


def _time_scale(rng: Generator) -> _Path:
    """A decay, or a rise and fall, that runs up to 20 times as fast in some."""
    slowest, span, power = rng.uniform(0.5, 3), rng.uniform(1.2, 3), rng.integers(3)
    return lambda t, s: (x := t * slowest * np.exp(span * s)) ** power * np.exp(-x)


def _change_point(rng: Generator) -> _Path:
    when, slope_before = _moment(rng), -rng.integers(2) * rng.random()
    return lambda t, s: np.maximum(t - when(s), slope_before * (t - when(s)))


def _smooth(rng: Generator) -> _Path:
    """A random sum of waves in time, whose weights are random sums of waves in the place."""
    waves, turns = np.arange(5), np.arange(1, 4)
    weights = rng.standard_normal((3, 5)) / turns[:, None] ** rng.uniform(1, 2) / (1 + waves / 2)
    shifts = rng.uniform(0, 2 * np.pi, 3)
    return lambda t, s: np.sum(
        (np.cos(np.pi * turns * s + shifts) @ weights)[:, None]
        * np.cos(np.pi * waves * t[..., None]),
        axis=2,
    )


_RING = partial(_phase, turns=1)
_FAMILIES = (_peak, _peak, _onset, _phase, _RING, _time_scale, _change_point, _smooth)


def _along_a_path(has_gap: bool, d: Draw) -> list[Floats]:
    rng = d.rng
    family = _FAMILIES[rng.integers(len(_FAMILIES))]
    path = family(rng)
    curves = path(_TIMES, _PLACES[:, None])
    lengths = np.append(0, np.linalg.norm(np.diff(curves, axis=0), axis=1).cumsum())
    rise, fall = (1, 1) if rng.random() < 0.6 else rng.uniform(1, 3, 2)
    along = rng.beta(rise, fall, d.n)
    if has_gap:
        along = _with_gap(d, along, is_ring=family is _RING)
    shape = path(
        (d.regularly(int(rng.integers(8, 25))) if rng.random() < 0.5 else d).t,
        np.interp(along * lengths[-1], lengths, _PLACES)[:, None],
    )
    # In the unit of the path's own spread, with each subject's height varying about its mean level.
    shape = (shape - curves.mean()) / curves.var(axis=0).mean() ** 0.5
    relief = max(float(curves.std() / curves.var(axis=0).mean() ** 0.5), 1)
    height = np.exp(d.normal(0, rng.uniform(0, 0.25) / relief))
    others = rng.uniform(0, 0.3) * d.components() + d.normal(0, rng.uniform(0, 0.3))
    values = 20 + height * shape + others + d.noise(_log_uniform(rng, 0.1, 0.6))
    return [values, *(d.anew().plain() for _ in range(rng.choice([0, 0, 0, 1, 2])))]


def _with_gap(d: Draw, along: Floats, is_ring: bool) -> Floats:
    """Push two groups apart. A ring needs a gap at its seam too, so each there is a fifth of it."""
    is_late = along > np.quantile(along, d.rng.uniform(0.3, 0.7))
    d.groups = is_late.astype(np.int64)
    empty, gaps = (0.2, 2) if is_ring else (_EMPTY_SHARE, 1)
    return along * (1 - gaps * empty) + empty * is_late


RANDOM: dict[str, Cohort] = {
    "Random continuum": Cohort(partial(_along_a_path, False)),
    "Random path with a gap": Cohort(partial(_along_a_path, True), 2),
}
