"""Single populations and continua that were open to tuning."""

import numpy as np
from scipy.special import expit

from psimf.core.arrays import Floats
from psimf.simulation.cohorts.draws import Cohort, Draw, graded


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
