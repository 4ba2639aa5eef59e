"""Exact tests on the counts in three equal, equally spaced windows.

`margin`, at most 1, widens a null: the middle window may fall to that share of its bound.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, gammaln

# Raising a p-value leaves it valid, and this keeps it from being printed as 0.
SMALLEST_P = 1e-300


class Counts(NamedTuple):
    left: int
    middle: int
    right: int

    @property
    def depth(self) -> float:
        """How far the middle lies below the lower side, as a share of it."""
        side = min(self.left, self.right)
        return 1 - self.middle / side if side > self.middle else 0.0


def p_log_concave(counts: Counts, margin: float = 1, side: int = 1) -> float:
    """Log-concavity gives pM^2 >= pL pR. With `side` -1, the null is that pM is at most its bound.

    Given L + M + R and L - R, the chance of L is proportional to r^L / (L! M! R!), where
    r = pL pR / pM^2. The tail of L grows with r, so the null's largest r decides.
    """
    left, middle, right = counts
    steps = np.arange(-min(left, right), middle // 2 + 1)
    factorials = gammaln(left + steps + 1) + gammaln(middle - 2 * steps + 1)
    logs = -2 * np.log(margin) * steps - factorials - gammaln(right + steps + 1)
    chances = np.exp(logs - logs.max())
    return float(np.clip(chances[side * steps >= 0].sum() / chances.sum(), SMALLEST_P, 1))


def p_unimodal(counts: Counts, margin: float = 1) -> float:
    """One mode gives pM >= min(pL, pR): of two binomial tests, the lower side's decides."""
    side = min(counts.left, counts.right)
    p = betainc(side, counts.middle + 1, 1 / (1 + margin)) if side else 1
    return max(float(p), SMALLEST_P)


def depth_bound(counts: Counts, level: float) -> float:
    """A lower confidence bound of 1 - pM / min(pL, pR), by inverting `p_unimodal`."""
    side = min(counts.left, counts.right)
    return max(float(2 - 1 / betaincinv(side, counts.middle + 1, level)), 0) if side else 0.0


def depth_ceiling(counts: Counts, level: float) -> float:
    """Return an upper confidence bound of the depth. Either side can give it, so each gets half."""
    side = min(counts.left, counts.right)
    if not counts.middle:
        return 1.0
    share = float(betaincinv(counts.middle, side + 1, level / 2))
    return max(1 - share / (1 - share), 0)
