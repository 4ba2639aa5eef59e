"""Classes, axes and outcome models that were frozen in one cohort, and are judged in another."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq, linear_sum_assignment
from scipy.special import expit, ndtri
from sklearn.metrics import adjusted_rand_score, confusion_matrix

from psimf.classes.comparisons import twin_agreements
from psimf.classes.fitting import fit_classes
from psimf.classes.model import ClassModel
from psimf.core.arrays import Floats
from psimf.core.errors import UntestableError
from psimf.core.privacy import masked_count, shares_text
from psimf.curves.trajectories import Trajectories
from psimf.selective.checks.diagnostics import as_flags
from psimf.study.endpoints import GIVEN, Outcome, OutcomePlan, covariates_of, define_outcomes
from psimf.study.groupings import PER_SD, Grouping
from psimf.study.prediction import FEWEST_EVENTS, auc_of, by_the_horizon, difference
from psimf.study.regression import Terms, covariate_terms, orthonormal, regress, split_into_periods
from psimf.study.results import OutcomeRow, RiskModel, Row, with_interval
from psimf.study.risks import Followed, Incidence

_PERIODS, OWN_OUTCOME = 4, "the outcome"
_KINDS = {"fitted": "the classes", "frozen_classes": "the classes"}
_KINDS |= {"subtypes": "the subtypes", "frozen": "the subtypes"}


def _predictors(groupings: Sequence[Grouping], ids: pd.Index) -> dict[str, pd.DataFrame]:
    """The terms that each model adds to the covariates, under the same names in both cohorts."""
    found = {"nothing": pd.DataFrame(index=ids)}
    for own in (own for own in groupings if own.kind in _KINDS):
        found[_KINDS[own.kind]] = pd.get_dummies(own.labels.map(own.name_of), "group", dtype=float)
    if scores := {own.kind: own.scores[PER_SD] for own in groupings if own.is_score}:
        found["the scores"] = pd.DataFrame(scores)
    return found


def freeze_risk_models(
    members: pd.DataFrame,
    groupings: Sequence[Grouping],
    published: Sequence[OutcomeRow],
    design: OutcomePlan,
) -> Iterator[RiskModel]:
    """Of each event. Groups whose ratios are not `published` get no model: it would hold them."""
    given, patients = covariates_of(members, design.covariates), members["subject_id"]
    covariates = covariate_terms(members, design.covariates).required.add_prefix(GIVEN)
    is_known = _is_known(given, covariates)
    for outcome in define_outcomes(members, design):
        kinds = {row.grouping for row in published if row.outcome == outcome.name and row.measure}
        shown = [own for own in groupings if own.kind in kinds]
        for name, added in _predictors(shown, members.index).items() if outcome.is_event else ():
            if (terms := covariates.join(added)).empty or outcome.absent:
                continue
            title = OWN_OUTCOME if design.outcome else outcome.name
            model = RiskModel(title, name, list(given), {}, [], 0, outcome.horizon, _usual(given))
            complete = outcome.among(is_known & terms.notna().all(axis=1))
            yield _fitted(model, complete, terms, patients)


def _fitted(
    model: RiskModel, outcome: Outcome, terms: pd.DataFrame, patients: pd.Series
) -> RiskModel:
    """It has no effects if the events are too few, or the fit diverges."""
    (followed, rows), known = by_the_horizon(outcome, patients), terms[outcome.at_risk]
    if followed.fewest_patients < FEWEST_EVENTS:
        return model
    basis = pd.DataFrame(orthonormal(known.to_numpy()), known.index).reindex(terms.index)
    if (fit := regress(outcome, basis, Terms(basis[[]], basis[[]]), patients)).note:
        return model
    effects = np.linalg.lstsq(known - known.mean(), fit.predictor, rcond=1e-9)[0]
    model = replace(model, effects=dict(zip(terms, effects.tolist(), strict=True)))
    return _with_baseline(model, followed, terms[rows].to_numpy() @ effects)


def _own_terms(name: str, terms: Iterable[str]) -> list[str]:
    return [term for term in terms if f"{term}: ".startswith(f"{GIVEN}{name}: ")]


def _is_known(given: pd.DataFrame, terms: pd.DataFrame) -> pd.Series:
    """Mark those who have each covariate that has terms, in a category that has one."""
    is_known = terms.notna().all(axis=1)
    for name in (name for name in given if GIVEN + name not in terms):
        is_known &= terms[own].any(axis=1) if (own := _own_terms(name, terms)) else True
    return is_known


def _usual(given: pd.DataFrame) -> dict[str, list[float]]:
    numbers = given.select_dtypes("number").astype(float).agg(["mean", "std"]).dropna(axis=1)
    return {str(name): [float(f"{x:.4g}") for x in own] for name, own in numbers.items()}


def _with_baseline(model: RiskModel, followed: Followed, predictor: Floats) -> RiskModel:
    """Cox's own baseline would hold the time of each event."""
    if followed.times is None:
        total, reach = followed.events.sum(), np.abs(predictor).max() + 30
        odds = brentq(lambda x: expit(x + predictor).sum() - total, -reach, reach)
        return replace(model, baseline=[odds])
    model = replace(model, start=float(np.floor(followed.starts.min())))
    events, exposure = np.maximum(_by_period(model, followed, predictor), 1e-9)
    return replace(model, baseline=np.log(events / exposure).tolist())


def _by_period(model: RiskModel, followed: Followed, predictor: Floats) -> tuple[Floats, Floats]:
    """The events, and the time at risk weighted by the hazard ratios."""
    inner = np.linspace(model.start, followed.horizon or 0, _PERIODS + 1)[1:-1]
    subject, periods, events, log_exposure = split_into_periods(followed, inner)
    return events @ periods, np.exp(log_exposure + predictor[subject]) @ periods


def performance(
    models: Sequence[RiskModel],
    members: pd.DataFrame,
    frozen: Sequence[Grouping],
    design: OutcomePlan,
) -> Iterator[Row]:
    """The discrimination and calibration of the frozen models, in those with all their terms."""
    defined, predictors = define_outcomes(members, design), _predictors(frozen, members.index)
    outcomes = {OWN_OUTCOME if design.outcome else own.name: own for own in defined}
    given = covariates_of(members, design.covariates)
    for model in models:
        outcome, added = outcomes.get(model.outcome), predictors.get(model.predictors)
        row: Row = {"outcome": design.outcome or model.outcome, "added": model.predictors}
        if not outcome or outcome.absent or (outcome.time is None) != (model.horizon is None):
            yield row | {"note": "This cohort lacks that outcome."}
        elif not model.effects:
            yield row | {"note": "The first cohort had too few events, or its fit diverged."}
        elif added is None or (predictor := _predicted(model, given, added)) is None:
            yield row | {"note": "This cohort lacks a term of the model, or codes it otherwise."}
        else:
            row["unknown_covariates"] = masked_count((outcome.at_risk & predictor.isna()).sum())
            for name, (mean, sd) in _usual(given).items():
                first, spread = model.usual.get(name, (mean, sd))
                if abs(mean - first) > 2 * spread or not spread / 3 <= sd <= 3 * spread:
                    row["note"] = f"{name} differs widely from the first cohort's: check its unit."
            outcome = replace(outcome.among(predictor.notna()), horizon=model.horizon)
            yield row | _measures(model, outcome, predictor, members["subject_id"])


def _predicted(model: RiskModel, given: pd.DataFrame, added: pd.DataFrame) -> pd.Series | None:
    """The linear predictor. A category that the model lacks is taken as unknown."""
    terms = as_flags(given, fewest=1).astype("Float64").astype(float).add_prefix(GIVEN)
    needed = filter(None, (_own_terms(name, model.effects) for name in model.covariates))
    if not all(set(own) & set(terms) for own in needed):
        return None
    terms = terms.join(added).reindex(columns=list(model.effects), fill_value=0.0)
    return (terms @ pd.Series(model.effects)).where(_is_known(given, terms))


def _measures(model: RiskModel, outcome: Outcome, predictor: pd.Series, patients: pd.Series) -> Row:
    followed, rows = by_the_horizon(outcome, patients)
    if followed.fewest_patients < FEWEST_EVENTS:
        return {"note": "Too few patients had the event, or did not."}
    own, observed = predictor[rows].to_numpy(), followed.events.sum()
    auc, influences = auc_of(followed, Incidence(followed).weights, own, np.zeros(len(own), int))
    ends = difference(auc, 0, influences, followed.patients)
    found = with_interval("auc", (ends.scores, ends.lower, min(ends.upper, 1)))
    nothing = patients.to_frame()[[]]
    if slope := regress(outcome, predictor.to_frame(), Terms(nothing, nothing), patients).ratio(0):
        found |= with_interval("slope", np.log(slope))
    if followed.times is None:
        expected, variance = expit(model.baseline[0] + own).sum(), 1 / observed - 1 / len(own)
    else:
        expected, variance = (
            _by_period(model, followed, own)[1] @ np.exp(model.baseline),
            1 / observed,
        )
    margins = np.exp(np.sqrt(variance) * ndtri([0.5, 0.025, 0.975]))
    return found | with_interval("observed_to_expected", observed / expected * margins)


def frozen_classes(model: ClassModel, curves: Trajectories) -> pd.Series:
    """No category is refused, and any hospital is the average one."""
    model = replace(model, covariates=tuple(replace(own, n_rare=1) for own in model.covariates))
    given = {"hospital": np.full(len(curves), ""), **curves.covariates}
    labels = model.probabilities(replace(curves, covariates=given)).argmax(axis=1) + 1
    return pd.Series(labels, curves.subjects)


def compare_classes(
    model: ClassModel, curves: Trajectories, patients: np.ndarray
) -> tuple[Row, pd.Series, list[Row]]:
    """Fit as many classes afresh, and number each after the frozen one that it shares most with.

    Return the agreement, the refitted labels, and the curves of both.
    """
    frozen, count = frozen_classes(model, curves), model.n_classes
    row: Row = {"grouping": "fitted", "first_shares": shares_text(model.chosen.sizes)}
    row["frozen_shares"], points = _shares(frozen, count), _rows(model, "first", range(count))
    scales = {name: own.scale for name, own in zip(model.features, model.recordings, strict=True)}
    settings = replace(model.settings, n_classes=count, scale=scales, adjust=[*curves.covariates])
    try:
        fit = fit_classes(curves, settings, patients)
    except UntestableError:
        return row | {"note": "So many classes could not be fitted there."}, frozen, points
    shared = confusion_matrix(fit.labels, frozen, labels=range(1, count + 1))
    places = linear_sum_assignment(shared, maximize=True)[1]
    refitted = pd.Series(places[fit.labels - 1] + 1, curves.subjects)
    row["refitted_shares"] = _shares(refitted, count)
    row["agreement"] = round(adjusted_rand_score(frozen, refitted), 3)
    if twins := twin_agreements(fit, model.n_subjects):
        row["twin_lower"], row["twin_upper"] = np.quantile(twins, [0.025, 0.975]).round(3).tolist()
    return row, refitted, points + _rows(fit.model, "refitted", places.tolist())


def _rows(model: ClassModel, cohort: str, places: Sequence[int]) -> list[Row]:
    points = model.curve_points
    return [x._asdict() | {"cohort": cohort, "class": places[x.label - 1] + 1} for x in points]


def _shares(labels: pd.Series, count: int) -> str:
    return shares_text(np.bincount(labels - 1, minlength=count).tolist())


def compare_scores(frozen: Grouping, refitted: pd.DataFrame) -> Row:
    """With the refitted score of the same number. The sign of an axis is arbitrary."""
    row: Row = {"grouping": frozen.kind, "frozen_shares": _shares(frozen.labels, 3)}
    if (number := int(frozen.kind[-1])) > refitted.shape[1]:
        return row | {"note": "The refitted model has no such axis."}
    correlation = frozen.scores[PER_SD].corr(refitted.iloc[:, number - 1])
    return row | {"agreement": round(abs(float(np.nan_to_num(correlation))), 3)}
