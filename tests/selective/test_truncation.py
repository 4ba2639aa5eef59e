"""The exact truncation sets against brute-force reclustering."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support.clusterings import (
    EXACT_LINKAGES,
    as_if_large,
    assert_set_matches_reclustering,
    groups,
    hierarchical,
    inside,
    lloyd_history,
    moved,
    probes,
    scipy_labels,
)

import psimf
from psimf.core.errors import UntestableError
from psimf.selective.clustering import make_clusterer

pytestmark = pytest.mark.filterwarnings("ignore::psimf.core.errors.ScaleWarning")


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, d, k = draw(st.integers(6, 150)), draw(st.integers(1, 5)), draw(st.integers(2, 4))
    X = rng.standard_t(draw(st.sampled_from([3, 100])), (n, d))
    X[: n // 3, 0] += draw(st.sampled_from([0, 3, 10]))
    return X, k, tuple(rng.permutation(k)[:2] + 1)


@pytest.mark.parametrize("name", EXACT_LINKAGES)
@given(problem=problems())
def test_linkages(name, problem):
    assert_set_matches_reclustering(problem[0], name, *problem[1:])


@pytest.mark.parametrize("name", EXACT_LINKAGES)
def test_a_sample_large_enough_to_prune_and_rebuild_the_trees(name):
    assert_set_matches_reclustering(
        np.random.default_rng(1).normal(size=(1200, 3)), name, 2, (1, 2)
    )


@pytest.mark.parametrize("search", ["tree", "panel"])
@given(problem=problems(), name=st.sampled_from(["energy"] * 3 + EXACT_LINKAGES))
def test_the_paths_of_large_samples(search, problem, name):
    with as_if_large(search):
        assert_set_matches_reclustering(problem[0], name, *problem[1:])


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
@pytest.mark.parametrize("name", ["energy", "ward", "weighted"])
def test_repeated_rows_are_merged_before_the_rounds(name):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 4)).repeat(rng.choice([1, 1, 2, 9], 40), axis=0)
    with as_if_large("panel"), mock.patch.object(hierarchical, "agglomerate", None):
        assert_set_matches_reclustering(X, name, 3, (1, 3))


@pytest.mark.filterwarnings("ignore::psimf.PsimfWarning")
@pytest.mark.parametrize("name", ["energy", "ward"])
def test_tied_heights_are_left_to_the_merges_one_by_one(name):
    X = np.random.default_rng(0).integers(0, 40, (1100, 3))
    result = psimf.selective_test(X, name)
    with mock.patch.object(hierarchical, "merge_in_rounds", return_value=None):
        np.testing.assert_array_equal(psimf.selective_test(X, name).labels, result.labels)


@pytest.mark.parametrize(("name", "d"), [("energy", 9), ("ward", 9), ("energy", 2)])
def test_threads_change_no_digit(name, d):
    X = np.random.default_rng(0).normal(size=(3000, d))
    one, three = (psimf.selective_test(X, name, n_jobs=n_jobs) for n_jobs in (1, 3))
    np.testing.assert_array_equal(one.labels, three.labels)
    np.testing.assert_array_equal(one.truncation, three.truncation)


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
