import numpy as np
import pytest
from scipy import stats
from support.clusterings import groups, scipy_labels

import psimf
from psimf.selective.embedding import whiten


def pvalue_by_quadrature(X, name, points=3000):
    """Recluster with SciPy on an even grid of R."""
    Y = whiten(X)
    (n, d), labels = Y.shape, scipy_labels(Y, name)
    v = (labels - labels.mean()) / np.linalg.norm(labels - labels.mean())
    u = Y.T @ v / np.linalg.norm(Y.T @ v)
    observed = (Y @ u) @ v / np.sqrt(n - 1)
    z = (Y @ u / np.sqrt(n - 1) - observed * v) / np.sqrt(1 - observed**2)
    grid = (np.arange(points) + 0.5) / points
    kept = []
    for r in grid:
        along = np.sqrt(n - 1) * (r * v + np.sqrt(1 - r * r) * z)
        kept.append(groups(scipy_labels(Y + np.outer(along - Y @ u, u), name)) == groups(labels))
    weights = np.array(kept) * stats.beta.pdf(grid**2, d / 2, (n - 1 - d) / 2) * grid
    return weights[grid > observed].sum() / weights.sum()


@pytest.mark.parametrize("name", ["ward", "energy"])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_agrees_with_dense_quadrature(name, seed):
    X = np.random.default_rng(seed).normal(size=(20, 3))
    result = psimf.selective_test(X, name, covariance="estimated")
    assert result.pvalue == pytest.approx(pvalue_by_quadrature(X, name), abs=0.01)


def test_it_is_uniform_under_any_covariance():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(400, 20, 3)) @ rng.normal(size=(3, 3)) + 7
    pvalues = [psimf.selective_test(X, "energy", covariance="estimated").pvalue for X in samples]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.001


def test_it_has_more_power_than_the_papers_test_at_40_subjects():
    samples = np.random.default_rng(0).normal(size=(60, 40, 3))
    samples[:, :20, 0] += 10
    ours = [psimf.selective_test(X, "ward", covariance="estimated").pvalue for X in samples]
    papers = [psimf.selective_test(whiten(X), "ward").pvalue for X in samples]
    assert np.mean(np.less(ours, 0.05)) > np.mean(np.less(papers, 0.05)) + 0.15
