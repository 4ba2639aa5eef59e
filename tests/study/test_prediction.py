"""Risks along the axes, and classes against scores."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from benchmarks.simulated_outcomes import draw_outcome, outcome_of
from psimf.report.answers import outcome_sentences
from psimf.study.prediction import FOLDS, auc_of, relate_to_scores
from psimf.study.results import GroupRisk, Prognosis, as_plain, from_plain
from psimf.study.risks import Followed, Incidence
from psimf.verdict.finding import Axis, Continuum


@pytest.mark.parametrize("is_timed", [False, True])
@pytest.mark.parametrize(
    ("truth", "favours"),
    [
        ("linear in the scores", "scores"),
        ("U-shaped in a score", "scores"),
        ("a step at each class", "classes"),
        ("unrelated", "no_signal"),
    ],
)
def test_each_is_favoured_where_it_is_the_truth(truth, favours, is_timed):
    scores, classes, endpoint = draw_outcome(truth, 3000, is_timed, np.random.default_rng(1000))
    found = relate_to_scores(
        "all", endpoint, scores, np.arange(len(scores)), {"the classes": classes}
    )
    assert found.contests[0].favours == favours
    assert from_plain(Prognosis, as_plain(found)) == found


def test_copies_of_a_patient_do_not_narrow_the_interval():
    scores, classes, endpoint = draw_outcome("unrelated", 400, False, np.random.default_rng(0))
    widths = []
    for copies in (1, 6):
        rows = np.repeat(np.arange(400), copies)
        own = outcome_of(endpoint.value.to_numpy()[rows])
        [contest] = relate_to_scores("", own, scores[rows], rows, {"": classes[rows]}).contests
        widths.append(contest.auc.upper - contest.auc.lower)
        assert contest.favours == "no_signal"
    assert widths[1] == pytest.approx(widths[0], rel=0.25)


def test_the_auc_and_its_error_against_scikit_learn_and_simulation():
    rng, n, found = np.random.default_rng(0), 500, []
    events, folds = np.arange(n) < 100, np.arange(n) % FOLDS
    for _ in range(400):
        predictor = np.round(rng.normal(events))
        auc, influences = auc_of(Followed(events, np.arange(n)), 1.0 * events, predictor, folds)
        found.append((auc, np.linalg.norm(influences)))
    by_fold = [roc_auc_score(events[folds == k], predictor[folds == k]) for k in range(FOLDS)]
    assert auc == pytest.approx(np.mean(by_fold))
    assert np.mean(found, axis=0)[1] == pytest.approx(np.std(found, axis=0)[0], rel=0.1)


def test_censoring_changes_neither_the_auc_nor_the_risks():
    rng, n = np.random.default_rng(0), 40_000
    x = rng.standard_normal(n)
    death, lost = rng.exponential(np.exp(-1.5 * x)), rng.uniform(0, 1.2, n)
    events, times = death < np.minimum(lost, 1), np.minimum(death, lost)
    followed = Followed(events, np.arange(n), np.minimum(times, 1), 1)
    auc, _ = auc_of(followed, Incidence(followed).weights, x, np.arange(n) % FOLDS)
    assert auc == pytest.approx(roc_auc_score(death < 1, x), abs=0.008)
    [risks] = relate_to_scores(
        "", outcome_of(death < lost, times, 1), x[:, None], np.arange(n)
    ).axes
    true = (death < 1)[np.argsort(x)].reshape(5, -1).mean(axis=1)
    assert [own.risk for own in risks] == pytest.approx(true, abs=0.025)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1, 200), st.floats(0, 1), st.integers(0, 6), st.booleans(), st.integers(0, 99))
def test_no_risk_rests_on_a_few(n, rate, unknown, is_timed, seed):
    rng = np.random.default_rng(seed)
    scores, events, known = (
        rng.standard_normal((n, 2)),
        rng.random(n) < rate,
        np.arange(n) >= unknown,
    )
    classes = rng.choice(["a", "b", "c", None], n, p=[0.6, 0.3, 0.08, 0.02])
    endpoint = outcome_of(events, np.ones(n) if is_timed else None, known=known)
    found = relate_to_scores("", endpoint, scores, np.arange(len(scores)), {"": classes})
    assert not {found.n, found.events} & {1, 2, 3, 4}
    assert isinstance(found.n, str) or not 0 < n - found.n < 5
    for risk in (risk for contest in found.contests for risk in contest.risks):
        own = events[known & (classes == risk.group)]
        assert not {own.sum(), (~own).sum()} & {1, 2, 3, 4}
        assert risk.risk == pytest.approx(own.mean(), abs=6e-4)
    for contest in found.contests:
        rest = events[known & ~np.isin(classes, [risk.group for risk in contest.risks])]
        assert not contest.risks or not {rest.sum(), (~rest).sum()} & {1, 2, 3, 4}
    for column, risks in zip(scores[known].T, found.axes, strict=False):
        places = np.searchsorted(
            np.quantile(column, np.linspace(0, 1, len(risks) + 1)[1:-1]), column
        )
        assert not risks or not set(np.bincount(2 * places + events[known])) & {1, 2, 3, 4}


def test_a_u_shaped_risk_is_not_worded_as_flat():
    risks = [GroupRisk("", risk, 0, 1) for risk in (0.12, 0.07, 0.04, 0.08, 0.12)]
    continuum = Continuum("continuum", [], [], "", [Axis(1, 1, "", "level", ("low", "high"), [])])
    [sentence] = outcome_sentences(Prognosis("", "death", 500, 43, axes=[risks]), continuum)
    assert sentence.endswith("to 12% in the last (high), by way of 4%.")


def test_unlike_small_classes_are_withheld_and_never_pooled():
    sizes, deaths = [300, 150, 25, 18], [45, 9, 23, 16]
    classes = np.repeat(list("abcd"), sizes)
    events = np.concatenate([np.arange(n) < k for n, k in zip(sizes, deaths, strict=True)])
    scores = np.random.default_rng(0).standard_normal((len(events), 1))
    found = relate_to_scores(
        "", outcome_of(events), scores, np.arange(len(scores)), {"the classes": classes}
    )
    # The 4 survivors of c and d would follow from the rest, so b goes too.
    assert [(own.group, own.risk) for own in found.contests[0].risks] == [("a", 0.15)]
    assert "The risks in the classes are withheld for groups b, c and d" in found.notes[0]


def test_many_stays_of_two_patients_are_a_small_class():
    rng, classes = np.random.default_rng(0), np.repeat(["a", "b", "rare"], [200, 100, 12])
    patients, events = np.minimum(np.arange(312), 300 + np.arange(312) % 2), np.arange(312) % 2 == 1
    endpoint, scores = outcome_of(events), rng.standard_normal((312, 1))
    [contest] = relate_to_scores("", endpoint, scores, patients, {"": classes}).contests
    assert [own.group for own in contest.risks] == ["a"]
