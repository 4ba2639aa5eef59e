"""A share of events, with Clopper and Pearson's 95% interval."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv


class Rate(NamedTuple):
    value: float
    lower: float
    upper: float


def exact_interval(events: float, others: float) -> tuple[float, float]:
    lower = float(betaincinv(events, others + 1, 0.025)) if events else 0.0
    return lower, float(betaincinv(events + 1, others, 0.975)) if others else 1.0


def rate_of(events: ArrayLike) -> Rate:
    """The share of true entries; NaN if there are none."""
    hits, runs = int(np.count_nonzero(events)), np.size(events)
    return Rate(hits / runs, *exact_interval(hits, runs - hits)) if runs else Rate(*[np.nan] * 3)
