"""What a paper says of its classes: other models, the estimates, and how early they can be told."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from psimf.classes import summary
from psimf.classes.comparisons import alternatives
from psimf.classes.likelihood import ROUGH, maximize_likelihood, sum_in_chunks
from psimf.classes.model import ClassFit, ClassModel, ClassSettings
from psimf.core.privacy import hiding_ranges, range_text
from psimf.curves.covariates import covariate_matrix
from psimf.curves.estimation import fit_mixed_model
from psimf.curves.trajectories import Trajectories, canonical_order
from psimf.selective.checks.diagnostics import quartiles
from psimf.study.results import Details, Row
from psimf.verdict.axes import MOST_AXES
from psimf.verdict.fitting import Verdict

FOLDS, _TIMES, _MOST_TO_REFIT = 5, 8, 2500


def class_details(name: str, verdict: Verdict, fit: ClassFit | None) -> Details:
    found = {"early": list(_early(verdict, fit)) if verdict.model.scorer else []}
    if fit:
        patients = np.unique(verdict.patient_names, return_inverse=True)[1]
        found["class_alternatives"] = [
            vars(settings) | vars(row) | _named(settings, row is fit.model.chosen)
            for settings, row in alternatives(fit, patients)
        ]
        found["class_estimates"] = list(_estimates(fit.model)) if fit.model.is_shareable else []
        found["other_classes"] = list(_other_curves(fit, patients))
        found["visits"] = [
            _visits(fit.curves) | {"has_dropout": any(x.dropout_auc for x in fit.model.checks)}
        ]
    return {key: [{"combination": name} | row for row in rows] for key, rows in found.items()}


def _named(settings: ClassSettings, is_chosen: bool) -> Row:
    kind = "group-based" if settings.random == "none" else "growth mixture"
    kind = "one population" if settings.n_classes == 1 else kind
    return {"model": kind + " (reported)" * is_chosen, "is_chosen": is_chosen}


def _early(verdict: Verdict, fit: ClassFit | None) -> Iterator[Row]:
    """Predict from the values up to each time, by models that were refitted without that patient.

    A refit starts from the whole cohort's estimates, so that the classes and axes stay the same.
    """
    curves, patients, places = canonical_order(verdict.curves, verdict.patients)
    order, model, shares = np.argsort(places), verdict.model, np.arange(1, _TIMES + 1) / _TIMES
    assert model.scorer is not None
    final = {"fitted": fit.labels[order]} if fit else {}
    final |= {"subtypes": verdict.labels[order]} if model.cuts else {}
    final |= {f"score_{k}": x[order] for k, x in enumerate(verdict.scores.T[:MOST_AXES], 1)}
    early = {kind: np.full((_TIMES, len(curves)), np.nan) for kind in final}
    for fold in range(FOLDS):
        held_out = np.flatnonzero(patients % FOLDS == fold)
        others = curves.take(np.flatnonzero(patients % FOLDS != fold)[:_MOST_TO_REFIT])
        population = fit_mixed_model(others, model.scorer.population)
        scorer, classes = (
            replace(model.scorer, population=population),
            fit and _refitted(fit.model, others),
        )
        whole = curves.take(held_out)
        for step, share in enumerate(shares):
            seen = whole.where(whole.times <= share)
            if not len(rows := np.flatnonzero(seen.visits.any(axis=1))):
                continue
            scores = scorer.scores(seen := seen.take(rows))
            said = {f"score_{k}": own for k, own in enumerate(scores.means.T, 1)}
            said["subtypes"] = model.probabilities(scores).argmax(axis=1) + 1
            said |= {"fitted": classes.probabilities(seen).argmax(axis=1) + 1} if classes else {}
            for kind in final:
                early[kind][step, held_out[rows]] = said[kind]
    first, last = curves.time_range
    for kind, truth in final.items():
        for share, said_then in zip(shares, early[kind], strict=True):
            is_measured = ~np.isnan(said_then)
            counts = hiding_ranges([is_measured.sum(), (~is_measured).sum()])
            row: Row = {"grouping": kind, "time": float(f"{first + share * (last - first):.4g}")}
            row |= {"measured": range_text(*counts[0]), "not_yet_measured": range_text(*counts[1])}
            if counts[0][0] >= 2 * FOLDS and kind.startswith("score_"):
                correlation = np.corrcoef(said_then[is_measured], truth[is_measured])[0, 1]
                row["correlation"] = round(float(np.nan_to_num(correlation)), 3)
            elif counts[0][0] >= 2 * FOLDS:
                row["agreement"] = round(float(np.mean((said_then == truth)[is_measured])), 2)
                row["agreement_of_all"] = round(float(np.mean(said_then == truth)), 2)
            yield row


def _refitted(model: ClassModel, curves: Trajectories) -> ClassModel:
    columns = covariate_matrix(model.covariates, curves)
    chunks = sum_in_chunks(curves, model.recordings, model.settings.degree, columns)
    return replace(model, mixture=maximize_likelihood(model.mixture, chunks, ROUGH).mixture)


def _estimates(model: ClassModel) -> Iterator[Row]:
    found = summary.estimates(model)
    for feature, by_class in found["coefficients"].items():
        for (k, power), estimate in np.ndenumerate(by_class):
            row = {"class": k + 1, "feature": feature, "power": power, "estimate": float(estimate)}
            row["share"], row["mean_probability"] = (
                found["shares"][k],
                found["mean_probabilities"][k],
            )
            yield row | {"standard_error": found["standard_errors"][feature][k][power]}


def _other_curves(fit: ClassFit, patients: np.ndarray) -> Iterator[Row]:
    for mixture in fit.others:
        no_bands = np.zeros((*mixture.means.shape, mixture.means.shape[2]))
        model = replace(fit.model, mixture=mixture, covariances=no_bands)
        labels = model.probabilities(fit.curves).argmax(axis=1)
        for point in summary.curve_points(model, fit.curves, patients, labels):
            yield point._asdict() | {"n_classes": model.n_classes, "class": point.label}


def _visits(curves: Trajectories) -> Row:
    """The quartiles of the subjects' numbers of values, and of their first and last times."""
    counts = curves.visits.sum(axis=1)
    starts = curves.starts[: -1 : len(curves.features)][counts > 0]
    ends = [own.reduceat(curves.unscaled_times, starts) for own in (np.minimum, np.maximum)]
    texts = ("{:g} ({:g} to {:g})".format(*quartiles(own)) for own in (counts, *ends))
    return dict(zip(("count", "first", "last"), texts, strict=True))
