"""Lines along which a gap is sought: straight, or through a mixture's neighbouring components."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import single, to_tree
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree
from scipy.special import chdtri, ndtr, softmax

from psimf.core.arrays import Floats, Ints, Mask
from psimf.curves.design import bspline
from psimf.curves.shown import GRID
from psimf.verdict import constants
from psimf.verdict.bends import margin_for_bend
from psimf.verdict.scores import Sample
from psimf.verdict.windows import Windows, best_windows, p_log_concave, steadied, windows_between

_LEADING = 3
_DECISIVE_Z, _NOTABLE_Z, _MOST_TRIED, _MIXTURE_STEPS = 7, 2, 12, 10
_POLISHED, _POLISH_STEPS = 3, 8
# What each fitted coordinate adds to a squared z-score by chance alone.
_MIXTURE_OPTIMISM, _POLISH_OPTIMISM = 1.5, 2.5
_MOST_FOR_A_TREE = 15  # dimensions; beyond that, a tree visits most points
_EM_STEPS = 10
# A piece's covariance is shrunk to the pooled one, as if by this many subjects for each score.
_SHRINKAGE = 1.5


@dataclass(frozen=True, eq=False)
class Tube:
    """The points x with |`across` (x - `centre`)| at most 1. It is convex, and has no ends."""

    centre: Floats
    across: Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """A unit direction, with the windows for each null along it. With no tube, all are counted."""

    direction: Floats
    log_concave: Windows
    unimodal: Windows
    tube: Tube | None = None

    def positions(self, points: Floats) -> Floats:
        """Return each point's place along the direction, or NaN outside the tube."""
        positions = points @ self.direction
        if self.tube is not None:
            offsets = (points - self.tube.centre) @ self.tube.across.T
            positions[np.einsum("nd,nd->n", offsets, offsets) > 1] = np.nan
        return positions


class _Rated(NamedTuple):
    evidence: float
    probe: Projection


@dataclass(frozen=True, eq=False)
class GaussianMixture:
    """A Gaussian mixture, with a row for each piece."""

    shares: Floats
    means: Floats
    covariances: Floats

    def __len__(self) -> int:
        return len(self.shares)

    @classmethod
    def of(cls, points: Floats, weights: Floats) -> "GaussianMixture":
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

    def take(self, rows: Ints) -> "GaussianMixture":
        return GaussianMixture(self.shares[rows], self.means[rows], self.covariances[rows])


def cover(points: Floats, sizes: Floats, count: int, rng: np.random.Generator) -> GaussianMixture:
    """Fit up to `count` pieces by EM.

    They start from k-means++ seeds. `sizes` scale the scores to distances between curves.
    """
    labels = kmeans2(points * sizes, count, iter=1, minit="++", rng=rng)[1]
    pieces = GaussianMixture.of(points, (labels == np.arange(count)[:, None]).astype(float))
    for _ in range(_EM_STEPS):
        pieces = GaussianMixture.of(points, pieces.memberships(points))
    return pieces


def piece_count(n: int) -> int:
    return min(max(n // constants.SUBJECTS_PER_PIECE, 1), constants.MOST_PIECES)


def link(pieces: GaussianMixture, one: int, other: int) -> Projection:
    """Return the probe between two pieces: along their discriminant, in a tube that holds both."""
    means, covariances = pieces.means[[one, other]], pieces.covariances[[one, other]]
    axis, weights, d = means[1] - means[0] + 1e-12, np.ones(2), means.shape[1]
    for _ in range(3):  # Anderson and Bahadur's discriminant, for unequal covariances
        direction = np.linalg.solve(np.tensordot(weights, covariances, 1), axis)
        direction /= np.linalg.norm(direction)
        weights = 1 / np.sqrt(covariances @ direction @ direction)
    windows = windows_between(means @ direction, 1 / weights, pieces.shares[[one, other]])
    if d == 1:
        return Projection(direction, *windows)
    off_axis = np.eye(d) - np.outer(axis, direction) / (axis @ direction)
    section = covariances.mean(axis=0) * chdtri(d - 1, 1 - constants.TUBE_COVERAGE)
    variances, axes = np.linalg.eigh(off_axis @ section @ off_axis.T)
    radii = np.sqrt(np.maximum(variances[1:], 1e-12))
    return Projection(direction, *windows, Tube(means[0], (axes[:, 1:] / radii).T @ off_axis))


def contacts(pieces: GaussianMixture, points: Floats, sizes: Floats) -> Ints:
    """Count for each two pieces how often one's subject is a nearest neighbour of the other's.

    Nearness is the distance between curves, for which `sizes` scale the scores.
    """
    labels, count, curves = pieces.log_densities(points).argmax(axis=0), len(pieces), points * sizes
    neighbours = min(constants.CONTACT_NEIGHBOURS + 1, len(points))
    if curves.shape[1] <= _MOST_FOR_A_TREE:
        nearest = KDTree(curves).query(curves, neighbours)[1][:, 1:]
    else:
        from sklearn.neighbors import NearestNeighbors  # slow to import

        nearest = (
            NearestNeighbors(algorithm="brute").fit(curves).kneighbors(None, neighbours - 1)[1]
        )
    table = np.bincount((labels[:, None] * count + labels[nearest]).ravel(), minlength=count**2)
    return table.reshape(count, count) + table.reshape(count, count).T


def weakest_division(table: Ints) -> Mask:
    """Join pieces, most contacts first, until two sides are left, and return one of them."""
    return np.isin(np.arange(len(table)), to_tree(_joins(table - table.max())).left.pre_order())


def is_apart(table: Ints, is_above: Mask) -> bool:
    """Tell whether the sides touch far less than the pieces within each of them do."""
    sides = [table[np.ix_(side, side)] for side in (is_above, ~is_above) if side.sum() > 1]
    usual = -np.median(np.concatenate([_joins(side)[:, 2] for side in sides]))
    return bool(table[np.ix_(is_above, ~is_above)].max() <= constants.THIN_CONTACT * usual)


def nearest_pair(pieces: GaussianMixture, is_above: Mask) -> tuple[int, int]:
    """Return the piece below and the piece above that are the fewest SDs apart."""
    means, covariances = pieces.means, pieces.covariances
    differences = (means[:, None] - means)[..., None]
    solved = np.linalg.solve(covariances[:, None] + covariances, differences)
    distances = np.where(
        np.outer(~is_above, is_above), (differences * solved).sum(axis=(2, 3)), np.inf
    )
    return divmod(int(distances.argmin()), len(pieces))


def _joins(table: Ints) -> Floats:
    """Return the single linkage of the pieces, at heights of minus their contacts."""
    return single(-table[np.triu_indices(len(table), 1)])


def learn_probe(sample: Sample) -> Projection:
    """Return the direction with the clearest two humps, unless a bend makes them and not others."""
    points, d = sample.points, sample.points.shape[1]
    ranked = _rated(sample, np.eye(d), 0) + _rated(sample, _levels(sample), _MIXTURE_OPTIMISM, 1)
    if d > 1 and max(own.evidence for own in ranked) < _DECISIVE_Z**2:
        ranked += _rated(sample, _mixture_directions(points), _MIXTURE_OPTIMISM)
    ranked = _with_polished(sample, ranked)
    for evidence, probe in ranked[:_MOST_TRIED]:
        if evidence < _NOTABLE_Z**2:
            break
        counts = probe.log_concave.count(points @ probe.direction)
        if p_log_concave(
            counts, margin_for_bend(sample, probe.direction, probe.log_concave)
        ) < ndtr(-_NOTABLE_Z):
            return _steadied(points, probe)
    return _steadied(points, ranked[0].probe)


def refine_probe(sample: Sample, starts: Iterable[Floats]) -> Projection:
    return _steadied(sample.points, _with_polished(sample, _rated(sample, starts, 0))[0].probe)


def _with_polished(sample: Sample, rated: list[_Rated]) -> list[_Rated]:
    """Add the best ones' polished directions, and sort all from the best."""
    best = sorted(rated, key=lambda own: -own.evidence)[: _POLISHED * (len(sample.sizes) > 1)]
    polished = _rated(sample, [_polish(sample.points, own.probe) for own in best], _POLISH_OPTIMISM)
    return sorted(rated + polished, key=lambda own: -own.evidence)


def _rated(
    sample: Sample, directions: Iterable[Floats], optimism: float, fitted: int = 0
) -> list[_Rated]:
    """Rate the directions, less near repeats, with this optimism for each `fitted` coordinate."""
    rated: list[_Rated] = []
    for direction in directions:
        if all(abs(direction @ own.probe.direction) < 0.998 for own in rated):
            z, log_concave, unimodal = best_windows(sample.points @ direction)
            luck = optimism * (fitted or int(np.count_nonzero(direction)) - 1)
            rated.append(_Rated(z * abs(z) - luck, Projection(direction, log_concave, unimodal)))
    return rated


def _steadied(points: Floats, probe: Projection) -> Projection:
    found = probe.log_concave, probe.unimodal
    return Projection(probe.direction, *steadied(points @ probe.direction, found))


def _levels(sample: Sample) -> Iterator[Floats]:
    """Yield the direction that best follows each feature's level."""
    centred = sample.points - sample.points.mean(axis=0)
    for own in np.split(sample.coefficients, sample.starts, axis=1):
        levels = own @ bspline(GRID, own.shape[1]).mean(axis=0)
        direction = np.linalg.lstsq(centred, levels)[0] + 1e-12
        yield direction / np.linalg.norm(direction)


def _mixture_directions(points: Floats) -> Iterator[Floats]:
    """Discriminants of two Gaussian groups, in the leading scores and in all; outliers aside."""
    d = points.shape[1]
    core = points[np.square(points).sum(axis=1) < d + 4 * np.sqrt(2 * d)]
    for size in sorted({min(_LEADING, d), d} - {1}):
        cuts = (0, 0.8, -0.8) if size <= _LEADING else (0,)
        sides = np.hstack([core[:, :size] > cut for cut in cuts])
        if len(core) > 2 * size:
            yield from np.pad(_fit_mixtures(core[:, :size], sides), ((0, 0), (0, d - size)))


def _fit_mixtures(points: Floats, sides: np.ndarray) -> Floats:
    """EM from each column of `sides`. Once whitened, a discriminant is the means' difference."""
    centred = points - points.mean(axis=0)
    covariance = centred.T @ centred / len(points) + 1e-6 * np.eye(points.shape[1])
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    white, signs = whitener @ centred.T, 2.0 * sides.T - 1
    for _ in range(_MIXTURE_STEPS):
        share = np.clip((1 + signs.mean(axis=1, keepdims=True)) / 2, 0.03, 0.97)
        difference = signs @ white.T / (2 * len(points) * share * (1 - share)) + 1e-9
        distance = np.square(difference).sum(axis=1, keepdims=True)
        # Capping the groups' variance keeps them from merging, where EM would crawl.
        variance = np.clip(1 - share * (1 - share) * distance, 0.02, 0.25)
        offset = np.log(share / (1 - share)) / 2 - (0.5 - share) * distance / variance
        signs = np.tanh(difference / (2 * variance) @ white + offset / 2)
    directions = difference @ whitener
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _polish(points: Floats, probe: Projection) -> Floats:
    """Maximise the windows' own contrast, with soft edges: unequal spreads mislead the mixture."""
    windows, d = probe.log_concave, points.shape[1]
    size = min(max(_LEADING, np.flatnonzero(probe.direction)[-1] + 1), d)
    rows = np.vstack([points.T[:size], np.full(len(points), -1)])
    softness, offsets = max(0.4 * windows.width, 0.16), windows.centres[:, None] - windows.centre
    plane = best = np.append(probe.direction[:size], windows.centre)
    record, step = -np.inf, 0.25
    for _ in range(_POLISH_STEPS):
        distances = (plane @ rows - offsets) / softness
        nearness = np.exp(-np.minimum(distances**2, 100) / 2)
        left, middle, right = nearness.sum(axis=1) + 1
        sides = (left * right) ** 0.25
        if sides - middle**0.5 > record:
            record, best = sides - middle**0.5, plane
            slopes = np.array([-sides / left, 2 / middle**0.5, -sides / right])
            uphill = rows @ (slopes @ (nearness * distances))
            uphill[:-1] -= best[:-1] * (uphill[:-1] @ best[:-1])
            uphill /= np.linalg.norm(uphill) + 1e-12
        else:
            step /= 2
        plane = best + step * uphill
        plane /= np.linalg.norm(plane[:-1])
    return np.pad(best[:-1], (0, d - size))
