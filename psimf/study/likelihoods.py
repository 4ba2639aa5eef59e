"""The likelihoods of the regressions, and their maximum.

statsmodels will not do. It clips risks near 0, and so misses the maximum if a subject lies far out.
Under Efron's ties, its Cox model has no robust errors and no check of proportional hazards.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import pinvh
from scipy.special import expit
from statsmodels.duration.survfunc import SurvfuncRight

from psimf.core.arrays import Floats
from psimf.study.risks import Followed, log10_chi_square

_MOST_STEPS, _LEAST_GAIN, _NEGLIGIBLE_LOSS = 200, 1e-9, 1e-6


class Likelihood(NamedTuple):
    log_value: float
    score: Floats
    information: Floats

    @property
    def covariance(self) -> Floats:
        """A ridge at the level of rounding gives a term that has diverged a huge variance."""
        ridge = 1e-14 * self.information.trace() * np.eye(len(self.score))
        return np.linalg.inv(self.information + ridge)


def maximize(likelihood_at: Callable[[Floats], Likelihood], start: Floats) -> tuple[Floats, Floats]:
    """Return the effects and their covariance, by Newton's steps, each halved until it gains."""
    effects, here, size = start, likelihood_at(start), 1.0
    for _ in range(_MOST_STEPS):
        step = here.covariance @ here.score
        there = likelihood_at(effects + size * step)
        if abs(step @ here.score) < _LEAST_GAIN:
            return effects + size * step, there.covariance
        if there.log_value > here.log_value - _NEGLIGIBLE_LOSS:
            effects, here, size = effects + size * step, there, 1.0
        else:
            size /= 2
    raise ValueError("The likelihood has no maximum within reach.")


class Glm(NamedTuple):
    """A logistic regression, or Poisson's."""

    values: Floats
    design: Floats
    offset: Floats
    is_binary: bool

    def moments(self, effects: Floats) -> tuple[Floats, Floats]:
        """Each row's mean and variance."""
        means = (expit if self.is_binary else np.exp)(self.design @ effects + self.offset)
        return means, means * (1 - means) if self.is_binary else means

    def likelihood(self, effects: Floats) -> Likelihood:
        predictor, (means, variances) = self.design @ effects, self.moments(effects)
        cumulants = np.logaddexp(0, predictor) if self.is_binary else means
        log_value = (self.values * predictor - cumulants).sum()
        weighted = self.design * np.sqrt(variances)[:, None]
        return Likelihood(log_value, (self.values - means) @ self.design, weighted.T @ weighted)


class RiskSets:
    """Cox's model. Of d tied events, the risk set of the j-th has lost j / d of each (Efron)."""

    def __init__(self, followed: Followed, design: Floats, effects: Floats) -> None:
        assert followed.times is not None
        self._followed, self._design = followed, design
        cases = np.flatnonzero(followed.events)
        self._cases = cases[np.argsort(followed.times[cases], kind="stable")]
        self._times = times = followed.times[self._cases]
        _, self._firsts, self._tie = np.unique(times, return_index=True, return_inverse=True)
        places = np.arange(len(times)) - self._firsts[self._tie]
        self._lost = places[:, None] / self._over_ties(np.ones((len(times), 1)))
        self._spans = [times.searchsorted(x, "right") for x in (followed.starts, followed.times)]
        self._weights = np.exp(design @ effects)[:, None]
        self._hazards = 1 / self._over_subjects(self._weights)
        self._means = self._over_subjects(self._weights * design) * self._hazards

    def _over_ties(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts)[self._tie]

    def _over_subjects(self, values: Floats) -> Floats:
        """Sum backwards in time, or a huge hazard that has left would round away the others."""
        changes = np.zeros((len(self._times) + 1, values.shape[1]))
        np.add.at(changes, self._spans[1], values)
        np.subtract.at(changes, self._spans[0], values)
        lost = self._lost * self._over_ties(values[self._cases])
        return changes[:0:-1].cumsum(axis=0)[::-1] - lost

    def _over_events(self, values: Floats) -> Floats:
        """For each subject, the sum over the events that it was at risk for, times its hazard."""
        until = np.vstack([np.zeros(values.shape[1]), (values * self._hazards).cumsum(axis=0)])
        sums = until[self._spans[1]] - until[self._spans[0]]
        sums[self._cases] -= self._over_ties(values * self._hazards * self._lost)
        return self._weights * sums

    def _information(self, weights: Floats) -> Floats:
        design, means = self._design, self._means
        return (design * self._over_events(weights)).T @ design - (means * weights).T @ means

    def score_residuals(self) -> Floats:
        ones = np.ones_like(self._lost)
        residuals = self._over_events(self._means) - self._design * self._over_events(ones)
        tied_means = self._over_ties(self._means) / self._over_ties(ones)
        residuals[self._cases] += self._design[self._cases] - tied_means
        return residuals

    def likelihood(self) -> Likelihood:
        log_value = np.log(self._weights[self._cases] * self._hazards).sum()
        # Late entrants are added and taken off again, which rounds away a far smaller risk set.
        if not self._weights[self._spans[0] > 0].sum() * self._hazards.max() < 1e10:
            log_value = -np.inf
        score = (self._design[self._cases] - self._means).sum(axis=0)
        return Likelihood(log_value, score, self._information(np.ones_like(self._lost)))

    def proportional_p(self, count: int) -> float | None:
        """The score test that the first `count` effects are constant, as R's cox.zph gives it.

        The alternative is a drift along the Kaplan-Meier curve (Grambsch and Therneau 1994).
        """
        curve = SurvfuncRight(self._followed.times, self._followed.events, self._followed.entry)
        drift = 1 - np.append(1, curve.surv_prob)[curve.surv_times.searchsorted(self._times), None]
        drift -= drift.mean()
        score = ((self._design[self._cases] - self._means) * drift).sum(axis=0)[:count]
        own, cross, drifting = (self._information(drift**power) for power in range(3))
        variance = (drifting - cross @ np.linalg.pinv(own) @ cross)[:count, :count]
        inverse, rank = pinvh(variance, 1e-9 * own[:count, :count].trace(), return_rank=True)
        return 10 ** log10_chi_square(score @ inverse @ score, count) if rank else None
