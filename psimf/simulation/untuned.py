"""Cohorts that only the study runs. No test may use them, and no constant was tuned on them.

If you tune on one, move it to its neighbours and write another.
"""

import numpy as np
from scipy.special import expit

from psimf.core.arrays import Floats
from psimf.simulation.cohorts import Cohort, Draw, graded


def _growth(d: Draw) -> Floats:
    rate, size = np.exp(d.normal(2.3, 0.4)), np.exp(d.normal(1.4, 0.2))
    return d.around(size * expit(rate * (d.t - d.normal(0.5, 0.18))))


def _damped(d: Draw) -> Floats:
    return d.around(5 * np.exp(-2 * d.t) * np.cos(d.t * d.uniform(2, 10)))


def _episode(d: Draw) -> Floats:
    return graded(4 * d.bump(d.uniform(0.1, 0.9)) + d.noise(0.6), 0.8, 2, 3.2)


def _decline(d: Draw) -> Floats:
    """A cognitive test out of 30, with many at the ceiling."""
    ability = 2.6 + 0.8 * d.components() - np.exp(d.normal(0, 0.6)) * d.t
    return d.rng.binomial(30, expit(np.nan_to_num(ability))).astype(float)


def _frail_counts(d: Draw) -> Floats:
    frailty = d.rng.gamma(0.7, 1 / 0.7, (d.n, 1)) * d.rng.gamma(2, 0.5, d.t.shape)
    return d.counts(np.log(2 * frailty + 1e-9) + d.normal(0, 0.7) * d.t)


def _beta_percent(d: Draw) -> Floats:
    mean = expit(np.nan_to_num(1 + 1.5 * d.components()))
    return np.round(100 * d.rng.beta(15 * mean, 15 * (1 - mean)))


def _titres(d: Draw) -> Floats:
    return 10 * 2 ** np.clip(np.round(2 + 1.5 * d.visit(1, 4).latent()), 0, 8)


def _mixed_kinds(d: Draw) -> list[Floats]:
    recordings = (
        lambda z: graded(z, 0.3),
        lambda z: d.counts(0.7 * z),
        lambda z: np.exp(0.5 * z).round(1),
        lambda z: np.clip(np.round(12 + 3 * z), 3, 15),
    )
    return [record(d.anew(0.8).latent()) for record in 2 * recordings]


def _shared_onset(d: Draw, labs: int) -> list[Floats]:
    onset = d.uniform(0.1, 0.8)
    return [d.anew().around(3 * expit((d.t - onset - 0.01 * k) / 0.08), 0.5) for k in range(labs)]


def _shared_recovery(d: Draw) -> list[Floats]:
    rate = np.exp(d.normal(1, 0.8))
    return [d.anew().around(4 * np.exp(-rate * d.t * k)) for k in (0.5, 1, 1.5, 2)]


def _step_up_or_down(d: Draw) -> Floats:
    return d.around((8 * d.split() - 4) * (expit((d.t - d.uniform(0.2, 0.8)) / 0.06) - 0.5))


def _rare_in_labs(d: Draw) -> list[Floats]:
    is_rare = d.split(0.03)
    return [d.anew().plain() + 10 / 3**0.5 * is_rare for _ in range(3)]


def _grid_of_nine(d: Draw) -> list[Floats]:
    """A square grid, 8 SD wide, in an oblique plane of five labs' levels."""
    d.groups = d.rng.integers(9, size=d.n)
    plane = np.linalg.qr(np.array([[1, 1, 1, 1, 1], [1, -2, 0, 3, -1]]).T)[0]
    levels = 8 * plane @ np.array(np.divmod(d.groups, 3))
    return [d.anew().plain() + level[:, None] for level in levels]


def _rising_counts(d: Draw) -> Floats:
    d.visit(12, 12).weights[:, 1:2] += 6 * d.split() - 3
    return d.counts(1.5 + 0.4 * d.latent(0.3))


UNTUNED: dict[str, Cohort] = {
    "Logistic growth": Cohort(_growth),
    "Damped swings": Cohort(_damped),
    "Heavy-tailed noise": Cohort(lambda d: d.plain() + 0.4 * d.rng.standard_t(2.5, d.t.shape)),
    "Episode, in four grades": Cohort(_episode),
    "Decline from a ceiling": Cohort(_decline),
    "Counts with frailty": Cohort(_frail_counts),
    "Whole percents": Cohort(_beta_percent),
    "Titres, 1 to 4 visits": Cohort(_titres),
    "Recovery in 4 labs": Cohort(_shared_recovery),
    "8 features of four kinds": Cohort(_mixed_kinds),
    "Onset in 12 labs": Cohort(lambda d: _shared_onset(d, 12)),
    "Step up or down, at any time": Cohort(_step_up_or_down, 2),
    "A 3% group in 3 labs, 10 SD": Cohort(_rare_in_labs, 2),
    "Rising or falling counts, 6 SD": Cohort(_rising_counts, 2),
    "Grid of nine in 5 labs, 8 SD": Cohort(_grid_of_nine, 9),
}
