"""Three windows along a direction, and exact tests of the counts in them.

`margin`, at most 1, widens a null: the middle window may fall to that share of its bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, expit, gammaln, logit, ndtri

from psimf.core.arrays import Floats, Mask, kernel

# Raising a p-value leaves it valid, and this keeps it from being printed as 0.
SMALLEST_P = 1e-300
_BINS = 64
_WIDTHS = (3, 4, 6, 8, 11, 14, 18)
_USUAL_WIDTH = 8
_BLUR = 3  # bins
_EM_STEPS = 15
# How far the best of many windows lies above good ones by chance, as a z-score.
_SELECTION_BIAS_Z = 1.5
# Outer windows hold at least the first share of the subjects; under the second, they are a tail.
_LEAST_OUTER_SHARE, _TAIL_SHARE = 0.015, 0.05
_IDEAL_SUBJECTS = 200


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
    return max(float(2 - 1 / betaincinv(side, counts.middle + 1, level)), 0.0) if side else 0.0


def depth_ceiling(counts: Counts, level: float) -> float:
    """Return an upper confidence bound of the depth. Either side can give it, so each gets half."""
    side = min(counts.left, counts.right)
    if not counts.middle:
        return 1.0
    share = float(betaincinv(counts.middle, side + 1, level / 2))
    return max(1 - share / (1 - share), 0.0)


@dataclass(frozen=True)
class Windows:
    centre: float
    spacing: float
    width: float

    @property
    def centres(self) -> Floats:
        return self.centre + self.spacing * np.array([-1.0, 0.0, 1.0])

    @property
    def edges(self) -> Floats:
        """The low and high end of each window."""
        return self.centres[:, None] + np.array([-0.5, 0.5]) * self.width

    def members(self, positions: Floats) -> Mask:
        """A row for each window."""
        low, high = self.edges.T[:, :, None]
        return (low <= positions) & (positions < high)

    def count(self, positions: Floats) -> Counts:
        return Counts(*self.members(positions).sum(axis=1).tolist())


def best_windows(positions: Floats) -> tuple[float, Windows, Windows]:
    """The best z-score against log-concavity, its windows, and those against unimodality."""
    log_concave, unimodal = _search(np.sort(positions)).tolist()
    return log_concave[0], Windows(*log_concave[1:]), Windows(*unimodal[1:])


def steadied(positions: Floats, found: tuple[Windows, Windows]) -> tuple[Windows, Windows]:
    """The best windows for two Gaussians fitted around those `found`, unless clearly worse.

    A search among thousands of windows follows the noise, which costs much power at a shallow dip.
    """
    above = (positions > found[0].centre).astype(float)
    for _ in range(_EM_STEPS):
        share = float(np.clip(above.mean(), 0.01, 0.99))
        distance = above @ (positions - positions.mean()) / len(positions) / share / (1 - share)
        variance = max(positions.var() - share * (1 - share) * distance**2, 1e-4)
        middle = positions.mean() + (0.5 - share) * distance
        above = expit(logit(share) + distance * (positions - middle) / variance)
    centres, shares = middle + np.array([-0.5, 0.5]) * distance, np.array([1 - share, share])
    smooth = windows_between(centres, np.full(2, variance**0.5), shares, len(positions))
    old, new = found[0].count(positions), smooth[0].count(positions)
    least = max(_z_score(*map(float, old)) - _SELECTION_BIAS_Z, 0)
    return smooth if new.depth and _z_score(*map(float, new)) > least else found


def windows_between(
    centres: Floats, sds: Floats, shares: Floats, n: int = _IDEAL_SUBJECTS
) -> tuple[Windows, Windows]:
    """Return the best windows for two Gaussians, against log-concavity and against unimodality."""
    counts = np.ceil(n * shares / shares.sum())
    quantiles = [ndtri((np.arange(count) + 0.5) / count) for count in counts]
    ideal = np.concatenate([c + sd * z for c, sd, z in zip(centres, sds, quantiles, strict=True)])
    return best_windows(ideal)[1:]


@kernel
def _z_score(left: float, middle: float, right: float) -> float:
    """Against log-concavity. The square roots of counts have a nearly constant variance."""
    left, middle, right = np.sqrt(left + 0.375), np.sqrt(middle + 0.375), np.sqrt(right + 0.375)
    variance = 1 + (left / right + right / left) / 4
    return 2 * (np.sqrt(left * right) - middle) / np.sqrt(variance)


@kernel
def _search(ordered: Floats) -> Floats:
    """A row for each null: the z-score, centre, spacing and width.

    Against log-concavity, only a dip counts: a mere shoulder is also the mark of a long tail.
    """
    n = len(ordered)
    low, high = ordered[int(0.01 * n)], ordered[n - 1 - int(0.01 * n)]
    step = 1.2 * max(high - low, 1e-9) / _BINS
    low -= step * _BINS / 12
    counts, below = np.zeros(_BINS + 2 * _BLUR), np.zeros(_BINS + 1)
    for position in ordered:
        if 0 <= (position - low) / step < _BINS:
            counts[int((position - low) / step) + _BLUR] += 1
    for i in range(_BINS):
        below[i + 1] = below[i]
        for k in range(2 * _BLUR + 1):
            below[i + 1] += counts[i + k] * (_BLUR + 1 - abs(k - _BLUR)) / (_BLUR + 1) ** 2
    best = np.zeros((2, 4))
    for null in range(2):
        best[null, 0], best[null, 2], best[null, 3] = -1e9, step, step
    mass, root = np.zeros(_BINS), np.zeros(_BINS)
    for width in _WIDTHS:
        handicap = max(np.log(_USUAL_WIDTH / width), 0)  # narrow windows have more tries at luck
        for i in range(_BINS - width + 1):
            mass[i] = below[i + width] - below[i]
            root[i] = np.sqrt(mass[i] + 0.375)
        for spacing in range(width, _BINS):
            for i in range(spacing, _BINS - width + 1 - spacing):
                if min(mass[i - spacing], mass[i + spacing]) < _LEAST_OUTER_SHARE * n:
                    continue
                side = min(root[i - spacing], root[i + spacing])
                log_concave = unimodal = np.sqrt(2) * (side - root[i])
                if root[i] <= side and side * side >= _TAIL_SHARE * n:
                    log_concave = _z_score(mass[i - spacing], mass[i], mass[i + spacing])
                for null in range(2):
                    z = (unimodal if null else log_concave) - handicap
                    if z > best[null, 0] + 1e-9:
                        best[null, 0], best[null, 1] = z, low + (i + width / 2) * step
                        best[null, 2], best[null, 3] = spacing * step, width * step
    return best
