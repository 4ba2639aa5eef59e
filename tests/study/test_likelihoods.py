"""The regressions' maxima, against statsmodels and against high precision."""

import mpmath
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from psimf.study.endpoints import Outcome
from psimf.study.likelihoods import Cox, Glm, maximize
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


@pytest.mark.parametrize("is_last", [False, True])
def test_a_huge_hazard_outside_the_others_risk_sets_does_not_round_them_away(is_last):
    terms, times, events = cohort(0, 0.5)
    design, events, entry = terms.to_numpy(float), events.to_numpy().copy(), np.zeros(300)
    design[0, 1], events[0] = 200, True
    entry[0], times[0] = (times.max(), 2 * times.max()) if is_last else (0, times.min() / 2)
    followed = Followed(events, np.arange(300), times, entry=entry)
    every, rest = (
        Cox(followed.take(own), design[own]).likelihood(np.full(2, 0.5))
        for own in (terms.index >= 0, terms.index > 0)
    )
    for ours, expected in zip(every, rest, strict=True):
        assert ours == pytest.approx(expected, rel=1e-9)


def test_with_delayed_entry_a_term_that_one_patient_has_may_diverge():
    for seed in range(100):
        terms, times, events = cohort(seed, 0.5, n=150)
        entry = pd.Series(np.random.default_rng([seed, 1]).uniform(50, 60, 150))
        timing = {"time": entry + times, "entry": entry}
        terms["age"] = 1.0 * (terms.index == np.where(events, times, np.inf).argmin())
        assert fitted(terms, events, **timing).ratio(0)


def test_a_group_whose_events_all_come_first_gets_no_ratio():
    terms, times, events = cohort(0, 40)
    assert "diverged" in fitted(terms, events, time=pd.Series(times)).note


def test_events_at_one_time_give_no_test_of_proportional_hazards():
    terms, _, events = cohort(0, 0.5)
    fit = fitted(terms, events, time=2.0 - events)
    assert fit.ratio(0) and fit.p_proportional is None
