"""The clustering kernels against NumPy and SciPy, at the sizes that change their vectorisation."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.clusterings import as_if_large, groups, inside, moved, scipy_labels

import psimf
from psimf.selective.clustering import blocks, chain, energy, make_clusterer, moments, nearest
from psimf.selective.clustering.boxtree import build_tree
from psimf.selective.clustering.intervals import union
from psimf.selective.clustering.nodes import Linkage, Members, Nodes, unmerged
from psimf.selective.clustering.pam import _costs_with_each
from psimf.selective.clustering.panel import make_panel

DIMENSIONS = range(1, 41)
LENGTHS = [1, 2, 7, 8, 9, 31, 32, 33, 70, 150]
STARTS = np.cumsum([0, *LENGTHS])


def rows_of(d, n=STARTS[-1]):
    return np.random.default_rng(d).normal(size=(n, d))


def block_means(values, starts=STARTS):
    sums = np.add.reduceat(np.add.reduceat(values, starts[:-1]), starts[:-1], axis=1)
    return sums / np.outer(np.diff(starts), np.diff(starts))


def energies(X, starts):
    """The dissimilarity of each pair of groups, and each group's offset."""
    means, size = block_means(cdist(X, X), starts), np.diff(starts)
    offset = -np.diag(means) / 2
    weight = 2 * np.outer(size, size) / np.add.outer(size, size)
    return weight * (means + np.add.outer(offset, offset)), offset


def test_squared_distances():
    for d, axis0, count in product(DIMENSIONS, (0, 1), LENGTHS):
        X, squares = rows_of(d, count + 3), np.full(count, np.nan)
        blocks.fill_squares(X.T.copy(), 1, 3, axis0, squares)
        np.testing.assert_allclose(squares, ((X[3:] - X[1])[:, axis0:] ** 2).sum(axis=1))


def test_the_matrix_of_energies():
    for d in DIMENSIONS:
        X, pairs = rows_of(d), np.triu_indices(len(LENGTHS), 1)
        (expected, offset), matrix = energies(X, STARTS), np.full(len(pairs[0]), np.nan)
        for tile in ((0, 1), (1, 4), (4, len(LENGTHS))):
            chain._fill(matrix, X.T.copy(), STARTS, offset, *tile)
        np.testing.assert_allclose(matrix, expected[pairs], rtol=1e-9)


def test_the_mean_distance_after_a_move_its_slope_and_the_bound_on_it():
    rates = np.repeat([-1.0, 0.0, 1.0], [3, 3, 4])
    for d, move in zip(DIMENSIONS, np.resize([0.0, 0.7, -3.0], 40), strict=True):
        X = rows_of(d)
        distances = cdist(X + move * np.eye(d)[0], X) + np.eye(len(X))
        slopes = np.subtract.outer(X[:, 0] + move, X[:, 0]) / distances
        means, slopes, columns = block_means(distances), block_means(slopes), X.T.copy()
        table = moments.sum_moments(columns, STARTS, rates, 1)
        for i, j in np.argwhere(rates[:, None] != rates):
            spans = (*STARTS[i : i + 2], *STARTS[j : j + 2])
            found = energy._mean_distance(columns, spans, move)
            assert found == pytest.approx((means[i, j], slopes[i, j]), rel=1e-10, abs=1e-12)
            low, high = moments.moves_below(*table, spans, means[i, j] * (1 + 1e-9), 3.0)
            assert low <= move <= high
            if move == 0 and d > 1:  # there the bound is exact
                low, high = moments.moves_below(*table, spans, means[i, j] * (1 - 1e-4), 3.0)
                assert not low <= 0 <= high


def neighbours_by(search, nodes, members, linkage):
    every = np.arange(len(nodes.size))
    heights, found = np.zeros(len(every)), np.empty_like(every)
    arguments = nodes, members, linkage, every, heights, found
    if search == "tree":
        nearest.search_tree(build_tree(nodes, every.copy()), *arguments)
    else:
        nearest.search_panel(make_panel(nodes, every, every, linkage, 0), *arguments, 0, len(every))
    return heights, found


@pytest.mark.parametrize("search", ["tree", "panel"])
def test_nearest_groups(search):
    for d, count in zip(DIMENSIONS, np.resize([2, 15, 17, 256, 270], 40), strict=True):
        starts = np.cumsum([0, *np.random.default_rng(d).integers(1, 4, count)])
        X, size = rows_of(d, starts[-1]), np.diff(starts).astype(float)
        centre = np.add.reduceat(X, starts[:-1]) / size[:, None]
        members = Members(starts[:-1].copy(), starts[1:] - 1, np.arange(len(X)) + 1, X)
        squares, within = (
            cdist(centre, centre, "sqeuclidean"),
            block_means(cdist(X, X) ** 2, starts),
        )
        cases = {
            Linkage(by_size=True, energy=True): energies(X, starts),
            Linkage(by_size=True): (squares * 2 / np.add.outer(1 / size, 1 / size), 0 * size),
            Linkage(with_spread=True): (within, np.diag(within) / 2),
        }
        for linkage, (matrix, offset) in cases.items():
            heights, found = neighbours_by(search, Nodes(centre, size, offset), members, linkage)
            matrix = matrix + np.diag(np.full(count, np.inf))
            np.testing.assert_allclose(heights, matrix.min(axis=1), rtol=1e-8)
            np.testing.assert_array_equal(found, matrix.argmin(axis=1))


@pytest.mark.parametrize("scale", [1e-90, 1, 1e70])
@pytest.mark.parametrize("apart", [1e2, 1e4, 1e9, 1e25])
def test_single_precision_loses_no_neighbour(scale, apart):
    X = rows_of(7, 300)
    X[:100] = apart * (1 + X[:100] / min(apart, 1e9))
    squares = cdist(X, X, "sqeuclidean") + np.diag(np.full(len(X), np.inf))
    found = neighbours_by("panel", *unmerged(scale * X, 0), Linkage(by_size=True))[1]
    np.testing.assert_array_equal(found, squares.argmin(axis=1))


@pytest.mark.parametrize("search", ["tree", "panel"])
@pytest.mark.parametrize("name", ["energy", "ward", "centroid"])
def test_dendrograms_and_the_edges_next_to_the_statistic(name, search):
    for d, n in zip(DIMENSIONS, np.resize([5, 33, 70, 9, 130, 17, 280], 40), strict=True):
        X = rows_of(d, n)
        with as_if_large(search):
            result = psimf.selective_test(X, name, sigma=X.std())
        assert groups(result.labels) == groups(scipy_labels(X, name))
        edges = result.truncation[(result.truncation > 0) & np.isfinite(result.truncation)]
        edges = edges[np.argsort(abs(edges - result.statistic))[:2]]
        for distance in np.outer(edges, [1 - 1e-7, 1 + 1e-7]).ravel():
            kept = groups(scipy_labels(moved(X, result, distance), name)) == groups(result.labels)
            assert kept == inside(result.truncation, distance)


def test_complete_linkage_and_the_costs_of_medoids():
    for d, n in zip(DIMENSIONS, np.resize(LENGTHS[2:], 40), strict=True):
        X = rows_of(d, n)
        labels = make_clusterer("complete", 3, 0)(X).labels
        assert groups(labels) == groups(scipy_labels(X, "complete", 3))
        distances = cdist(X, X)
        expected = np.minimum(distances[0][:, None], distances).sum(axis=0)
        np.testing.assert_allclose(_costs_with_each(distances, distances[0]), expected)


def test_the_union_of_unions():
    rng, points = np.random.default_rng(0), np.arange(30) + 0.5
    for _ in range(50):
        parts = [np.sort(rng.choice(30, 6, replace=False)).astype(float) for _ in range(3)]
        edges = union(parts)
        covered = np.any([np.searchsorted(part, points) % 2 for part in parts], axis=0)
        np.testing.assert_array_equal(np.searchsorted(edges, points) % 2, covered)
        assert (np.diff(edges) > 0).all()
