"""Each sampler against its mean and covariance."""

from functools import partial

import numpy as np
import pytest

from psimf import InputError, simulation

T = np.array([0.9, 0.05, 0.4, 0.5, 0.62])
S, GAP = T[:, None], np.abs(T[:, None] - T)
EARLIER, SINE = np.minimum(S, T), np.sin(2 * np.pi * GAP) ** 2
INSIDE = np.outer(*[[0, 0, 1, 1, 1]] * 2)
GROWTH = np.exp(0.1 * T + 0.005 * T)


def gaussian(kernel, **options):
    return partial(simulation.gaussian_process, kernel=partial(kernel, **options))


LAWS = {
    "gaussian": (gaussian(simulation.gaussian_kernel), 0, np.exp(-0.99 / 0.0199 * GAP**2)),
    "rational quadratic": (
        gaussian(simulation.rational_quadratic_kernel),
        0,
        (1 + 4 * GAP**2 / 3) ** -0.5,
    ),
    "periodic": (gaussian(simulation.periodic_kernel), 0, np.exp(-4 / 3 * SINE)),
    "periodic, text": (gaussian(simulation.periodic_kernel, source="text"), 0, np.exp(-8 * SINE)),
    "local periodic": (
        gaussian(simulation.local_periodic_kernel),
        0,
        np.exp(-4 / 3 * SINE - GAP**2 / 3) * np.where(INSIDE, 1, 0.01),
    ),
    "wiener": (simulation.wiener_process, 0, EARLIER),
    "exponential": (
        simulation.exponential_brownian_motion,
        GROWTH,
        np.outer(GROWTH, GROWTH) * np.expm1(0.01 * EARLIER),
    ),
    "ornstein-uhlenbeck": (
        simulation.ornstein_uhlenbeck,
        0.5 * (1 - np.exp(-1.5 * T)),
        0.09 / 3 * (np.exp(-1.5 * GAP) - np.exp(-1.5 * (S + T))),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_moments(name):
    sampler, mean, covariance = LAWS[name]
    n, rng = 40_000, np.random.default_rng(0)
    order = rng.random((n, len(T))).argsort()  # each subject has its own row of times
    values = np.take_along_axis(sampler(T[order], random_state=rng), order.argsort(), 1)
    spread = np.sqrt(np.diag(covariance))
    assert (np.abs(values.mean(axis=0) - mean) < 4.5 * spread / np.sqrt(n)).all()
    assert (
        np.abs(np.cov(values.T) - covariance) < 4.5 * np.outer(spread, spread) * np.sqrt(2 / n)
    ).all()


def test_the_local_periodic_kernel_as_printed_is_no_covariance():
    kernel, times = partial(simulation.local_periodic_kernel, source="text"), np.array([0, 0.5])
    matrix = kernel(times[:, None], times)
    np.testing.assert_allclose(matrix, [[0.01, np.exp(-0.5)], [np.exp(-0.5), 0.01]])
    with pytest.raises(InputError, match="not a valid covariance"):
        simulation.gaussian_process([times], kernel)
    repaired = simulation.gaussian_process(
        np.tile(times, (20_000, 1)), kernel, repair=True, random_state=0
    )
    np.testing.assert_allclose(np.cov(repaired.T), (0.01 + np.exp(-0.5)) / 2, rtol=0.05)
