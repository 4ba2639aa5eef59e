"""The probability that a subject belongs to each subtype, given how little or much was measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from psimf.core.arrays import Floats, Ints, Mask
from psimf.verdict.projections import GaussianMixture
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

    def probability_above(self, scores: Scores) -> Floats:
        return self.above(*scores.along(self.direction))

    def above(self, means: Floats, unknown: Floats) -> Floats:
        """Return the probability from posteriors along the direction.

        The groups replace their standard normal prior, so the probabilities tend to the groups'
        shares as less is known.
        """
        centres, known = self.centres[:, None], 1 - unknown
        evidence = centres * (means - centres * known / 2) / (self.variance * known + unknown)
        return softmax(np.log(self.shares)[:, None] + evidence, axis=0)[self.lower :].sum(axis=0)

    def separation(self, scores: Scores) -> float:
        """Return the distance of the nearest groups on the two sides, in SDs as measured."""
        unknown = float(np.median(scores.along(self.direction)[1]))
        distance = np.abs(self.centres[self.lower :, None] - self.centres[: self.lower]).min()
        return float(distance / (self.variance + unknown / max(1 - unknown, 1e-6)) ** 0.5)


@dataclass(frozen=True, eq=False)
class CurvedCut:
    """Divides group `parent` into the `pieces` that are above, and the rest."""

    parent: int
    pieces: GaussianMixture
    is_above: Mask

    @classmethod
    def fit(
        cls, parent: int, pieces: GaussianMixture, is_above: Mask, points: Floats, scores: Scores
    ) -> "CurvedCut":
        """Refit pieces of the standardised `points`, and take the measurement noise out."""
        pieces = GaussianMixture.of(points, pieces.memberships(points) + 2 / len(points))
        noise = scores.covariances.mean(axis=0)
        unknown, axes = np.linalg.eigh(noise)
        stretch = (axes / np.sqrt(np.maximum(1 - unknown, 0.1))) @ axes.T
        variances, axes = np.linalg.eigh(stretch @ (pieces.covariances - noise) @ stretch)
        covariances = (axes * np.maximum(variances, 1e-6)[:, None]) @ axes.swapaxes(1, 2)
        return cls(
            parent, GaussianMixture(pieces.shares, pieces.means @ stretch, covariances), is_above
        )

    def probability_above(self, scores: Scores) -> Floats:
        identity, logs = np.eye(scores.means.shape[1]), []
        known = identity - scores.covariances
        for share, mean, covariance in zip(*vars(self.pieces).values(), strict=True):
            spread = known @ (covariance @ known + scores.covariances) + 1e-9 * identity
            residuals = scores.means - known @ mean
            squares = (residuals * np.linalg.solve(spread, residuals[..., None])[..., 0]).sum(
                axis=1
            )
            logs.append(np.log(share) - (squares + np.linalg.slogdet(spread)[1]) / 2)
        return softmax(np.array(logs), axis=0)[self.is_above].sum(axis=0)

    def separation(self, scores: Scores) -> float:
        """Return the distance of the nearest pieces on the two sides, in SDs as measured."""
        means, covariances = self.pieces.means, self.pieces.covariances
        differences = (means[self.is_above, None] - means[~self.is_above])[..., None]
        pooled = (covariances[self.is_above, None] + covariances[~self.is_above]) / 2
        solved = np.linalg.solve(pooled + np.median(scores.covariances, axis=0), differences)
        return float(np.abs((differences * solved).sum(axis=(2, 3))).min() ** 0.5)


def probabilities(cuts: Sequence[Cut | CurvedCut], scores: Scores) -> Floats:
    """Return a column for each group, in the order in which the cuts made them."""
    return _descend([(cut.parent, cut.probability_above(scores)) for cut in cuts], len(scores)).T


def _descend(steps: Sequence[tuple[int, Floats]], n: int) -> Floats:
    rows = [np.ones(n)]
    for parent, above in steps:
        above = np.clip(above, 0, 1)
        rows.append(rows[parent] * above)
        rows[parent] = rows[parent] * (1 - above)
    return np.array(rows)


def fit_cuts(
    boundaries: Sequence[Boundary | CurvedCut], scores: Scores, groups: Ints
) -> list[Cut | CurvedCut]:
    """Fit the straight cuts by EM from the subjects' `groups`, each held near its valley."""
    scores, groups = scores.take(np.arange(min(len(scores), _MOST_FITTED))), groups[:_MOST_FITTED]
    sides: list[tuple[list[int], list[int]]] = []
    below = {group: [group] for group in range(len(boundaries) + 1)}
    for made, boundary in reversed(list(enumerate(boundaries, start=1))):
        sides.insert(0, (below[boundary.parent], below[made]))
        below[boundary.parent] = below[boundary.parent] + below[made]
    cuts = {k: b for k, b in enumerate(boundaries) if isinstance(b, CurvedCut)}
    above = {k: cut.probability_above(scores) for k, cut in cuts.items()}
    straight = {
        k: (b, scores.along(b.direction))
        for k, b in enumerate(boundaries)
        if isinstance(b, Boundary)
    }
    weights = (groups == np.arange(len(boundaries) + 1)[:, None]).astype(float)
    fitted: dict[int, Cut] = {}
    for _ in range(_EM_STEPS):
        for k, (boundary, posterior) in straight.items():
            (lower, upper), variance = sides[k], fitted[k].variance if k in fitted else 0.2
            fitted[k] = _fit_cut(boundary, *posterior, weights[lower + upper], len(lower), variance)
            above[k] = fitted[k].above(*posterior)
        weights = _descend([(b.parent, above[k]) for k, b in enumerate(boundaries)], len(scores))
    return [fitted[k] if k in fitted else cuts[k] for k in range(len(boundaries))]


def _fit_cut(
    boundary: Boundary, means: Floats, unknown: Floats, members: Floats, lower: int, variance: float
) -> Cut:
    """Return the groups' moments, with the measurement noise taken out."""
    known = np.maximum(1 - unknown, 1e-6)
    observed, noise, members = means / known, unknown / known, members + 1e-12
    weights = members / (variance + noise)
    centres, shares = weights @ observed / weights.sum(axis=1), members.sum(axis=1) / members.sum()
    squares = (observed - centres[:, None]) ** 2 - noise
    variance = max(float(np.average(squares, weights=weights / (variance + noise))), 1e-6)
    # A skewed group would pull the even odds away from the valley, so all are shifted back.
    logs = np.log(shares) - (boundary.valley - centres) ** 2 / (2 * variance)
    log_odds = np.logaddexp.reduce(logs[lower:]) - np.logaddexp.reduce(logs[:lower])
    distance = softmax(logs[lower:]) @ centres[lower:] - softmax(logs[:lower]) @ centres[:lower]
    away, allowed = log_odds * variance / max(distance, variance**0.5), _LEEWAY * variance**0.5
    centres += away - np.clip(away, -allowed, allowed)
    return Cut(boundary.parent, boundary.direction, centres, shares, lower, variance)
