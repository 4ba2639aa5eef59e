"""The classes of one combination, each judged: given ones, fitted ones and the paper's clusters."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from psimf.analysis.artefacts import artefact_cautions
from psimf.analysis.classes import judged_classes, summarise_fit, with_shareable_names
from psimf.analysis.covariates import with_covariates
from psimf.analysis.stored import read_by_stay
from psimf.analysis.summaries.classes import ClassesResult
from psimf.classes.fitting import fit_classes
from psimf.classes.settings import ClassSettings
from psimf.cohort.stays import Stays
from psimf.core.errors import InputError, UntestableError
from psimf.core.files import PathLike
from psimf.core.privacy import masked_count
from psimf.report.labels import GROUPINGS
from psimf.verdict.fitting import Verdict
from psimf.verdict.storage import load_model

_NO_VERDICT = "There is no verdict on these stays, so no classes were fitted or judged."


class Judged(NamedTuple):
    """`labels` are text, by `stay_id`, of just the stays that have one. They are patient data."""

    kind: str
    result: ClassesResult
    labels: pd.Series


def restore_verdict(name: str, stays: Stays, model_path: PathLike, labels: PathLike) -> Verdict:
    """Put a combination's verdict together again, without its evidence."""
    model, rows, table = load_model(model_path)[0], stays.rows_of(name), read_by_stay(labels)
    recorded = with_covariates(stays, rows, model.settings.adjust)[0]
    curves = model.tamed(recorded)[0]
    scores, weights = (table.filter(like=own).to_numpy() for own in ("score_", "probability_"))
    wild_counts = (recorded.visits - curves.visits).sum(axis=1)
    return Verdict(model, curves, stays.patients[rows], scores, weights, None, wild_counts)


def given_classes(listed: Mapping[str, str | None], stays: Stays) -> tuple[pd.Series, list[str]]:
    """Return the listed classes of the analysed stays, and a caution on the other ids."""
    ids = stays.curves.subjects
    labels = pd.Series([listed.get(str(stay)) for stay in ids], ids, object)
    if labels.isna().all():
        raise InputError(
            "classes.file gives a class to none of the analysed stays. Take its stay_id from this "
            "study's restricted/curves.parquet."
        )
    unknown = len(listed.keys() - set(map(str, ids)))
    caution = f"Stays in classes.file that this study does not analyse: {masked_count(unknown)}."
    labels, cautions = with_shareable_names(labels, stays.patients)
    return labels.dropna(), [caution] * bool(unknown) + cautions


def judge_all(
    name: str,
    verdict: Verdict,
    stays: Stays,
    clusters: pd.Series,
    settings: Mapping[str, Any],
    given: tuple[pd.Series, list[str]] | None = None,
) -> Iterator[Judged]:
    """Judge each kind of classes that there is. `settings` is the section `classes`."""
    subjects, adjusted = verdict.curves.subjects, verdict.model.settings.adjust

    def unjudged(kind: str, reason: str) -> Judged:
        result = ClassesResult(name, GROUPINGS[kind].title, None, reason)
        return Judged(kind, result, pd.Series([], subjects[:0], object))

    def judged(kind: str, labels: pd.Series, cautions: list[str], **more: Any) -> Judged:
        labels = labels.astype(str).reindex(subjects)
        known = labels.notna().to_numpy()
        if kind == "given" and (missing := masked_count(int((~known).sum()))):
            cautions = [*cautions, f"Analysed stays with no class in classes.file: {missing}."]
        cautions = cautions + artefact_cautions(
            stays,
            stays.rows_of(name)[known],
            labels[known].to_numpy(str),
            GROUPINGS[kind].plural,
            "hospital" in adjusted if kind == "fitted" else None,
        )
        classes = np.where(known, labels.to_numpy(object), np.array(None))
        result = judged_classes(name, GROUPINGS[kind].title, verdict, classes, **more)
        return Judged(kind, replace(result, cautions=cautions), labels[known])

    if verdict.model.scorer is None:
        asked = {"fitted": settings["fit"], "given": given}
        yield from (unjudged(kind, _NO_VERDICT) for kind in asked if asked[kind])
        return
    if given:
        yield judged("given", *given)
    if settings["fit"]:
        options = {key: settings[key] for key in settings.keys() - {"fit", "file"}}
        try:
            model = ClassSettings(settings["fit"], adjust=adjusted, **options)
            fit = fit_classes(verdict.curves, model, verdict.patients)
        except UntestableError as error:
            yield unjudged("fitted", str(error))
        else:
            yield judged("fitted", pd.Series(fit.labels, subjects), [], fit=summarise_fit(fit))
    if len(clusters):
        yield judged("clusters", clusters[clusters > 0], [])
