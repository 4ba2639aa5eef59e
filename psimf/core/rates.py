"""A share of runs, with its exact interval."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv


class Rate(NamedTuple):
    value: float
    lower: float
    upper: float


def rate_of(events: ArrayLike) -> Rate:
    """The share of true entries, with Clopper and Pearson's 95% interval; NaN if there are none."""
    hits, runs = np.count_nonzero(events), np.size(events)
    if not runs:
        return Rate(np.nan, np.nan, np.nan)
    lower = betaincinv(hits, runs - hits + 1, 0.025) if hits else 0.0
    upper = betaincinv(hits + 1, runs - hits, 0.975) if hits < runs else 1.0
    return Rate(float(hits / runs), float(lower), float(upper))
