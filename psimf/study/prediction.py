"""The risk of an outcome along the axes and in classes, and which predict it better."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_expit, ndtri
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.preprocessing import PolynomialFeatures

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.formatting import listed
from psimf.core.privacy import MASKED, SMALLEST_GROUP, band, is_few, isolates_few, range_text
from psimf.study.endpoints import Outcome, OutcomePlan, define_outcomes, title_of
from psimf.study.groupings import Grouping
from psimf.study.labels import GROUPINGS, Words
from psimf.study.regression import split_into_periods
from psimf.study.results import (
    Difference,
    Favours,
    GroupRisk,
    OutcomeRow,
    PredictorComparison,
    Prognosis,
)
from psimf.study.risks import Followed, Incidence
from psimf.verdict.axes import MOST_AXES

FOLDS = 5
FEWEST_EVENTS = 20  # patients with the event, and as many without it
_CURVED_SCORES = 3
# Each column's scale is the prior SD of its coefficient, under a ridge penalty of 1.
_CLASS_SD, _SCORE_SD, _PRODUCT_SD, _PERIOD_SD = 1.5, 0.7, 0.3, 10
_STRETCHES = (5, 4, 3, 2)
_HORIZON_QUANTILE = 0.8
_MASKED = (
    f"as fewer than {SMALLEST_GROUP} patients, in one or in the rest, had the event or were "
    "followed without it"
)


class CrossValidation:
    """Models of one outcome, in the same folds. Each is judged against the overall risk."""

    def __init__(self, followed: Followed, seed: int) -> None:
        self._followed, self._weights = followed, Incidence(followed).weights
        self._folds = _folds(followed, np.random.default_rng(seed))
        self.nothing = self.fit(np.zeros((len(self._folds), 1)))

    def fit(self, design: Floats) -> "HeldOut":
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Line search"
            )  # a model of nothing starts at its best
            predictor, deviance = _held_out(self._followed, design, self._folds)
        return HeldOut(deviance, *auc_of(self._followed, self._weights, predictor, self._folds))

    def auc(self, model: "HeldOut", other: "HeldOut") -> Difference:
        influences = model.influences - other.influences
        return difference(model.auc, other.auc, influences, self._followed.patients)

    def explained(self, model: "HeldOut", other: "HeldOut") -> Difference:
        total = self.nothing.deviance.sum()
        shares = [float(1 - own.deviance.sum() / total) for own in (model, other)]
        saved = other.deviance - model.deviance
        terms = (saved - (shares[0] - shares[1]) * self.nothing.deviance) / total
        return difference(shares[0], shares[1], terms, self._followed.patients)


class HeldOut(NamedTuple):
    """Each subject's deviance under a model of the other folds, and its influence on the AUC."""

    deviance: Floats
    auc: float
    influences: Floats


def class_terms(codes: Ints) -> Floats:
    """A code of -1 is no class."""
    return _CLASS_SD * (codes[:, None] == np.arange(codes.max() + 1))


def _folds(followed: Followed, rng: np.random.Generator) -> Ints:
    """Deal the patients out in turn, so that each fold has its share of each outcome."""
    _, patient = np.unique(followed.patients, return_inverse=True)
    kinds = [np.bincount(patient, own) > 0 for own in (followed.event_free, followed.events)]
    return np.argsort(np.lexsort((rng.random(patient.max() + 1), *kinds)))[patient] % FOLDS


def score_terms(scores: Floats) -> Floats:
    """Return the scores and the products of the first few, or classes would win on any bend."""
    spreads = scores.std(axis=0)
    standard = (scores - scores.mean(axis=0)) / np.where(spreads, spreads, 1)
    squashed = 3 * np.tanh(standard[:, :_CURVED_SCORES] / 3)  # or a few extremes would fit them
    products = PolynomialFeatures((2, 2), include_bias=False)
    curved = products.fit_transform(squashed)
    return np.hstack([_SCORE_SD * standard, _PRODUCT_SD * curved])


def _held_out(followed: Followed, design: Floats, folds: Ints) -> tuple[Floats, Floats]:
    """The linear predictors and deviances of a logistic or a piecewise exponential regression."""
    n, width = design.shape
    subject, happened, terms = np.arange(n), followed.events.astype(float), design
    if followed.times is not None:
        subject, periods, happened, log_exposure = split_into_periods(followed)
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
    return predictor, np.bincount(subject, 2 * losses, n).astype(np.float64)


def auc_of(
    followed: Followed, weights: Floats, predictor: Floats, folds: Ints
) -> tuple[float, Floats]:
    """Return the AUC of the pairs within a fold, and each subject's influence on it (DeLong).

    Across folds, the models' own noise would break a class's ties, and against it.
    """
    wins, pairs = np.zeros((2, len(predictor)))
    for fold in np.unique(folds):
        own = folds == fold
        cases, controls = weights[own], followed.event_free[own].astype(float)
        _, rank = np.unique(predictor[own], return_inverse=True)
        cases_at, controls_at = np.bincount(rank, cases), np.bincount(rank, controls)
        controls_below = controls_at.cumsum() - controls_at / 2
        cases_above = cases.sum() - cases_at.cumsum() + cases_at / 2
        wins[own] = cases * controls_below[rank] + controls * cases_above[rank]
        pairs[own] = cases * controls.sum() + controls * cases.sum()
    auc = float(wins.sum() / pairs.sum())
    return auc, 2 * (wins - auc * pairs) / pairs.sum()


def difference(first: float, second: float, influences: Floats, patients: Ints) -> Difference:
    error = np.linalg.norm(pd.Series(influences).groupby(patients).sum())
    ends = first - second + error * ndtri([0.5, 0.025, 0.975])
    return Difference(*np.round([first, second, *ends], 4).tolist())


def relate_to_scores(
    name: str,
    outcome: Outcome,
    scores: Floats,
    patients: Ints,
    classes: Mapping[str, Sequence[Any] | np.ndarray] | None = None,
    seed: int = 0,
    published: Mapping[str, list[GroupRisk]] | None = None,
) -> Prognosis:
    """Give the risk along each axis, and set each division into classes against the scores.

    `classes` has, under a plural noun phrase, a label or None for each subject. If their risks are
    `published` elsewhere, those stand for them, and no others of that division are shown.
    """
    n, (followed, known) = len(scores), by_the_horizon(outcome, patients)
    scores = scores[known]
    count = range_text(*band(len(scores))) if is_few(n - len(scores)) else len(scores)
    count = MASKED if len(scores) < SMALLEST_GROUP else count
    found = Prognosis(name, outcome.name, count, "masked", outcome.horizon)
    if followed.fewest_patients < SMALLEST_GROUP:
        note = f"Fewer than {SMALLEST_GROUP} patients had the event, or were followed without it."
        return replace(found, notes=[note])
    axes, notes, shown = [], [], [np.ones(len(scores), bool)]
    for number, column in enumerate(scores.T[:MOST_AXES], 1):
        attempts = (_risks(followed, _stretches(column, k), shown) for k in _STRETCHES)
        axes.append(next(filter(None, attempts), []))
        if not axes[-1]:
            notes.append(f"The risks along axis {number} are not shown, {_MASKED}.")
    contests, published = [], published or {}
    for title, labels in (classes or {}).items():
        names = np.asarray(labels, object)[known].astype(str)
        shown += [names == risk.group for risk in published.get(title, [])]
    for title, labels in (classes or {}).items():
        codes, names = pd.factorize(np.asarray(labels, object)[known], sort=True)
        if len(names) < 2:
            continue
        groups = {str(label): codes == code for code, label in enumerate(names)}
        attempts = (_risks(followed, own, shown) for own in _ever_fewer(followed, groups))
        risks: list[GroupRisk] = next(filter(None, attempts), [])
        if title in published:
            risks = [own for own in published[title] if own.group in {r.group for r in risks}]
        contest = PredictorComparison(title, risks)
        if withheld := [own for own in groups if own not in {r.group for r in risks}]:
            which = f" for group{'s' * (len(withheld) > 1)} {listed(withheld)}" * bool(risks)
            notes.append(f"The risks in {title} are withheld{which}, {_MASKED}.")
        if (codes < 0).any():
            notes.append(f"The comparison with {title} leaves out those in none of them.")
        contests.append(_with_measures(contest, followed, scores, codes, seed))
    events = int(followed.events.sum())
    return replace(found, events=events, axes=axes, contests=contests, notes=notes)


def by_the_horizon(outcome: Outcome, patients: Any) -> tuple[Followed, Mask]:
    """Those at risk before the horizon, with their follow-up cut there; and who they are."""
    everyone = outcome.followed(patients)
    known = outcome.at_risk.to_numpy() & (everyone.starts < (everyone.horizon or np.inf))
    return everyone.until(everyone.horizon).take(known), known


def round_horizon(times: Floats) -> float:
    """Round down to two digits, unless it is a time that many share, such as day 365."""
    time = float(np.quantile(times, _HORIZON_QUANTILE, method="lower"))
    if np.count_nonzero(times == time) >= SMALLEST_GROUP:
        return time
    step = 10 ** (np.floor(np.log10(time)) - 1)
    return float(f"{time // step * step:.2g}")


def _stretches(scores: Floats, count: int) -> dict[str, Mask]:
    """Divide an axis at its percentiles. Equal scores stay together, so some may be empty."""
    edges = np.linspace(0, 100, count + 1)
    places = np.searchsorted(np.percentile(scores, edges[1:-1]), scores)
    names = [f"{low:.0f}\u2013{high:.0f}" for low, high in pairwise(edges)]
    return {name: places == place for place, name in enumerate(names)}


def _ever_fewer(followed: Followed, groups: Mapping[str, Mask]) -> Iterator[dict[str, Mask]]:
    """Yield the groups that hide no few, then without the smallest too, and so on.

    The others and the total give away the withheld ones together, so one more may have to go.
    """
    kept = {name: own for name, own in groups.items() if _can_be_shown(followed.take(own))}
    for name in sorted(kept, key=lambda name: kept[name].sum()):
        yield dict(kept)
        del kept[name]


def _can_be_shown(group: Followed) -> bool:
    is_followed = group.times is None or group.event_free.sum() >= SMALLEST_GROUP
    return bool(len(group.events) and is_followed and not _reveals_few(group))


def _reveals_few(group: Followed) -> bool:
    return any(is_few(len(np.unique(group.patients[own]))) for own in (group.events, ~group.events))


def _risks(followed: Followed, groups: Mapping[str, Mask], shown: list[Mask]) -> list[GroupRisk]:
    """Return each group's risk and add the groups to those `shown`, unless that reveals a few."""
    rest = followed.take(~np.any(list(groups.values()), axis=0))
    if _reveals_few(rest) or not all(_can_be_shown(followed.take(own)) for own in groups.values()):
        return []
    if isolates_few([*shown, *groups.values()]):
        return []
    shown += groups.values()
    return [_risk(name, followed.take(members)) for name, members in groups.items()]


def _risk(name: str, group: Followed) -> GroupRisk:
    risk = Incidence(group).by()
    return _rounded(name, risk.value, *risk.interval())


def _rounded(name: str, *numbers: Any) -> GroupRisk:
    """More digits would give away a masked number at risk."""
    return GroupRisk(name, *(round(number, 3) for number in numbers))


def _with_measures(
    contest: PredictorComparison, followed: Followed, scores: Floats, codes: Ints, seed: int
) -> PredictorComparison:
    labelled = followed.take(codes >= 0)
    if labelled.fewest_patients < FEWEST_EVENTS or not scores.shape[1]:
        return contest
    folds, known = CrossValidation(labelled, seed), codes >= 0
    both = folds.fit(score_terms(scores[known])), folds.fit(class_terms(codes[known]))
    # The AUC does not decide: a score ranks two true classes as well as their label does.
    auc, explained = folds.auc(*both), folds.explained(*both)
    # Of two useless predictors the simpler overfits less, and that is no finding.
    informs = [folds.explained(own, folds.nothing).lower > 0 for own in both]
    favours: Favours = "neither" if any(informs) else "no_signal"
    if (explained.lower > 0 and informs[0]) or (explained.upper < 0 and informs[1]):
        favours = "scores" if explained.lower > 0 else "classes"
    return replace(contest, auc=auc, explained=explained, favours=favours)


def leading_outcome(
    members: pd.DataFrame, published: Sequence[OutcomeRow], design: OutcomePlan
) -> Outcome | None:
    """The user's outcome; or death by the earliest day that can be shown, or else in hospital."""
    rows = [row for row in published if row.grouping == "subtypes" and row.risk is not None]
    known = {row.outcome for row in rows if "death" in str(row.outcome)}
    outcomes = [x for x in define_outcomes(members, design) if design.outcome or x.name in known]
    return min(outcomes, key=lambda death: death.horizon is None, default=None)


def prognosis(
    outcome: Outcome,
    patients: pd.Series,
    shown: Sequence[Grouping],
    published: Sequence[OutcomeRow],
    design: OutcomePlan,
    words: Words,
) -> Prognosis:
    """Relate one cohort's scores to an outcome.

    The classes' risks are the `published` ones, whose masks allow for the strata and for the other
    outcomes. A sole outcome needs no such allowance, so there a small class does not cost the
    others their risks.
    """
    whole, is_sole = next(own for own in shown if own.kind == "subtypes"), bool(design.outcome)
    rows = [row for row in published if row.outcome == outcome.name and row.risk is not None]
    classes, risks = {}, {}
    for grouping in sorted(shown, key=lambda grouping: not grouping.names):  # classes first
        if grouping.is_score or (grouping.is_concealed and not is_sole):
            continue
        title, labels = GROUPINGS[grouping.kind].title, grouping.labels.map(grouping.name_of)
        classes[title] = labels.astype(str).reindex(patients.index).to_numpy()
        if (of_groups := [row for row in rows if row.grouping == grouping.kind]) or not is_sole:
            risks[title] = [
                _rounded(str(row.group), row.risk, row.risk_lower, row.risk_upper)
                for row in of_groups
            ]
    title = design.outcome or title_of(outcome.name, words).replace("Death", "death")
    own = whole.scores.to_numpy(), patients.factorize()[0], classes, design.seed, risks
    found = relate_to_scores(whole.combination, replace(outcome, name=title), *own)
    if not is_sole:
        at_risk: list[Any] = [row.at_risk for row in rows if row.grouping == "subtypes"]
        is_exact = all(isinstance(count, int) for count in at_risk)
        total = sum(at_risk) if is_exact else "masked" if whole.is_divided else at_risk[0]
        found = replace(found, names_horizon=True, n=total)
    return replace(found, notes=[*design.notes, *found.notes])
