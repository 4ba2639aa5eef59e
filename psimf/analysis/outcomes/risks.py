"""The unadjusted risk of an event in one group."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv
from statsmodels.duration.survfunc import SurvfuncRight

from psimf.core.arrays import Floats, Mask


class Risk(NamedTuple):
    """`size` is the number of fully followed stays that would give the same precision."""

    value: float
    size: float

    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, at 95%: exact if nobody is censored."""
        events, others = self.value * self.size, (1 - self.value) * self.size
        return (
            float(betaincinv(events, others + 1, 0.025)) if events else 0.0,
            float(betaincinv(events + 1, others, 0.975)) if others else 1.0,
        )

    def diluted(self, factor: float) -> "Risk":
        """The same events among `factor` times as many stays."""
        return Risk(min(self.value / factor, 1.0), self.size * factor)


def share(events: Mask) -> Risk:
    return Risk(float(np.mean(events)), len(events))


def kaplan_meier(times: Floats, events: Mask, until: float) -> Risk:
    """The risk up to and including `until`, sized by Greenwood's variance."""
    events = events & (times <= until)
    if not events.any():
        return Risk(0.0, int((times >= until).sum()))
    curve = SurvfuncRight(times, events)
    survival, error = curve.surv_prob[-1], curve.surv_prob_se[-1]
    if not survival:
        return Risk(1.0, int(events.sum()))
    return Risk(float(1 - survival), float(survival * (1 - survival) / error**2))
