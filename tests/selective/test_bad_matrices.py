import numpy as np
import pytest
from support.clusterings import EXACT_LINKAGES

import psimf
from psimf.core.errors import TieWarning
from psimf.selective.clustering import memory

X = np.random.default_rng(0).normal(size=(20, 2))


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (np.vstack([X, [np.nan, 0]]), {}, "NaN"),
        (X[:, 0], {}, "one row per subject"),
        ([["a", "b"]], {}, "real numbers"),
        (X[:2], {}, "too few"),
        (np.ones((9, 2)), {}, "same mean"),
        (X[:3], dict(covariance="estimated"), "at least 4"),
        (X[:, [0, 0]], dict(covariance="estimated"), "singular"),
        (X, dict(clustering="wards"), "choose one of"),
        (X, dict(sigma=0), "sigma"),
        (X, dict(pair=(1, 3)), "Cluster 3"),
        (X, dict(clustering="pam", inference="exact"), "no exact test"),
        (X, dict(covariance="estimated", n_clusters=3), "two clusters"),
        (X, dict(clustering=lambda Y: [0, 1]), "one label per row"),
    ],
)
def test_the_cause_is_named(matrix, options, message):
    with pytest.raises(psimf.InputError, match=message):
        psimf.selective_test(matrix, **options)


@pytest.mark.parametrize("name", EXACT_LINKAGES)
def test_ties_give_a_defined_result_in_any_row_order(name):
    rng = np.random.default_rng(0)
    for grid in rng.integers(0, 4, (30, 25, 2)).astype(float):
        with pytest.warns(TieWarning):
            one, other = (
                psimf.selective_test(rows, name) for rows in (grid, rng.permutation(grid))
            )
        assert 0 < one.pvalue <= 1
        assert one.pvalue == pytest.approx(other.pvalue)


def test_many_duplicates_among_enough_rows_for_the_tree():
    with pytest.warns(TieWarning):
        result = psimf.selective_test(np.random.default_rng(0).integers(0, 5, (1500, 2)), sigma=1.4)
    assert 0 <= result.pvalue <= 1
    assert np.isfinite(result.log10_pvalue)


def test_a_tie_on_the_edge_gives_one():
    with pytest.warns(TieWarning, match="edge"):
        assert psimf.selective_test([[0.0], [1.0], [2.0]], "single").pvalue == 1


@pytest.mark.parametrize("name", ["complete", "pam"])
def test_too_large_an_input_is_refused_with_the_limit_and_the_alternative(name, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e9)
    with pytest.raises(psimf.InputError, match=r"limit here is 1.7 GB.*Use 'ward'"):
        psimf.selective_test(np.random.default_rng(0).normal(size=(30_000, 2)), name)


def test_energy_makes_do_with_the_memory_until_the_rows_themselves_do_not_fit(monkeypatch):
    rows = np.random.default_rng(0).normal(size=(4000, 20))
    roomy = psimf.selective_test(rows)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e7)  # under a third of the full matrix
    assert memory.groups_that_fit(4000) < 1300
    assert psimf.selective_test(rows).pvalue == pytest.approx(roomy.pvalue, rel=1e-6)
    with pytest.raises(psimf.InputError, match=r"limit here.*random sample"):
        psimf.selective_test(np.tile(rows, (5, 1)))
