"""Covering the subjects with Gaussian pieces, each of which is nearly straight."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.special import softmax

from psimf.core.arrays import Floats, Ints
from psimf.verdict.constants import MOST_PIECES, SUBJECTS_PER_PIECE

_EM_STEPS = 10
# A piece's covariance is shrunk to the pooled one, as if by this many subjects for each score.
_SHRINKAGE = 1.5


@dataclass(frozen=True, eq=False)
class Pieces:
    """A Gaussian mixture, with a row for each piece."""

    shares: Floats
    means: Floats
    covariances: Floats

    def __len__(self) -> int:
        return len(self.shares)

    @classmethod
    def of(cls, points: Floats, weights: Floats) -> "Pieces":
        """Fit a piece to each row of `weights`, but for those that hold hardly a subject."""
        weights, d = (
            weights[weights.sum(axis=1) >= min(2, weights.sum(axis=1).max())],
            points.shape[1],
        )
        counts = weights.sum(axis=1)
        means = weights @ points / counts[:, None]
        centred = points.T - means[:, :, None]
        scatters = (centred * weights[:, None]) @ centred.swapaxes(1, 2)
        prior = _SHRINKAGE * d * (scatters.sum(axis=0) / counts.sum() + 1e-6 * np.eye(d))
        covariances = (scatters + prior) / (counts + _SHRINKAGE * d)[:, None, None]
        return cls(counts / counts.sum(), means, covariances)

    def log_densities(self, points: Floats) -> Floats:
        """Return a row for each piece, weighted by its share, up to a constant."""
        whiteners = np.linalg.inv(np.linalg.cholesky(self.covariances))
        white = whiteners @ (points.T - self.means[:, :, None])
        heights = np.log(self.shares) + np.log(np.diagonal(whiteners, 0, 1, 2)).sum(axis=1)
        return heights[:, None] - np.einsum("kdn,kdn->kn", white, white) / 2

    def memberships(self, points: Floats) -> Floats:
        """Return each point's probability of each piece, as a row for each piece."""
        return softmax(self.log_densities(points), axis=0)

    def take(self, rows: Ints) -> "Pieces":
        return Pieces(self.shares[rows], self.means[rows], self.covariances[rows])


def cover(points: Floats, sizes: Floats, count: int, rng: np.random.Generator) -> Pieces:
    """Fit up to `count` pieces by EM.

    They start from k-means++ seeds. `sizes` scale the scores to distances between curves.
    """
    labels = kmeans2(points * sizes, count, iter=1, minit="++", rng=rng)[1]
    pieces = Pieces.of(points, (labels == np.arange(count)[:, None]).astype(float))
    for _ in range(_EM_STEPS):
        pieces = Pieces.of(points, pieces.memberships(points))
    return pieces


def piece_count(n: int) -> int:
    return min(max(n // SUBJECTS_PER_PIECE, 1), MOST_PIECES)
