import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.curves import frame_of, long_table

import psimf
from psimf.core.rates import rate_of
from psimf.curves.estimation import fit_mixed_model, plain_start
from psimf.selective.method import analysis_of
from psimf.simulation import gaussian_process, periodic_kernel


@pytest.mark.parametrize("seed", range(3))
def test_it_exposes_ward_on_nine_visits(seed):
    rng = np.random.default_rng(seed)
    times = rng.random((100, 9))
    values = gaussian_process(times, periodic_kernel, random_state=rng) + rng.normal(
        0, 0.01, (100, 9)
    )
    found = psimf.calibrate(psimf.PSIMF(clustering="ward", rho=0.99).fit(frame_of(times, values)))
    assert "weak evidence" in found.warning


@pytest.mark.parametrize("clustering", ["ward", "energy"])
def test_it_is_quiet_on_well_behaved_data(clustering):
    model = psimf.PSIMF(clustering=clustering, basis="legendre").fit(long_table(n=200, visits=20))
    assert psimf.calibrate(model).warning is None


def test_the_likelier_scale_is_chosen_whatever_the_processes():
    frame = long_table(n=100)
    assert (
        psimf.calibrate(psimf.PSIMF().fit(frame.assign(value=frame["value"] - 12)), n_runs=1).scale
        == "raw"
    )
    skewed = psimf.PSIMF().fit(frame.assign(value=np.exp(frame["value"] - 20)))
    one, two = (psimf.calibrate(skewed, n_runs=20, n_jobs=n) for n in (1, 2))
    assert one.scale == "log"
    np.testing.assert_allclose(one.pvalues, two.pvalues, rtol=1e-6)


def test_the_fitted_population_has_the_datas_moments_across_features():
    first, second = long_table(n=500), long_table(n=500, visits=8, seed=1)
    level = first.groupby("subject")["value"].mean()
    second["value"] = 100 * (second["value"] - second["subject"].map(level))
    frame = pd.concat([first.assign(feature="a"), second.assign(feature="b")])
    curves = analysis_of(psimf.PSIMF().fit(frame)).curves
    population = fit_mixed_model(curves, plain_start(curves, [12, 12], is_log=False))
    simulated = population.sample(
        curves, population.layout.design(curves), np.random.default_rng(0)
    )
    real, made = (
        np.add.reduceat(c.values, c.starts[:-1]).reshape(-1, 2) / c.visits
        for c in (curves, simulated)
    )
    np.testing.assert_allclose(np.cov(made.T), np.cov(real.T), rtol=0.25)
    assert (np.abs(made.mean(0) - real.mean(0)) < 4 * stats.sem(real)).all()


@pytest.mark.parametrize("hits", [0, 7, 40])
def test_intervals_are_clopper_pearsons(hits):
    expected = stats.binomtest(hits, 40).proportion_ci()
    assert rate_of(np.arange(40) < hits) == pytest.approx((hits / 40, *expected))
