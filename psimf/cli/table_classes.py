"""The classes and the outcome of `psimf test`."""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from psimf.analysis.classes import judged_classes, summarise_fit, with_shareable_names
from psimf.analysis.prediction import Endpoint, relate_to_scores
from psimf.classes.fitting import fit_classes
from psimf.classes.settings import ClassSettings
from psimf.cli.table_input import Study
from psimf.cli.table_output import COHORT, Answers
from psimf.core.files import missing_as_none
from psimf.core.privacy import SMALLEST_GROUP, masked_count
from psimf.curves.choice import scales_by_feature
from psimf.curves.trajectories import Trajectories
from psimf.verdict.fitting import Verdict

_TRIVIAL = (
    "A curve that ends at the outcome, or goes on after it, can predict it trivially. To speak of "
    "prognosis, end all curves at one time, and keep only the subjects still at risk then."
)
# The last visit alone ranks the outcome this far from an AUC of one half.
_TELLING = 0.1


def add_classes(
    answers: Answers, verdict: Verdict, study: Study, options: argparse.Namespace
) -> None:
    fitted, cautions = None, list[str]()
    if study.classes is not None:
        title, labels = "the given classes", study.classes.reindex(verdict.curves.subjects)
        shown, cautions = with_shareable_names(labels, verdict.patient_names)
    else:
        fit = fit_classes(verdict.curves, _class_settings(verdict, options), verdict.patients)
        title, fitted = "the fitted classes", summarise_fit(fit)
        labels = shown = pd.Series(fit.labels)
    answers.class_labels = missing_as_none(pd.DataFrame({"given": labels, "shown": shown}))
    judged = judged_classes(COHORT, title, verdict, list(answers.class_labels["shown"]), fitted)
    if unlabelled := masked_count(labels.isna().sum()):
        cautions.append(f"Subjects with no class: {unlabelled}.")
    answers.classes = replace(judged, cautions=cautions)


def _class_settings(verdict: Verdict, options: argparse.Namespace) -> ClassSettings:
    """The model knows two scales. For a feature given neither, it takes the likelier."""
    settings, features = verdict.model.settings, verdict.curves.features
    scales = zip(features, scales_by_feature(settings.scale, features), strict=True)
    return ClassSettings(
        options.fit_classes,
        scale={name: own if own in ("raw", "log") else "auto" for name, own in scales},
        adjust=settings.adjust,
        random_state=settings.random_state,
    )


def add_outcome(
    answers: Answers, verdict: Verdict, outcome: pd.DataFrame, options: argparse.Namespace
) -> None:
    own = outcome.astype(float).reindex(verdict.curves.subjects)
    known, events = own["event"].notna().to_numpy(), own["event"].to_numpy() == 1
    endpoint = Endpoint(options.outcome, events, own.get("time"), is_known=known)
    classes = {}
    if answers.classes and answers.class_labels is not None:
        classes[answers.classes.title] = answers.class_labels["shown"].to_numpy()
    seed = verdict.model.settings.random_state
    found = relate_to_scores(COHORT, endpoint, verdict.scores, verdict.patients, classes, seed)
    notes = [_TRIVIAL + _sign_of_ending(verdict.curves, events, known & ~events), *found.notes]
    if unknown := int(np.sum(~known)):
        notes.append(f"Subjects left out for an unknown outcome: {masked_count(unknown)}.")
    answers.prognosis = replace(found, notes=notes)


def _sign_of_ending(curves: Trajectories, events: np.ndarray, others: np.ndarray) -> str:
    """Say so if the time of the last visit alone tells who had the event."""
    if min(events.sum(), others.sum()) < 4 * SMALLEST_GROUP:
        return ""
    ends = np.zeros(len(curves))
    np.maximum.at(ends, curves.subject_of_value, curves.times)
    ranks = pd.Series(np.append(ends[events], ends[others])).rank()
    later = (ranks[: events.sum()].mean() - (events.sum() + 1) / 2) / others.sum()
    if abs(later - 0.5) < _TELLING:
        return ""
    return (
        f" Here the curves of those with the event end {'later' if later > 0.5 else 'earlier'}: "
        f"the time of the last visit alone has an AUC of {max(later, 1 - later):.2f}."
    )
