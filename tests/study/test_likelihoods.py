"""The regressions' maxima, against statsmodels and against high precision."""

import mpmath
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from psimf.study.endpoints import Outcome
from psimf.study.likelihoods import Glm, RiskSets, maximize
from psimf.study.regression import Terms, regress
from psimf.study.risks import Followed

seeded = settings(max_examples=15, derandomize=True, deadline=None)


def cohort(seed, effect, n=300):
    rng = np.random.default_rng(seed)
    terms = pd.DataFrame({"group": rng.random(n) < 0.4, "age": rng.normal(size=n)})
    times, ends = rng.exponential(size=(2, n)) / [
        np.exp(terms.to_numpy(float) @ [effect, 0.5]),
        [1] * n,
    ]
    return terms, np.minimum(times, ends), pd.Series(times < ends)


def fitted(terms, values, patients=None, **timing):
    outcome = Outcome("", values, {"": pd.Series(False, terms.index)}, **timing)
    patients = pd.Series(terms.index if patients is None else patients)
    return regress(outcome, terms[["group"]], Terms(terms[["age"]], terms[[]]), patients)


def assert_agree(ours, theirs):
    found = ours.effects[0], ours.covariance[0, 0] ** 0.5
    assert found == pytest.approx([np.ravel(theirs.params)[0], np.ravel(theirs.bse)[0]], rel=1e-6)


@seeded
@given(st.integers(0, 10**6), st.floats(-1, 1.5), st.booleans(), st.booleans())
def test_cox_agrees_with_statsmodels(seed, effect, has_ties, has_entry):
    terms, times, events = cohort(seed, effect)
    times = pd.Series(np.ceil(times * 10) if has_ties else times)
    entry = times * 0.77 * (terms.index % 2) * has_entry
    model = sm.PHReg(times, terms.astype(float), events, entry, ties="efron")
    assert_agree(fitted(terms, events, time=times, entry=entry), model.fit())


@seeded
@given(st.integers(0, 10**6), st.floats(-1, 1.5), st.booleans(), st.integers(1, 3))
def test_odds_and_means_agree_with_statsmodels(seed, effect, is_binary, stays_each):
    terms, times, events = cohort(seed, effect)
    values, patients = events if is_binary else pd.Series(times), np.arange(300) // stays_each
    family = sm.families.Binomial() if is_binary else sm.families.Poisson()
    errors = {"cov_type": "cluster", "cov_kwds": {"groups": patients}}
    model = sm.GLM(values.astype(float), terms.astype(float).assign(one=1), family)
    theirs = model.fit(tol=1e-12, **({} if is_binary and stays_each == 1 else errors))
    assert_agree(fitted(terms, values, patients), theirs)


@pytest.mark.parametrize("is_binary", [False, True])
def test_an_event_at_a_risk_of_nearly_nothing_still_counts(is_binary):
    rng = np.random.default_rng(0)
    x = np.append(-60, rng.normal(size=399))
    values = np.append(1.0, rng.random(399) < 1 / (1 + np.exp(1 - 4 * x[1:])))
    model = Glm(values, np.column_stack([x, np.ones(400)]), np.zeros(400), is_binary)
    effects, _ = maximize(model.likelihood, np.zeros(2))

    def score(slope, level):
        means = [mpmath.exp(slope * own + level) for own in x]
        left = [y - mean / (1 + is_binary * mean) for y, mean in zip(values, means, strict=True)]
        return mpmath.fdot(left, x), mpmath.fsum(left)

    with mpmath.workdps(40):
        exact = [float(own) for own in mpmath.findroot(score, effects.tolist())]
    assert effects == pytest.approx(exact, rel=1e-8)


def test_a_huge_hazard_that_has_left_does_not_round_away_the_others():
    terms, times, events = cohort(0, 0.5)
    design, events = terms.to_numpy(float), events.to_numpy().copy()
    design[0, 1], times[0], events[0] = 200, times.min() / 2, True
    every, rest = (
        RiskSets(Followed(events[own], terms.index[own], times[own]), design[own], np.full(2, 0.5))
        for own in (slice(None), slice(1, None))
    )
    assert every.likelihood().log_value == pytest.approx(rest.likelihood().log_value, rel=1e-12)


def test_a_risk_set_lost_in_rounding_gives_no_likelihood():
    times, entry = np.array([1.0, 2, 4, 5]), np.array([0.0, 0, 3, 3])
    followed = Followed(np.ones(4, bool), np.arange(4), times, entry=entry)
    near, far = (RiskSets(followed, entry[:, None], np.array([own])) for own in (1.0, 11.0))
    assert near.likelihood().log_value == pytest.approx(2 * np.log(0.5))
    assert far.likelihood().log_value == -np.inf


def test_a_group_whose_events_all_come_first_gets_no_ratio():
    terms, times, events = cohort(0, 40)
    assert "diverged" in fitted(terms, events, time=pd.Series(times)).note


def test_events_at_one_time_give_no_test_of_proportional_hazards():
    terms, _, events = cohort(0, 0.5)
    fit = fitted(terms, events, time=2.0 - events)
    assert fit.ratio(0) and fit.p_proportional is None
