import numpy as np
import pytest
from support.curves import long_table

import psimf
from psimf.selective.checks import repeats as module


def fitted(**options):
    return psimf.PSIMF(basis="legendre").fit(long_table(**options))


def test_the_aggregate_is_twice_the_median_whatever_the_processes():
    model = fitted(n=200, gap=30)
    one, two = (psimf.stability(model, n_subsamples=20, n_jobs=n) for n in (1, 2))
    np.testing.assert_array_equal(one.pvalues, two.pvalues)
    assert one.pvalue == pytest.approx(2 * np.median(one.pvalues), rel=1e-9, abs=0)
    assert one.pvalue < 0.01
    assert np.median(one.agreement) == 1


def test_it_keeps_its_level():
    pvalues = [psimf.stability(fitted(n=150, seed=s), n_subsamples=11).pvalue for s in range(60)]
    assert np.mean(np.less_equal(pvalues, 0.2)) <= 0.2


def test_a_patients_subjects_stay_together(monkeypatch):
    drawn = []
    monkeypatch.setattr(module, "_retest", lambda *given: drawn.append(given[-1]) or (0, None))
    psimf.stability(fitted(), np.arange(60) // 3, n_subsamples=5, fraction=0.5)
    assert [np.unique(rows // 3, return_counts=True)[1].tolist() for rows in drawn] == [
        [3] * 10
    ] * 5


def test_untestable_subsamples_count_as_one():
    found = psimf.stability(fitted(n=5), n_subsamples=4)
    assert (found.pvalue, found.to_dict()["untestable"]) == (1, 4)
    assert "0 could be tested" in str(found)


@pytest.mark.parametrize("count", [1, 2, 21, 100])
def test_percentiles_survive_where_the_pvalues_underflow(count):
    logs = -10 * np.random.default_rng(0).random(count)
    usual, tiny = (module.Stability(logs - drop, np.ones(count)).to_dict() for drop in (0, 5000))
    names = ("p_5th_percentile", "p_median", "p_95th_percentile")
    for name, expected in zip(names, np.quantile(10**logs, [0.05, 0.5, 0.95]), strict=True):
        assert usual[name] == pytest.approx(expected, rel=1e-9, abs=0)
        assert tiny[f"log10_{name}"] == pytest.approx(np.log10(expected) - 5000, abs=1e-9)
