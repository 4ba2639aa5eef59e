"""What statsmodels' Cox model lacks under Efron's ties: robust errors, and a check of it."""

import numpy as np
from statsmodels.duration.survfunc import SurvfuncRight

from psimf.core.arrays import Floats
from psimf.study.risks import Followed, log10_chi_square


class RiskSets:
    """Each event's risk set, in the order of time. Of d tied events, the j-th has lost j / d."""

    def __init__(self, followed: Followed, design: Floats, effects: Floats) -> None:
        assert followed.times is not None
        self._followed, self._design = followed, design
        cases = np.flatnonzero(followed.events)
        self._cases = cases[np.argsort(followed.times[cases], kind="stable")]
        self._times = times = followed.times[self._cases]
        self._ties = first, last = times.searchsorted(times), times.searchsorted(times, "right")
        self._lost = ((np.arange(len(times)) - first) / (last - first))[:, None]
        self._spans = [times.searchsorted(x, "right") for x in (followed.starts, followed.times)]
        self._weights = np.exp(design @ effects)[:, None]
        self._hazards = 1 / self._over_subjects(self._weights)
        self._means = self._over_subjects(self._weights * design) * self._hazards

    def _over_subjects(self, values: Floats) -> Floats:
        changes = np.zeros((len(self._times) + 1, values.shape[1]))
        np.add.at(changes, self._spans[0], values)
        np.subtract.at(changes, self._spans[1], values)
        return changes.cumsum(axis=0)[:-1] - self._lost * _between(values[self._cases], *self._ties)

    def _over_events(self, values: Floats) -> Floats:
        """For each subject, the sum over the events that it was at risk for, times its hazard."""
        sums = _between(values * self._hazards, *self._spans)
        sums[self._cases] -= _between(values * self._hazards * self._lost, *self._ties)
        return self._weights * sums

    def _information(self, weights: Floats) -> Floats:
        design, means = self._design, self._means
        return (design * self._over_events(weights)).T @ design - (means * weights).T @ means

    def score_residuals(self) -> Floats:
        ones = np.ones_like(self._lost)
        residuals = self._over_events(self._means) - self._design * self._over_events(ones)
        tied_means = _between(self._means, *self._ties) / _between(ones, *self._ties)
        residuals[self._cases] += self._design[self._cases] - tied_means
        return residuals

    def newton_step(self) -> Floats:
        score = (self._design[self._cases] - self._means).sum(axis=0)
        return np.linalg.solve(self._information(np.ones_like(self._lost)), score)

    def proportional_p(self, count: int) -> float:
        """The score test that the first `count` effects are constant, as R's cox.zph gives it.

        The alternative is a drift along the Kaplan-Meier curve (Grambsch and Therneau 1994).
        """
        curve = SurvfuncRight(self._followed.times, self._followed.events, self._followed.entry)
        drift = 1 - np.append(1, curve.surv_prob)[curve.surv_times.searchsorted(self._times), None]
        drift -= drift.mean()
        score = ((self._design[self._cases] - self._means) * drift).sum(axis=0)[:count]
        own, cross, drifting = (self._information(drift**power) for power in range(3))
        variance = (drifting - cross @ np.linalg.pinv(own) @ cross)[:count, :count]
        return 10 ** log10_chi_square(score @ np.linalg.pinv(variance) @ score, count)


def _between(values: Floats, starts: np.ndarray, ends: np.ndarray) -> Floats:
    sums = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
    return sums[ends] - sums[starts]
