"""Which pieces are joined? A continuum, however bent, is connected, and subtypes are not."""

import numpy as np
from scipy.cluster.hierarchy import single, to_tree
from scipy.spatial import KDTree
from scipy.special import chdtri

from psimf.core.arrays import Floats, Ints, Mask
from psimf.verdict.constants import CONTACT_NEIGHBOURS, THIN_CONTACT, TUBE_COVERAGE
from psimf.verdict.pieces import Pieces
from psimf.verdict.probes import Probe, Tube
from psimf.verdict.windows import windows_between


def link(pieces: Pieces, one: int, other: int) -> Probe:
    """Return the probe between two pieces: along their discriminant, in a tube that holds both."""
    means, covariances = pieces.means[[one, other]], pieces.covariances[[one, other]]
    axis, weights, d = means[1] - means[0] + 1e-12, np.ones(2), means.shape[1]
    for _ in range(3):  # Anderson and Bahadur's discriminant, for unequal covariances
        direction = np.linalg.solve(np.tensordot(weights, covariances, 1), axis)
        direction /= np.linalg.norm(direction)
        weights = 1 / np.sqrt(covariances @ direction @ direction)
    windows = windows_between(means @ direction, 1 / weights, pieces.shares[[one, other]])
    if d == 1:
        return Probe(direction, *windows)
    off_axis = np.eye(d) - np.outer(axis, direction) / (axis @ direction)
    section = covariances.mean(axis=0) * chdtri(d - 1, 1 - TUBE_COVERAGE)
    variances, axes = np.linalg.eigh(off_axis @ section @ off_axis.T)
    radii = np.sqrt(np.maximum(variances[1:], 1e-12))
    return Probe(direction, *windows, Tube(means[0], (axes[:, 1:] / radii).T @ off_axis))


def contacts(pieces: Pieces, points: Floats, sizes: Floats) -> Ints:
    """Count for each two pieces how often one's subject is a nearest neighbour of the other's.

    Nearness is the distance between curves, for which `sizes` scale the scores.
    """
    labels, count, curves = pieces.log_densities(points).argmax(axis=0), len(pieces), points * sizes
    nearest = KDTree(curves).query(curves, min(CONTACT_NEIGHBOURS + 1, len(points)))[1][:, 1:]
    table = np.bincount((labels[:, None] * count + labels[nearest]).ravel(), minlength=count**2)
    return table.reshape(count, count) + table.reshape(count, count).T


def weakest_division(table: Ints) -> Mask:
    """Join pieces, most contacts first, until two sides are left, and return one of them."""
    return np.isin(np.arange(len(table)), to_tree(_joins(table - table.max())).left.pre_order())


def is_apart(table: Ints, is_above: Mask) -> bool:
    """Tell whether the sides touch far less than the pieces within each of them do."""
    sides = [table[np.ix_(side, side)] for side in (is_above, ~is_above) if side.sum() > 1]
    usual = -np.median(np.concatenate([_joins(side)[:, 2] for side in sides]))
    return bool(table[np.ix_(is_above, ~is_above)].max() <= THIN_CONTACT * usual)


def nearest_pair(pieces: Pieces, is_above: Mask) -> tuple[int, int]:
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
