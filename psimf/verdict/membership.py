"""The chance that a subject belongs to each subtype, given how little or much was measured."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from psimf.core.arrays import Floats, Ints
from psimf.verdict.scores import Scores

_EM_STEPS = 12
# How far, in SD, even odds may lie from the valley. With unequal Gaussians they are not in it.
_LEEWAY = 0.4
_MOST_FITTED = 10_000


class Boundary(NamedTuple):
    """Divides group `parent`, whose part above `valley` on the unit `direction` is a new group."""

    parent: int
    direction: Floats
    valley: float


@dataclass(frozen=True, eq=False)
class Cut:
    """A boundary, with the final groups that it divides as Gaussians of one `variance` along it.

    The first `lower` of the `centres` and `shares` lie below it.
    """

    parent: int
    direction: Floats
    centres: Floats
    shares: Floats
    lower: int
    variance: float

    @property
    def separation(self) -> float:
        """Between the nearest groups on its two sides, in SD."""
        distance = self.centres[self.lower :].min() - self.centres[: self.lower].max()
        return float(distance / self.variance**0.5)

    def chance_above(self, means: Floats, unknown: Floats) -> Floats:
        """From posteriors along the direction, whose prior was standard normal.

        The groups replace that prior, so the chances tend to their shares as less is known.
        """
        centres, known = self.centres[:, None], 1 - unknown
        evidence = centres * (means - centres * known / 2) / (self.variance * known + unknown)
        return softmax(np.log(self.shares)[:, None] + evidence, axis=0)[self.lower :].sum(axis=0)


def probabilities(cuts: list[Cut], scores: Scores) -> Floats:
    """A column for each group, in the order in which the cuts made them."""
    return _descend(cuts, [scores.along(cut.direction) for cut in cuts], len(scores)).T


def _descend(cuts: list[Cut], posteriors: list[tuple[Floats, Floats]], n: int) -> Floats:
    rows = [np.ones(n)]
    for cut, posterior in zip(cuts, posteriors, strict=True):
        above = np.clip(cut.chance_above(*posterior), 0, 1)
        rows.append(rows[cut.parent] * above)
        rows[cut.parent] = rows[cut.parent] * (1 - above)
    return np.array(rows)


def fit_cuts(boundaries: list[Boundary], scores: Scores, groups: Ints) -> list[Cut]:
    """EM from the subjects' `groups`, which holds each boundary near its valley."""
    scores, groups = scores.take(np.arange(min(len(scores), _MOST_FITTED))), groups[:_MOST_FITTED]
    sides: list[tuple[list[int], list[int]]] = []
    below = {group: [group] for group in range(len(boundaries) + 1)}
    for made, boundary in reversed(list(enumerate(boundaries, start=1))):
        sides.insert(0, (below[boundary.parent], below[made]))
        below[boundary.parent] = below[boundary.parent] + below[made]
    posteriors = [scores.along(boundary.direction) for boundary in boundaries]
    chances = (groups == np.arange(len(boundaries) + 1)[:, None]).astype(float)
    variances = [0.2] * len(boundaries)
    for _ in range(_EM_STEPS):
        cuts = [
            _fit_cut(boundary, *posterior, chances[lower + upper], len(lower), variance)
            for boundary, posterior, (lower, upper), variance in zip(
                boundaries, posteriors, sides, variances, strict=True
            )
        ]
        chances, variances = _descend(cuts, posteriors, len(scores)), [c.variance for c in cuts]
    return cuts


def _fit_cut(
    boundary: Boundary, means: Floats, unknown: Floats, chances: Floats, lower: int, variance: float
) -> Cut:
    """The groups' moments, with the measurement noise taken out."""
    known = np.maximum(1 - unknown, 1e-6)
    observed, noise, chances = means / known, unknown / known, chances + 1e-12
    weights = chances / (variance + noise)
    centres, shares = weights @ observed / weights.sum(axis=1), chances.sum(axis=1) / chances.sum()
    squares = (observed - centres[:, None]) ** 2 - noise
    variance = max(float(np.average(squares, weights=weights / (variance + noise))), 1e-6)
    # A skewed group would pull the even odds away from the valley, so all are shifted back.
    logs = np.log(shares) - (boundary.valley - centres) ** 2 / (2 * variance)
    log_odds = np.logaddexp.reduce(logs[lower:]) - np.logaddexp.reduce(logs[:lower])
    distance = softmax(logs[lower:]) @ centres[lower:] - softmax(logs[:lower]) @ centres[:lower]
    away, allowed = log_odds * variance / max(distance, variance**0.5), _LEEWAY * variance**0.5
    centres += away - np.clip(away, -allowed, allowed)
    return Cut(boundary.parent, boundary.direction, centres, shares, lower, variance)
