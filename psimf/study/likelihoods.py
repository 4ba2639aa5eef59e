"""The likelihoods of the regressions, and their maximum.

statsmodels will not do. It clips risks near 0, and so misses the maximum if a subject lies far out.
Under Efron's ties, its Cox model has no robust errors and no check of proportional hazards.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import pinvh
from scipy.sparse import csr_array
from scipy.special import expit
from statsmodels.duration.survfunc import SurvfuncRight

from psimf.core.arrays import Floats, Ints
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


class _RiskSets(NamedTuple):
    weights: Floats  # each subject's relative hazard
    hazards: Floats  # the baseline's step at each event
    means: Floats  # of the terms, over each event's risk set


class Cox:
    """Of d tied events, the risk set of the j-th has lost j / d of each (Efron)."""

    def __init__(self, followed: Followed, design: Floats) -> None:
        assert followed.times is not None
        self._followed, self._design = followed, design
        cases = np.flatnonzero(followed.events)
        self._cases = cases[np.argsort(followed.times[cases], kind="stable")]
        self._times = times = followed.times[self._cases]
        _, self._firsts, self._tie = np.unique(times, return_index=True, return_inverse=True)
        self._ones, places = np.ones((len(times), 1)), np.arange(len(times))
        self._lost = (places - self._firsts[self._tie])[:, None] / self._over_ties(self._ones)
        spans = (times.searchsorted(own, "right") for own in (followed.starts, followed.times))
        self._blocks_at_risk, self._blocks_of_event = _as_blocks(len(times), *spans)

    def _over_ties(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts)[self._tie]

    def _risk_sets(self, effects: Floats) -> _RiskSets:
        weights = np.exp(self._design @ effects)[:, None]
        terms = np.hstack([weights, weights * self._design])
        sums = self._blocks_of_event @ (self._blocks_at_risk.T @ terms)
        sums -= self._lost * self._over_ties(terms[self._cases])
        return _RiskSets(weights, 1 / sums[:, :1], sums[:, 1:] / sums[:, :1])

    def _over_events(self, sets: _RiskSets, values: Floats) -> Floats:
        """For each subject, the sum over the events that it was at risk for, times its hazard."""
        sums = self._blocks_at_risk @ (self._blocks_of_event.T @ (values * sets.hazards))
        sums[self._cases] -= self._over_ties(values * sets.hazards * self._lost)
        return sets.weights * sums

    def _information(self, sets: _RiskSets, factors: Floats) -> Floats:
        design, means = self._design, sets.means
        return (design * self._over_events(sets, factors)).T @ design - (means * factors).T @ means

    def likelihood(self, effects: Floats) -> Likelihood:
        sets = self._risk_sets(effects)
        log_value = np.log(sets.weights[self._cases] * sets.hazards).sum()
        score = (self._design[self._cases] - sets.means).sum(axis=0)
        return Likelihood(log_value, score, self._information(sets, self._ones))

    def score_residuals(self, effects: Floats) -> Floats:
        sets = self._risk_sets(effects)
        residuals = self._over_events(sets, sets.means)
        residuals -= self._design * self._over_events(sets, self._ones)
        tied_means = self._over_ties(sets.means) / self._over_ties(self._ones)
        residuals[self._cases] += self._design[self._cases] - tied_means
        return residuals

    def proportional_p(self, effects: Floats, count: int) -> float | None:
        """The score test that the first `count` effects are constant, as R's cox.zph gives it.

        The alternative is a drift along the Kaplan-Meier curve (Grambsch and Therneau 1994).
        """
        curve = SurvfuncRight(self._followed.times, self._followed.events, self._followed.entry)
        drift = 1 - np.append(1, curve.surv_prob)[curve.surv_times.searchsorted(self._times), None]
        drift, sets = drift - drift.mean(), self._risk_sets(effects)
        score = ((self._design[self._cases] - sets.means) * drift).sum(axis=0)[:count]
        own, cross, drifting = (self._information(sets, drift**power) for power in range(3))
        variance = (drifting - cross @ np.linalg.pinv(own) @ cross)[:count, :count]
        inverse, rank = pinvh(variance, 1e-9 * own[:count, :count].trace(), return_rank=True)
        return 10 ** log10_chi_square(score @ inverse @ score, count) if rank else None


def _as_blocks(events: int, starts: Ints, ends: Ints) -> tuple[csr_array, csr_array]:
    """Mark the blocks of 1, 2, 4 … events that make up each span, and those that hold each event.

    Sums over these (a segment tree) only add. A running sum would take off those who leave or have
    yet to enter, and one huge hazard would then round away the rest.
    """
    low, high, places = starts + events, ends + events, np.arange(events)
    of_spans, of_events = [], []
    for level in range((2 * events).bit_length()):
        for end, block in ((low, low), (high, high - 1)):
            rows = np.flatnonzero((low < high) & (end % 2 == 1))
            of_spans.append([rows, block[rows]])
        of_events.append([places, (places + events) >> level])
        low, high = (low + 1) // 2, high // 2
    spans, each = np.hstack(of_spans), np.hstack(of_events)
    return (
        csr_array((np.ones(spans.shape[1]), spans), (len(starts), 2 * events)),
        csr_array((np.ones(each.shape[1]), each), (events, 2 * events)),
    )
