import numpy as np
import pytest
from sklearn.cluster import DBSCAN, AgglomerativeClustering, KMeans
from support.clusterings import scipy_labels

import psimf
from psimf.core.errors import SamplerWarning

X = np.random.default_rng(0).normal(size=(30, 2)) + np.repeat([[0, 0], [2.5, 0]], 15, axis=0)
pytestmark = pytest.mark.filterwarnings("ignore::psimf.core.errors.SamplerWarning")


@pytest.mark.parametrize("name", ["ward", "energy", "average", "kmeans"])
def test_it_agrees_with_the_exact_test_within_its_error(name):
    exact = psimf.selective_test(X, name, sigma=2)
    sampled = psimf.selective_test(X, name, sigma=2, inference="sampler", n_draws=4000)
    assert abs(sampled.pvalue - exact.pvalue) < 4 * sampled.standard_error
    assert 1 < sampled.effective_sample_size < 4000
    assert sampled.truncation is None


@pytest.mark.filterwarnings("ignore::psimf.core.errors.ScaleWarning")
def test_the_standard_error_matches_the_spread_over_seeds():
    options = dict(sigma=3, inference="sampler", n_draws=300)
    results = [psimf.selective_test(X, "ward", random_state=s, **options) for s in range(40)]
    spread = np.std([result.pvalue for result in results])
    assert np.mean([result.standard_error for result in results]) == pytest.approx(spread, rel=0.35)


def test_a_name_an_estimator_and_a_function_are_one_clustering():
    forms = [
        "complete",
        AgglomerativeClustering(linkage="complete"),
        lambda Y: scipy_labels(Y, "complete"),
    ]
    assert len({psimf.selective_test(X, form, n_draws=200).pvalue for form in forms}) == 1


@pytest.mark.parametrize("clustering", ["pam", KMeans(2, n_init=1)])
def test_processes_do_not_change_the_result(clustering):
    one, two = (psimf.selective_test(X, clustering, n_draws=100, n_jobs=n) for n in (1, 2))
    assert one.pvalue == two.pvalue


def test_rows_in_no_cluster_are_labelled_zero():
    points = np.vstack([X[:15] / 10, X[15:] / 10 + 5, [[50, 50]]])
    result = psimf.selective_test(points, DBSCAN(), n_draws=100)
    assert (result.labels[-1], result.n1, result.n2) == (0, 15, 15)


def test_no_kept_draw_gives_no_number():
    def brittle(Y):
        return np.arange(len(Y)) < (10 if np.allclose(Y, X, rtol=0, atol=1e-12) else 5)

    with pytest.raises(psimf.InputError, match="No draw kept the clusters"):
        psimf.selective_test(X, brittle, n_draws=50)


def test_a_clustering_that_does_not_repeat_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(psimf.InputError, match="random seed"):
        psimf.selective_test(X, lambda Y: rng.integers(2, size=len(Y)))


def test_few_effective_draws_warn():
    with pytest.warns(SamplerWarning, match="n_draws"):
        psimf.selective_test(X, "complete", n_draws=20)
