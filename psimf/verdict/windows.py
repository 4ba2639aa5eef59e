"""Three equal, equally spaced windows along a direction, and the search for the most telling."""

from dataclasses import dataclass

import numpy as np

from psimf.core.arrays import Floats, Mask, kernel
from psimf.verdict.exact import Counts

_BINS = 64
_WIDTHS = (3, 4, 6, 8, 11, 14, 18)
_LEAST_OUTER_SHARE = 0.04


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
    log_concave, unimodal = _search(np.sort(positions), margin).tolist()
    return log_concave[0], Windows(*log_concave[1:]), Windows(*unimodal[1:])


@kernel
def _search(ordered: Floats, margin: float) -> Floats:
    """A row for each null: the z-score, centre, spacing and width.

    The z-scores compare square roots of smoothed counts, whose variance is nearly constant.
    Against log-concavity, only a dip counts: a mere shoulder is also the mark of a long tail.
    """
    n = len(ordered)
    low, high = ordered[int(0.01 * n)], ordered[n - 1 - int(0.01 * n)]
    step = 1.2 * max(high - low, 1e-9) / _BINS
    low -= step * _BINS / 12
    counts, below = np.zeros(_BINS + 4), np.zeros(_BINS + 1)
    for position in ordered:
        if 0 <= (position - low) / step < _BINS:
            counts[int((position - low) / step) + 2] += 1
    for i in range(_BINS):
        below[i + 1] = below[i]
        for k in range(5):
            below[i + 1] += counts[i + k] * (3 - abs(k - 2)) / 9
    best, slack = np.zeros((2, 4)), np.sqrt(margin)
    for null in range(2):
        best[null, 0], best[null, 2], best[null, 3] = -1e9, step, step
    mass, root = np.zeros(_BINS), np.zeros(_BINS)
    for width in _WIDTHS:
        for i in range(_BINS - width + 1):
            mass[i] = below[i + width] - below[i]
            root[i] = np.sqrt(mass[i] + 0.375)
        for spacing in range(width, _BINS):
            for i in range(spacing, _BINS - width + 1 - spacing):
                left, right = root[i - spacing], root[i + spacing]
                side = min(left, right)
                if side * side < _LEAST_OUTER_SHARE * n + 0.375:
                    continue
                unimodal = 2 * (slack * side - root[i]) / np.sqrt(1 + margin)
                log_concave = unimodal
                if root[i] <= side:
                    variance = 1 + margin * (left / right + right / left) / 4
                    log_concave = 2 * (slack * np.sqrt(left * right) - root[i]) / np.sqrt(variance)
                for null in range(2):
                    z = unimodal if null else log_concave
                    if z > best[null, 0] + 1e-9:
                        best[null, 0], best[null, 1] = z, low + (i + width / 2) * step
                        best[null, 2], best[null, 3] = spacing * step, width * step
    return best
