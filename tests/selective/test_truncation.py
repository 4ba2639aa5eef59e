"""The exact truncation sets against brute-force reclustering."""

import sys
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support.clusterings import EXACT_LINKAGES, groups, inside, lloyd_history, moved, scipy_labels

import psimf
from psimf.core.errors import UntestableError
from psimf.selective.clustering import make_clusterer


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, d, k = draw(st.integers(6, 150)), draw(st.integers(1, 5)), draw(st.integers(2, 4))
    X = rng.standard_t(draw(st.sampled_from([3, 100])), (n, d))
    X[: n // 3, 0] += draw(st.sampled_from([0, 3, 10]))
    return X, k, tuple(rng.permutation(k)[:2] + 1)


def probes(result):
    """Both sides of every endpoint, and a grid."""
    edges = result.truncation[np.isfinite(result.truncation) & (result.truncation > 0)]
    edges = edges[edges < 1e4 * result.statistic]
    return [*edges * (1 - 1e-7), *edges * (1 + 1e-7), *result.statistic * np.geomspace(0.05, 5, 16)]


def assert_set_matches_reclustering(X, name, k, pair):
    result = psimf.selective_test(X, name, n_clusters=k, pair=pair)
    assert groups(result.labels) == groups(scipy_labels(X, name, k))
    tested = {frozenset(np.flatnonzero(result.labels == label)) for label in pair}
    for distance in probes(result):
        kept = tested <= groups(scipy_labels(moved(X, result, distance), name, k))
        assert kept == inside(result.truncation, distance)


@pytest.mark.parametrize("name", EXACT_LINKAGES)
@given(problem=problems())
def test_linkages(name, problem):
    assert_set_matches_reclustering(problem[0], name, *problem[1:])


@pytest.mark.parametrize("name", EXACT_LINKAGES)
def test_a_sample_large_enough_to_prune_and_rebuild_the_trees(name):
    assert_set_matches_reclustering(
        np.random.default_rng(1).normal(size=(1200, 3)), name, 2, (1, 2)
    )


@given(problem=problems())
def test_energy_with_its_early_merges_from_the_tree(problem):
    with mock.patch.object(sys.modules["psimf.selective.clustering.hierarchical"], "_TREE_ROWS", 0):
        assert_set_matches_reclustering(problem[0], "energy", *problem[1:])


@given(problem=problems())
def test_complete_linkage_is_scipys(problem):
    X, k, _ = problem
    labels = make_clusterer("complete", k, 0)(X).labels
    assert groups(labels) == groups(scipy_labels(X, "complete", k))


@given(problem=problems(), seed=st.integers(0, 99))
def test_kmeans_conditions_on_every_iteration(problem, seed):
    X, k, pair = problem
    try:
        result = psimf.selective_test(X, "kmeans", n_clusters=k, pair=pair, random_state=seed)
    except UntestableError:  # a cluster ran empty
        assume(False)
    history = lloyd_history(X, k, seed)
    assert groups(result.labels) == groups(np.array(history[-1]))
    for distance in probes(result):
        kept = lloyd_history(moved(X, result, distance), k, seed) == history
        assert kept == inside(result.truncation, distance)


@pytest.mark.parametrize("name", EXACT_LINKAGES)
def test_row_order_position_and_scale_do_not_matter(name):
    rng = np.random.default_rng(2)
    X, order = rng.normal(size=(90, 3)), rng.permutation(90)
    result = psimf.selective_test(X, name)
    other = psimf.selective_test(1e-4 * X[order] + 5, name, sigma=1e-4)
    np.testing.assert_array_equal(other.labels, result.labels[order])
    assert other.pvalue == pytest.approx(result.pvalue, rel=1e-6)
