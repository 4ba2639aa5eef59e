import numpy as np
import pytest
from scipy.stats import kstest
from support.clusterings import EXACT_LINKAGES

import psimf


@pytest.mark.parametrize("name", [*EXACT_LINKAGES, "kmeans"])
def test_selective_pvalues_are_uniform_and_walds_are_not(name):
    samples = np.random.default_rng(0).normal(0, 2, (800, 40, 3))
    results = [psimf.selective_test(X, name, sigma=2) for X in samples]
    assert kstest([result.pvalue for result in results], "uniform").pvalue > 0.001
    assert np.mean([result.wald_pvalue < 0.05 for result in results]) > 0.5


def test_a_pair_among_three_clusters_is_uniform_too():
    samples = np.random.default_rng(0).normal(size=(800, 40, 2))
    pvalues = [psimf.selective_test(X, "ward", n_clusters=3, pair=(1, 3)).pvalue for X in samples]
    assert kstest(pvalues, "uniform").pvalue > 0.001


def test_well_separated_groups_give_a_finite_log_pvalue():
    X = np.random.default_rng(0).normal(size=(2000, 3))
    X[:800, 0] += 12
    result = psimf.selective_test(X, "ward")
    assert (result.n1, result.n2, result.pvalue) == (1200, 800, 0)
    assert -np.inf < result.log10_wald_pvalue < result.log10_pvalue < -308
