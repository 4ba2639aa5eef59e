"""Hartigan and Hartigan's (1985) dip test, a peer of the verdict in the simulations.

The usual package has a GPL licence, so it serves only to check this one, in the benchmarks.
"""

from functools import cache

import numpy as np
from scipy.optimize import isotonic_regression

from psimf.core.arrays import Floats, Ints

_NULL_SAMPLES = 999


def dip(values: Floats) -> float:
    """How far the distribution function of distinct values is from the nearest unimodal one."""
    x, n, worst = np.sort(values), len(values), 1.0
    while len(x) > 1:
        steps = np.arange(len(x))
        (below, low_corners), (above, high_corners) = _hull(x, True), _hull(x, False)
        gap = above + 1 - below
        widest = int(gap.argmax())
        if gap[widest] <= worst:
            break
        # The mode lies between the corners around the widest gap. Outside them, the hulls fit.
        low, high = low_corners[low_corners <= widest][-1], high_corners[high_corners >= widest][0]
        worst = max(worst, 1 + (steps - below)[: low + 1].max(), 1 + (above - steps)[high:].max())
        if high - low + 1 == len(x):
            break
        x = x[low : high + 1]
    return float(worst / (2 * n))


def _hull(x: Floats, is_convex: bool) -> tuple[Floats, Ints]:
    """The convex minorant or concave majorant of the points (x[i], i), and its corners."""
    widths = np.diff(x)
    corners = isotonic_regression(1 / widths, weights=widths, increasing=is_convex).blocks
    return np.interp(x, x[corners], corners), corners


def dip_pvalue(values: Floats) -> float:
    """Against uniform samples, the least favourable unimodal ones."""
    return float((1 + np.count_nonzero(_null(len(values)) >= dip(values))) / (_NULL_SAMPLES + 1))


@cache
def _null(n: int) -> Floats:
    rng = np.random.default_rng(n)
    return np.array([dip(rng.random(n)) for _ in range(_NULL_SAMPLES)])
