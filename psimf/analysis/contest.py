"""Classes against scores as predictors of an outcome, by cross-validation over patients."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_expit, ndtri
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.preprocessing import PolynomialFeatures
from statsmodels.duration.survfunc import SurvfuncRight

from psimf.analysis.outcomes.adjustment import split_into_periods
from psimf.analysis.summaries.prediction import Difference, Favours
from psimf.core.arrays import Floats, Ints, Mask

FOLDS = 5
FEWEST_EVENTS = 20  # patients with the event, and as many without it
_CURVED_SCORES = 3
# Each column's scale is the prior SD of its coefficient, under a ridge penalty of 1.
_CLASS_SD, _SCORE_SD, _PRODUCT_SD, _PERIOD_SD = 1.5, 0.7, 0.3, 10


class Followed(NamedTuple):
    """Subjects with a known outcome. `times` are cut at the `horizon`, and `events` with them."""

    events: Mask
    patients: Ints
    times: Floats | None = None
    horizon: float | None = None

    def take(self, rows: Mask) -> "Followed":
        times = None if self.times is None else self.times[rows]
        return Followed(self.events[rows], self.patients[rows], times, self.horizon)

    @property
    def is_spared(self) -> Mask:
        """Mark those who are known to have had no event."""
        return ~self.events if self.times is None else ~self.events & (self.times == self.horizon)

    @property
    def fewest_patients(self) -> int:
        return min(len(np.unique(self.patients[own])) for own in (self.events, self.is_spared))


def cross_validate(
    followed: Followed, scores: Floats, classes: Ints, rng: np.random.Generator
) -> tuple[Difference, Difference, Favours]:
    """Return the AUCs, the shares of deviance explained, and which predictor those favour.

    The AUC does not decide: a score ranks two true classes as well as their label does.
    """
    folds, patients = _folds(followed, rng), followed.patients
    designs = [
        _score_terms(scores),
        _CLASS_SD * np.eye(classes.max() + 1)[classes],
        np.zeros((len(classes), 1)),
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Line search")  # a model of nothing starts at its optimum
        by_scores, by_classes, by_nothing = (_held_out(followed, own, folds) for own in designs)
    weights = _case_weights(followed)
    (first, first_terms), (second, second_terms) = (
        _auc(followed, weights, own.predictor, folds) for own in (by_scores, by_classes)
    )
    auc = _difference(first, second, first_terms - second_terms, patients)

    def gain(model: _HeldOut, other: _HeldOut) -> Difference:
        total = by_nothing.deviance.sum()
        shares = [float(1 - own.deviance.sum() / total) for own in (model, other)]
        saved = other.deviance - model.deviance
        terms = (saved - (shares[0] - shares[1]) * by_nothing.deviance) / total
        return _difference(shares[0], shares[1], terms, patients)

    explained = gain(by_scores, by_classes)
    # Of two useless predictors the simpler overfits less, and that is no finding.
    informs = [gain(own, by_nothing).lower > 0 for own in (by_scores, by_classes)]
    if explained.lower > 0 and informs[0]:
        return auc, explained, "scores"
    if explained.upper < 0 and informs[1]:
        return auc, explained, "classes"
    return auc, explained, "neither" if any(informs) else "no_signal"


def _folds(followed: Followed, rng: np.random.Generator) -> Ints:
    """Deal the patients out in turn, so that each fold has its share of each outcome."""
    _, patient = np.unique(followed.patients, return_inverse=True)
    kinds = [np.bincount(patient, own) > 0 for own in (followed.is_spared, followed.events)]
    return np.argsort(np.lexsort((rng.random(patient.max() + 1), *kinds)))[patient] % FOLDS


def _score_terms(scores: Floats) -> Floats:
    """Return the scores and the products of the first few, or classes would win on any bend."""
    spreads = scores.std(axis=0)
    standard = (scores - scores.mean(axis=0)) / np.where(spreads, spreads, 1)
    squashed = 3 * np.tanh(standard[:, :_CURVED_SCORES] / 3)  # or a few extremes would fit them
    products = PolynomialFeatures((2, 2), include_bias=False)
    curved = products.fit_transform(squashed)
    return np.hstack([_SCORE_SD * standard, _PRODUCT_SD * curved])


class _HeldOut(NamedTuple):
    """Each subject's linear predictor and deviance, from a model of the other folds."""

    predictor: Floats
    deviance: Floats


def _held_out(followed: Followed, design: Floats, folds: Ints) -> _HeldOut:
    """Fit a logistic regression, or for a time to event a piecewise exponential one."""
    n, width = design.shape
    subject, happened, terms = np.arange(n), followed.events.astype(float), design
    if followed.times is not None:
        subject, periods, happened, log_exposure = split_into_periods(
            followed.times, followed.events
        )
        terms, exposure = np.hstack([design[subject], _PERIOD_SD * periods]), np.exp(log_exposure)
        exposure /= exposure.mean()
    predictor, losses = np.zeros(n), np.zeros(len(subject))
    for fold in range(FOLDS):
        test = folds[subject] == fold
        if followed.times is None:
            model = LogisticRegression(solver="newton-cholesky").fit(terms[~test], happened[~test])
            odds = model.decision_function(terms[test])
            losses[test] = -log_expit(np.where(happened[test], odds, -odds))
        else:
            model = PoissonRegressor(alpha=1 / exposure[~test].sum(), solver="newton-cholesky")
            model.fit(terms[~test], (happened / exposure)[~test], exposure[~test])
            expected = model.predict(terms[test]) * exposure[test]
            losses[test] = expected - happened[test] * (1 + np.log(expected))
        predictor[folds == fold] = design[folds == fold] @ model.coef_.ravel()[:width]
    return _HeldOut(predictor, np.bincount(subject, 2 * losses, n).astype(np.float64))


def _case_weights(followed: Followed) -> Floats:
    """Weight each event by the inverse probability of still being followed just before it."""
    if followed.times is None or followed.events.all():
        return followed.events.astype(float)
    censoring = SurvfuncRight(followed.times, ~followed.events)
    earlier = np.searchsorted(censoring.surv_times, followed.times)
    return followed.events / np.append(1, censoring.surv_prob)[earlier]


def _auc(
    followed: Followed, weights: Floats, predictor: Floats, folds: Ints
) -> tuple[float, Floats]:
    """Return the AUC of the pairs within a fold, and each subject's influence on it (DeLong).

    Across folds, the models' own noise would break a class's ties, and against it.
    """
    wins, pairs = np.zeros((2, len(predictor)))
    for fold in range(FOLDS):
        own = folds == fold
        cases, controls = weights[own], followed.is_spared[own].astype(float)
        _, rank = np.unique(predictor[own], return_inverse=True)
        cases_at, controls_at = np.bincount(rank, cases), np.bincount(rank, controls)
        controls_below = controls_at.cumsum() - controls_at / 2
        cases_above = cases.sum() - cases_at.cumsum() + cases_at / 2
        wins[own] = cases * controls_below[rank] + controls * cases_above[rank]
        pairs[own] = cases * controls.sum() + controls * cases.sum()
    auc = float(wins.sum() / pairs.sum())
    return auc, 2 * (wins - auc * pairs) / pairs.sum()


def _difference(first: float, second: float, influences: Floats, patients: Ints) -> Difference:
    error = np.linalg.norm(pd.Series(influences).groupby(patients).sum())
    ends = first - second + error * ndtri([0.5, 0.025, 0.975])
    return Difference(*np.round([first, second, *ends], 4).tolist())
