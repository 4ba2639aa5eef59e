from fractions import Fraction
from math import comb, prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from psimf.simulation.studies import dip
from psimf.verdict.cuts import p_gaussian, p_mardia_skewness
from psimf.verdict.windows import Counts, depth_bound, p_log_concave, p_unimodal

counts = st.builds(Counts, *[st.integers(0, 25)] * 3)
margins = st.sampled_from([Fraction(1), Fraction(3, 4), Fraction(1, 10)])


def outcomes(n):
    return [Counts(a, n - a - b, b) for a in range(n + 1) for b in range(n + 1 - a)]


def chance(outcome, weights):
    ways = comb(sum(outcome), outcome.left) * comb(outcome.middle + outcome.right, outcome.right)
    return ways * prod((w / sum(weights)) ** k for w, k in zip(weights, outcome, strict=True))


@given(counts, margins, st.sampled_from([Fraction(1), Fraction(7, 2)]))
def test_the_log_concave_test_is_an_enumeration_under_any_tilt(seen, margin, tilt):
    alike = [o for o in outcomes(sum(seen)) if o.left - o.right == seen.left - seen.right]
    chances = {o: chance(o, (1 / tilt, margin, tilt)) for o in alike}
    tail = sum(p for o, p in chances.items() if o.middle <= seen.middle) / sum(chances.values())
    assert p_log_concave(seen, float(margin)) == pytest.approx(float(tail), rel=1e-9)


@given(counts, margins)
def test_the_unimodal_test_is_the_larger_of_two_binomial_sums(seen, margin):
    def tail(side):
        n = side + seen.middle
        return sum(comb(n, k) * margin**k for k in range(seen.middle + 1)) / (1 + margin) ** n

    expected = max(tail(seen.left), tail(seen.right))
    assert p_unimodal(seen, float(margin)) == pytest.approx(float(expected), rel=1e-9)


@pytest.mark.parametrize(
    ("test", "weights"),
    [(p_log_concave, w) for w in [(1, 1, 1), (1, 3, 9), (1, 2, 1), (0.001, 0.1, 10)]]
    + [(p_unimodal, w) for w in [(1, 1, 1), (20, 1, 1), (9, 2, 1), (1, 1, 3)]],
)
def test_no_level_is_exceeded_over_all_outcomes(test, weights):
    pvalues, chances = np.array([(test(o), chance(o, weights)) for o in outcomes(40)]).T
    assert chances.sum() == pytest.approx(1)
    assert all(chances[pvalues <= level].sum() <= level + 1e-12 for level in np.unique(pvalues))


@pytest.mark.parametrize("weights", [(1, 0.5, 1), (9, 0.2, 1)])
def test_the_depth_bound_covers_over_all_outcomes(weights):
    depth = 1 - weights[1] / min(weights[0], weights[2])
    assert sum(chance(o, weights) for o in outcomes(60) if depth_bound(o, 0.05) > depth) <= 0.05


def test_the_depth_bound_inverts_the_unimodal_test():
    seen = Counts(90, 20, 60)
    assert p_unimodal(seen, 1 - depth_bound(seen, 0.01)) == pytest.approx(0.01)


def test_huge_counts_give_no_zero():
    assert p_log_concave(Counts(10**5, 0, 10**5)) == p_unimodal(Counts(10**5, 0, 10**5)) == 1e-300


@pytest.mark.parametrize(("n", "d"), [(40, 6), (300, 1), (300, 4)])
def test_the_gaussian_test_holds_its_level(n, d):
    samples = np.random.default_rng([n, d]).standard_normal((400, n, d))
    assert np.mean([p_gaussian(points, 1) <= 0.05 for points in samples]) <= 0.07
    assert stats.kstest([p_mardia_skewness(x) for x in samples], "uniform").statistic < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_the_dip_is_the_distance_that_a_linear_programme_finds(seed):
    rng, n = np.random.default_rng(seed), 12
    x = np.sort(rng.standard_normal(n) + 5 * rng.integers(2, size=n))

    def distance(mode):
        """Unknown: the fit at each point, with two values at the mode, and the distance."""
        unit = np.eye(n + 2)
        rising, falling = unit[: mode + 1], unit[mode + 1 : -1]
        slopes = [
            np.diff(fit, axis=0) / np.diff(at)[:, None]
            for fit, at in ((rising, x[: mode + 1]), (falling, x[mode:]))
        ]
        shape = np.vstack([-np.diff(slopes[0], axis=0), np.diff(slopes[1], axis=0)])
        shape = np.vstack([shape, -np.diff(unit[:-1], axis=0)])
        places = np.r_[: mode + 1, mode:n]
        low, high = places / n, (places + 1) / n
        high[mode], low[mode + 1] = low[mode], high[mode + 1]
        rows = np.vstack([shape, unit[:-1] - unit[-1], -unit[:-1] - unit[-1]])
        return optimize.linprog(unit[-1], rows, np.r_[np.zeros(len(shape)), low, -high]).fun

    assert dip(x) == pytest.approx(min(map(distance, range(n))))
