"""Three equal, equally spaced windows along a direction, and the search for the most telling."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtri

from psimf.core.arrays import Floats, Mask, kernel
from psimf.verdict.exact import Counts

_BINS = 64
_WIDTHS = (3, 4, 6, 8, 11, 14, 18)
_USUAL_WIDTH = 8
_BLUR = 3  # bins
_EM_STEPS = 15
# How far the best of many windows lies above good ones by chance, as a z-score.
_LUCK = 1.5
# Outer windows hold at least the first share of the subjects; under the second, they are a tail.
_LEAST_OUTER_SHARE, _TAIL_SHARE = 0.015, 0.05
_IDEAL_SUBJECTS = 200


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


def best_windows(positions: Floats, margin: float = 1) -> tuple[float, Windows, Windows]:
    """The best z-score against log-concavity, its windows, and those against unimodality."""
    log_concave, unimodal = _search(np.sort(positions), float(margin)).tolist()
    return log_concave[0], Windows(*log_concave[1:]), Windows(*unimodal[1:])


def steadied(
    positions: Floats, found: tuple[Windows, Windows], margin: float
) -> tuple[Windows, Windows]:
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
    smooth = windows_between(centres, np.full(2, variance**0.5), shares, margin, len(positions))
    old, new = (z_score(windows.count(positions), margin) for windows in (found[0], smooth[0]))
    return smooth if new > max(old - _LUCK, 0) else found


def windows_between(
    centres: Floats, sds: Floats, shares: Floats, margin: float = 1, n: int = _IDEAL_SUBJECTS
) -> tuple[Windows, Windows]:
    """Return the best windows for two Gaussians, against log-concavity and against unimodality."""
    counts = np.ceil(n * shares / shares.sum())
    quantiles = [ndtri((np.arange(count) + 0.5) / count) for count in counts]
    ideal = np.concatenate([c + sd * z for c, sd, z in zip(centres, sds, quantiles, strict=True)])
    return best_windows(ideal, margin)[1:]


def z_score(counts: Counts, margin: float) -> float:
    """Return the evidence against log-concavity, of which a mere shoulder gives none."""
    z = _z_score(float(counts.left), float(counts.middle), float(counts.right), float(margin))
    return z if counts.depth else min(z, 0)


@kernel
def _z_score(left: float, middle: float, right: float, margin: float) -> float:
    """Against log-concavity. The square roots of counts have a nearly constant variance."""
    left, middle, right = np.sqrt(left + 0.375), np.sqrt(middle + 0.375), np.sqrt(right + 0.375)
    variance = 1 + margin * (left / right + right / left) / 4
    return 2 * (np.sqrt(margin * left * right) - middle) / np.sqrt(variance)


@kernel
def _search(ordered: Floats, margin: float) -> Floats:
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
    best, slack = np.zeros((2, 4)), np.sqrt(margin)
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
                log_concave = unimodal = 2 * (slack * side - root[i]) / np.sqrt(1 + margin)
                if root[i] <= side and side * side >= _TAIL_SHARE * n:
                    log_concave = _z_score(mass[i - spacing], mass[i], mass[i + spacing], margin)
                for null in range(2):
                    z = (unimodal if null else log_concave) - handicap
                    if z > best[null, 0] + 1e-9:
                        best[null, 0], best[null, 1] = z, low + (i + width / 2) * step
                        best[null, 2], best[null, 3] = spacing * step, width * step
    return best
