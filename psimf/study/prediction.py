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
from statsmodels.duration.survfunc import SurvfuncRight

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.formatting import listed
from psimf.core.privacy import MASKED, SMALLEST_GROUP, band, is_few, isolates_few, range_text
from psimf.study.endpoints import Outcome, OutcomePlan, define_outcomes, title_of
from psimf.study.groupings import Grouping
from psimf.study.labels import GROUPINGS, Words
from psimf.study.outcomes import kaplan_meier, share, split_into_periods
from psimf.study.results import (
    Difference,
    Favours,
    GroupRisk,
    OutcomeRow,
    PredictorComparison,
    Prognosis,
)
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
    def event_free(self) -> Mask:
        """Mark those who are known to have had no event."""
        return ~self.events if self.times is None else ~self.events & (self.times == self.horizon)

    @property
    def fewest_patients(self) -> int:
        return min(len(np.unique(self.patients[own])) for own in (self.events, self.event_free))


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
    kinds = [np.bincount(patient, own) > 0 for own in (followed.event_free, followed.events)]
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
        cases, controls = weights[own], followed.event_free[own].astype(float)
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
    n, known, horizon = len(scores), outcome.at_risk.to_numpy(), outcome.horizon
    times = None if outcome.time is None or not known.any() else outcome.time.to_numpy(float)
    everyone = Followed(outcome.value.to_numpy(bool), patients, times, horizon)
    followed, scores = everyone.take(known), scores[known]
    count = range_text(*band(len(scores))) if is_few(n - len(scores)) else len(scores)
    count = MASKED if len(scores) < SMALLEST_GROUP else count
    found = Prognosis(name, outcome.name, count, "masked", followed.horizon)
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
    risk = share(group.events)
    if group.times is not None and group.horizon is not None:
        risk = kaplan_meier(group.times, group.events, group.horizon)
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
    rng = np.random.default_rng(seed)
    auc, explained, favours = cross_validate(labelled, scores[codes >= 0], codes[codes >= 0], rng)
    return replace(contest, auc=auc, explained=explained, favours=favours)


def prognoses(
    subjects: pd.DataFrame,
    shown: Sequence[Grouping],
    published: Sequence[OutcomeRow],
    design: OutcomePlan,
    words: Words,
) -> Iterator[Prognosis]:
    """Relate each cohort's scores to the user's outcome, or else to death.

    That is by the earliest day that can be shown, or in hospital. The classes' risks are the
    `published` ones, whose masks allow for the strata and for the other outcomes. A sole outcome
    needs no such allowance, so there a small class does not cost the others their risks.
    """
    is_sole = design.outcome is not None
    for whole in shown:
        if whole.kind != "subtypes" or (whole.scores.empty and not is_sole):
            continue
        name, members = whole.combination, subjects.loc[whole.labels.index]
        rows = [row for row in published if row.combination == name and row.risk is not None]
        known = {r.outcome for r in rows if r.grouping == "subtypes" and "death" in str(r.outcome)}
        outcomes = [one for one in define_outcomes(members, design) if is_sole or one.name in known]
        if not outcomes:
            continue
        outcome = min(outcomes, key=lambda death: death.horizon is None)
        rows = [row for row in rows if row.outcome == outcome.name]
        classes, risks = {}, {}
        for grouping in sorted(shown, key=lambda grouping: not grouping.names):  # classes first
            if grouping.combination != name or (grouping.is_concealed and not is_sole):
                continue
            title, labels = GROUPINGS[grouping.kind].title, grouping.labels.map(grouping.name_of)
            classes[title] = labels.astype(str).reindex(members.index).to_numpy()
            if (of_groups := [row for row in rows if row.grouping == grouping.kind]) or not is_sole:
                risks[title] = [
                    _rounded(str(row.group), row.risk, row.risk_lower, row.risk_upper)
                    for row in of_groups
                ]
        title = design.outcome or title_of(outcome.name, words).replace("Death", "death")
        horizon = outcome.horizon and outcome.horizon - design.landmark
        outcome, patients = replace(outcome, name=title, horizon=horizon), members["subject_id"]
        own = whole.scores.to_numpy(), patients.factorize()[0], classes
        found = relate_to_scores(name, outcome, *own, design.seed, risks)
        if not is_sole:
            at_risk: list[Any] = [row.at_risk for row in rows if row.grouping == "subtypes"]
            is_exact = all(isinstance(count, int) for count in at_risk)
            total = sum(at_risk) if is_exact else "masked" if whole.is_divided else at_risk[0]
            found = replace(found, names_horizon=True, n=total)
        yield replace(found, notes=[*design.notes, *found.notes])
