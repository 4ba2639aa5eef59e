"""Outcomes against plain counting, SciPy, and other estimators of statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

from psimf.study.endpoints import Outcome, OutcomePlan, define_outcomes
from psimf.study.groupings import Grouping
from psimf.study.outcomes import relate
from psimf.study.regression import against_first, covariate_terms, regress, with_scores
from psimf.study.risks import Followed, Incidence

COVARIATES = ("age", "sex", "stratum", "baseline_creatinine")
DAY_7 = OutcomePlan(7, (30, 365), COVARIATES)


def cohort(n, seed=0, log_hazard=lambda scores, labels: 0.8 * scores[0], scale=400):
    """A continuum of scores, cut in two."""
    rng = np.random.default_rng(seed)
    scores = pd.DataFrame(rng.normal(size=(n, 3)))
    labels = 1 + (scores[0] > 0.4).astype(int)
    age = rng.uniform(20, 90, n)
    death = scale * rng.weibull(0.7, n) / np.exp(log_hazard(scores, labels) + (age - 60) / 50)
    discharge = np.minimum(rng.lognormal(2.5, 0.7, n), death)
    stays = pd.DataFrame(
        {
            "subject_id": np.arange(n),
            "age": age,
            "female": rng.random(n) < 0.4,
            "stratum": rng.choice(["S1", "S2"], n),
            "baseline_creatinine": rng.lognormal(0, 0.3, n),
            "hospital_days": discharge,
            "died_in_hospital": death <= discharge,
            "death_day": death.where(death <= discharge + 365),
            "follow_up_days": np.minimum(death, discharge + 365),
            "dialysis_assessed": True,
            "dialysis_day": pd.Series(rng.exponential(60, n)).where(lambda day: day < discharge),
        }
    )
    return stays, labels, scores


def table(stays, labels, scores, landmark=7, **options):
    rows = relate(
        stays,
        [Grouping("S1+S2", "clusters", labels, scores)],
        replace(DAY_7, landmark=landmark),
        **options,
    ).rows
    return pd.DataFrame(rows).set_index(["outcome", "group"])


@pytest.fixture(scope="module")
def large():
    stays, labels, scores = cohort(3000)
    alive = stays.assign(group=labels)[~(stays["death_day"] <= 7)]
    return table(stays, labels, scores), stays.assign(group=labels), alive


@pytest.mark.parametrize("group", [1, 2])
def test_counts_and_risks_are_of_those_alive_on_day_7(large, group):
    found, everyone, alive = large
    own, size = alive[alive["group"] == group], (everyone["group"] == group).sum()
    inpatients = own[own["hospital_days"] > 7]
    undialysed = inpatients[~(inpatients["dialysis_day"] <= 7)]
    for name, events in {
        "hospital_death": inpatients["died_in_hospital"],
        "death_30_days": own["death_day"] <= 30,
        "death_1_year": own["death_day"] <= 365,
        "new_dialysis": undialysed["dialysis_day"].notna(),
    }.items():
        row, exact = found.loc[name, group], stats.binomtest(events.sum(), len(events))
        assert list(row[["left_out", "at_risk", "events"]]) == [
            size - len(events),
            len(events),
            events.sum(),
        ]
        expected = [events.mean(), *exact.proportion_ci()]
        assert list(row[["risk", "risk_lower", "risk_upper"]]) == pytest.approx(expected)
    assert found.loc[("hospital_death", group), "discharged"] == len(own) - len(inpatients)
    later_days = inpatients["hospital_days"] - 7
    assert found.loc[("length_of_stay", group), "median_days"] == round(later_days.median(), 1)


def test_adjusted_ratios_agree_with_other_estimators(large):
    found, _, alive = large
    terms = "~ group + age + female + stratum + np.log(baseline_creatinine)"
    data = alive.assign(
        died=alive["died_in_hospital"].astype(int),
        later_days=alive["hospital_days"] - 7,
        time=np.minimum(alive["follow_up_days"], 365),
    )
    cox = smf.phreg("time" + terms, data, status=data["death_day"] <= 365).fit()
    place = cox.model.exog_names.index("group")
    expected = {"death_1_year": ([cox.params[place], *cox.conf_int()[place]], 0.02)}
    for name, model in {
        "hospital_death": smf.logit("died" + terms, data.query("later_days > 0")),
        "length_of_stay": smf.poisson("later_days" + terms, data.query("later_days > 0")),
    }.items():
        fit = model.fit(cov_type="HC0", disp=0)
        expected[name] = ([fit.params["group"], *fit.conf_int().loc["group"]], 0.001)
    for name, (logs, tolerance) in expected.items():
        ratios = found.loc[(name, 2)].filter(regex="^ratio_adjusted").to_numpy(float)
        np.testing.assert_allclose(ratios, np.exp(logs), rtol=tolerance)


def test_shared_fits_serve_only_the_same_stays():
    stays, labels, scores = cohort(600)
    whole, fewer = (Grouping("S1", "clusters", labels[k:], scores[k:]) for k in (0, 2))
    fits = {}
    relate(stays, [whole], DAY_7, fits=fits)
    for own in (whole, fewer):
        assert relate(stays, [own], DAY_7, False, fits) == relate(stays, [own], DAY_7, False)


def test_a_patient_counted_again_adds_no_precision():
    once = cohort(800)
    twice, often = ([pd.concat([part] * k, ignore_index=True) for part in once] for k in (2, 5))
    first, second = (
        table(*parts).loc[("hospital_death", 2)].filter(regex="^ratio_adjusted").to_numpy(float)
        for parts in (twice, often)
    )
    np.testing.assert_allclose(first, second, rtol=0.01)


@given(st.lists(st.tuples(st.integers(1, 9), st.booleans()), min_size=1), st.integers(1, 9))
def test_kaplan_meier_agrees_with_scipy(stays, until):
    times, events = map(np.array, zip(*stays, strict=True))
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~events)).cdf.evaluate(until)
    risk = Incidence(Followed(events, np.arange(len(times)), times.astype(float))).by(until)
    lower, upper = risk.interval()
    assert risk.value == pytest.approx(expected)
    assert 0 <= lower <= risk.value <= upper <= 1


def test_the_censored_are_not_taken_for_survivors():
    stays, labels, scores = cohort(4000)
    truth = table(stays, labels, scores).loc["death_1_year", "risk"]
    last_seen = np.maximum(np.random.default_rng(1).uniform(0, 500, 4000), stays["hospital_days"])
    stays["death_day"] = stays["death_day"].where(stays["death_day"] <= last_seen + 1)
    stays["follow_up_days"] = stays["death_day"].fillna(last_seen + 1)
    found = table(stays, labels, scores, mask=False).loc["death_1_year"]
    np.testing.assert_allclose(found["risk"], truth, atol=0.03)
    assert (found["events"] / found["at_risk"] < truth - 0.05).all()


@pytest.mark.parametrize(
    ("log_hazard", "least", "most"),
    [
        (lambda scores, labels: 1.2 * scores[0], 0, 4),
        (lambda scores, labels: 0.5 * (scores[0] + 0.5).clip(lower=0) ** 2, 0, 4),
        (lambda scores, labels: 1.2 * (labels - 1), 15, 20),
    ],
    ids=["straight", "bent", "step"],
)
def test_a_cut_through_a_continuum_predicts_but_adds_nothing(log_hazard, least, most):
    adjusted, given_scores = 0, 0
    for seed in range(20):
        stays, labels, scores = cohort(1200, seed, log_hazard)
        outcome, terms = define_outcomes(stays, DAY_7)[2], covariate_terms(stays, COVARIATES)
        wider = with_scores(terms, scores, labels)
        adjusted += (
            regress(outcome, against_first(labels), terms, stays["subject_id"]).log10_pvalue < -1.3
        )
        given_scores += (
            regress(outcome, against_first(labels), wider, stays["subject_id"]).log10_pvalue < -1.3
        )
    assert adjusted == 20
    assert least <= given_scores <= most


@pytest.mark.parametrize("share", [0.5, 0.2, 0.05])
@pytest.mark.parametrize("is_ring", [False, True])
def test_a_smooth_risk_leaves_the_label_a_fraction_of_a_standard_error(share, is_ring):
    """Each stay's own risk stands in for its event, so that the estimate is the bias alone."""
    stays, _, scores = cohort(10_000, seed=5)
    along = np.hypot(scores[0], scores[1]) if is_ring else scores[0]
    labels = 1 + (along > along.quantile(1 - share))
    terms = with_scores(covariate_terms(stays, COVARIATES), scores, labels)
    design = np.column_stack([labels, terms.required])  # the stages are its intercept
    fit = sm.GLM(0.1 + 0.3 * expit(3 * (along - 0.8)), design, sm.families.Binomial()).fit()
    assert abs(fit.tvalues.iloc[0]) < 0.3  # which makes a level of 5% at most 6%


def test_earlier_discharge_is_not_taken_for_a_better_prognosis():
    stays, labels, scores = cohort(6000)
    rng = np.random.default_rng(1)
    has_left = rng.random(6000) < labels.map({1: 0.1, 2: 0.5})
    died = ~has_left & (rng.random(6000) < 0.2)
    stays = stays.assign(hospital_days=np.where(has_left, 4, 15), died_in_hospital=died)
    row = table(stays.assign(death_day=None), labels, scores).loc[("hospital_death", 2)]
    assert row["ratio_adjusted_lower"] < 1 < row["ratio_adjusted_upper"] < 1.4
    assert row["discharged"] == has_left[labels == 2].sum()


@pytest.mark.parametrize("is_timed", [False, True])
def test_a_rare_stage_with_no_event_just_drops_out(is_timed):
    stays, labels, _ = cohort(1000)
    is_rare, died = stays["subject_id"] < 8, stays["death_day"] <= 365
    terms = covariate_terms(
        stays.assign(stratum=stays["stratum"].mask(is_rare, "S3-1")), COVARIATES
    )
    time = stays["follow_up_days"].clip(upper=365) if is_timed else None
    with_rare, without = (
        regress(
            Outcome("", died & ~is_rare, {"": out}, time),
            against_first(labels),
            terms,
            stays["subject_id"],
        )
        for out in (labels == 0, is_rare)
    )
    assert len(with_rare.ratio(0)) == 3 and with_rare.ratio(0) == pytest.approx(
        without.ratio(0), rel=1e-3
    )


def hospital_follow_up(stays, labels):
    deaths = stays["death_day"].where(stays["died_in_hospital"])
    return stays.assign(death_day=deaths, follow_up_days=stays["hospital_days"])


@pytest.mark.parametrize(
    ("change", "outcome", "words"),
    [
        (hospital_follow_up, "death_30_days", "do not follow patients after discharge"),
        (lambda s, _: s.assign(death_day=None, hospital_days=None), "hospital_death", "when"),
        (
            lambda s, _: s.assign(hospital_days=s["hospital_days"].where(s["died_in_hospital"])),
            "hospital_death",
            "when stays ended",
        ),
        (lambda s, g: s.assign(stratum=g.map({1: "S1", 2: "S2"})), "death_1_year", "told apart"),
        (
            lambda s, _: s.assign(died_in_hospital=(s["age"] > 70) & (s["hospital_days"] > 0)),
            "hospital_death",
            "separation",
        ),
        (
            lambda s, g: s.assign(dialysis_day=s["dialysis_day"].where(g == 1)),
            "new_dialysis",
            "too few events",
        ),
    ],
)
def test_a_note_stands_where_no_ratio_can(change, outcome, words):
    stays, labels, scores = cohort(600)
    row = table(change(stays, labels), labels, scores, mask=False).loc[(outcome, 2)]
    assert words in " ".join(row["notes"])
    assert row.filter(regex="ratio_(adjusted|given)").isna().all()
    assert pd.isna(row["ratio_unadjusted"]) != any("No adjusted" in note for note in row["notes"])


def test_a_window_past_the_horizon_gives_no_number():
    assert table(*cohort(300), landmark=30).loc["death_30_days", "risk"].isna().all()


def test_a_masked_number_of_early_deaths_changes_nothing_shown():
    stays, labels, scores = cohort(400)
    alive = ~(stays["death_day"] <= 7)
    stays, labels, scores = stays[alive], labels[alive], scores[alive]
    survivors = stays.index[stays["death_day"].isna() & (labels == 2)]
    shown = []
    for early_deaths in (1, 4):
        changed = stays.copy()
        changed.loc[survivors[:early_deaths], ["death_day", "follow_up_days"]] = 3.0
        found = table(changed, labels, scores).loc[("death_1_year", 2)]
        shown.append(found[["left_out", "at_risk", "events", "risk", "risk_lower"]].tolist())
    assert shown[0][0] == "<5"
    assert shown[0] == pytest.approx(shown[1])


@settings(max_examples=8)
@given(st.integers(30, 500), st.integers(0, 99))
def test_no_count_and_no_step_of_a_curve_is_of_few_stays(n, seed):
    stays, labels, scores = cohort(n, seed)
    found = relate(stays, [Grouping("S1+S2", "clusters", labels, scores)], DAY_7)
    rows = pd.DataFrame(found.rows, dtype=object)
    counts = rows[["left_out", "discharged", "at_risk", "events"]]
    counts = counts.apply(pd.to_numeric, errors="coerce")
    counts["not discharged"] = counts["left_out"] - counts["discharged"]
    counts["others"] = counts["at_risk"] - counts["events"]
    assert not counts.isin([1, 2, 3, 4]).any(axis=None)
    is_masked = rows["events"].isin(["<5", "masked"])
    assert (counts["events"].fillna(0) == 0)[
        is_masked.groupby(rows["outcome"]).transform("any")
    ].all()
    days = sorted({row.day for row in found.curves})
    for group in (1, 2) if days else ():
        steps = pd.cut(stays.loc[labels == group, "death_day"], days).value_counts()
        assert not steps.between(1, 4).any()


@pytest.mark.parametrize("covariates", [(), ("sex", "first_value")])
def test_the_landmark_the_days_and_the_covariates_follow_the_design(covariates):
    stays, labels, scores = cohort(1500, scale=100)
    stays = stays.drop(columns="baseline_creatinine").assign(first_value=scores[1], group=labels)
    found = relate(
        stays, [Grouping("all", "subtypes", labels, scores)], OutcomePlan(3, (28,), covariates)
    )
    rows = pd.DataFrame(found.rows).set_index(["outcome", "group"])
    alive = stays[~(stays["death_day"] <= 3)]
    expected = (alive["death_day"] <= 28).groupby(alive["group"]).mean()
    assert rows.loc["death_28_days", "risk"].tolist() == pytest.approx(expected.tolist())
    assert max(point.day for point in found.curves) == 28
    there = alive[alive["hospital_days"] > 3].astype({"died_in_hospital": float})
    terms = "group" + " + female + first_value" * bool(covariates)
    fit = sm.formula.logit(f"died_in_hospital ~ {terms}", there).fit(disp=0)
    ratio = rows.loc[("hospital_death", 2), "ratio_adjusted"]
    assert ratio == pytest.approx(np.exp(fit.params["group"]))
