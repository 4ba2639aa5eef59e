"""Risks without a model, under censoring, delayed entry and competing events."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.rates import exact_interval


class Followed(NamedTuple):
    """Subjects at risk. With `times`, each is at risk after its `entry` and up to its time.

    Risks are those by the `horizon`. `competing` marks the times of other events.
    """

    events: Mask
    patients: Ints
    times: Floats | None = None
    horizon: float | None = None
    competing: Mask | None = None
    entry: Floats | None = None

    def take(self, rows: Mask) -> "Followed":
        return Followed(*(own[rows] if isinstance(own, np.ndarray) else own for own in self))  # type: ignore[arg-type]

    def until(self, horizon: float | None) -> "Followed":
        """End the follow-up there. Those who enter later must be left out by the caller."""
        if self.times is None or horizon is None:
            return self
        is_seen, times = self.times <= horizon, np.minimum(self.times, horizon)
        competing = None if self.competing is None else self.competing & is_seen
        return Followed(self.events & is_seen, self.patients, times, horizon, competing, self.entry)

    @property
    def starts(self) -> Floats:
        return np.zeros(len(self.events)) if self.entry is None else self.entry

    @property
    def any_event(self) -> Mask:
        return self.events if self.competing is None else self.events | self.competing

    @property
    def event_free(self) -> Mask:
        """Mark those who are known to have had no event by the horizon, where follow-up ends."""
        return ~self.any_event & (self.times is None or self.times == self.horizon)

    def at_risk(self, time: float) -> int:
        assert self.times is not None
        return int(np.count_nonzero((self.starts <= time) & (time <= self.times)))

    @property
    def fewest_patients(self) -> int:
        return min(len(np.unique(self.patients[own])) for own in (self.events, self.event_free))


class Risk(NamedTuple):
    """`size` is the number of fully followed stays that would give the same precision."""

    value: float
    size: float

    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, at 95%: exact if nobody is censored."""
        return exact_interval(self.value * self.size, (1 - self.value) * self.size)

    def with_masked_denominator(self, factor: float) -> "Risk":
        """The same events among `factor` times as many stays."""
        return Risk(min(self.value / factor, 1.0), self.size * factor)


class Incidence:
    """The share with the event, or its cumulative incidence by Aalen and Johansen.

    The variance is the delta method's. With no competing event, these are the estimate of Kaplan
    and Meier and the variance of Greenwood.
    """

    def __init__(self, followed: Followed) -> None:
        self._followed, self.weights = followed, followed.events.astype(float)
        if followed.times is None or not followed.events.any():
            return
        curve = SurvfuncRight(followed.times, followed.any_event, followed.entry)
        self._times, n, all_events = curve.surv_times, curve.n_risk, curve.n_events
        places = np.searchsorted(self._times, followed.times[followed.events])
        each, events = np.append(1, curve.surv_prob[:-1]) / n, np.bincount(places, None, len(n))
        # An event's step is in proportion to the inverse of its chance of being observed.
        self.weights[followed.events] = len(self.weights) * each[places]
        self._steps, self._greenwood = each * events, all_events / n / np.maximum(n - all_events, 1)
        self._own_part, self._n = each * (n - events), n

    def by(self, time: float | None = None) -> Risk:
        """The risk up to and including that time; by default, the horizon."""
        followed, time = self._followed, self._followed.horizon if time is None else time
        if followed.times is None or time is None:
            return Risk(float(np.mean(followed.events)), len(followed.events))
        if not (events := np.count_nonzero(followed.events & (followed.times <= time))):
            return Risk(0.0, followed.at_risk(time))
        steps = self._steps * (self._times <= time)
        if (risk := float(steps.sum())) > 1 - 1e-9:
            return Risk(1.0, int(events))
        later = risk - steps.cumsum()
        variance = later**2 @ self._greenwood + steps @ ((self._own_part - 2 * later) / self._n)
        return Risk(risk, float(risk * (1 - risk) / max(variance, 1e-12)))


def log_rank(followed: Followed, labels: Ints) -> float | None:
    """The log10 p-value. Competing events end the time at risk, so it compares the hazards.

    The test takes its subjects as independent, so it gets only the first of each patient.
    """
    is_first = ~pd.Series(followed.patients).duplicated().to_numpy()
    followed, labels = followed.take(is_first), labels[is_first]
    if len(np.unique(labels)) < 2 or not followed.events.any():
        return None
    try:
        statistic, _ = survdiff(followed.times, followed.events, labels, entry=followed.entry)
    except np.linalg.LinAlgError:  # a group is never at risk with another
        return None
    return log10_chi_square(statistic, len(np.unique(labels)) - 1)


def log10_chi_square(statistic: float, df: int) -> float:
    return float(np.log10(max(chdtrc(df, max(statistic, 0)), np.finfo(float).tiny)))
