"""From fitted or given classes to what may be shared of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from psimf.analysis.summaries import from_plain
from psimf.analysis.summaries.classes import ClassesResult, FitRow, FittedClasses
from psimf.classes import words
from psimf.classes.model import ClassFit
from psimf.classes.twin import twin_comparison
from psimf.core.errors import InputError
from psimf.verdict.fitting import Verdict
from psimf.verdict.judging import judge_classes


def summarise_fit(fit: ClassFit) -> FittedClasses:
    """Describe the model, beside the same fits to a twin cohort with no subtypes."""
    model = fit.model
    rows = [
        from_plain(FitRow, vars(own) | {"twin_bic": twin.bic, "twin_entropy": twin.entropy})
        for own, twin in zip(model.comparison, twin_comparison(fit), strict=True)
    ]
    return FittedClasses(
        words.describe_fit(model),
        words.cautions(model),
        rows,
        list(model.chosen.sizes),
        list(model.features),
        [recording.scale for recording in model.recordings],
        model.time_label,
        [(*point,) for point in model.curve_points],
    )


def judged_classes(
    name: str,
    title: str,
    verdict: Verdict,
    classes: Sequence[Any] | np.ndarray,
    fit: FittedClasses | None = None,
) -> ClassesResult:
    """Judge a class or None for each of the verdict's subjects, or say why that cannot be done."""
    if fit:  # the verdict's own cautions stand beside it already
        said = verdict.model.finding.cautions
        fit = replace(fit, cautions=[text for text in fit.cautions if text not in said])
    if fit and len(fit.sizes) == 1:
        return ClassesResult(name, title, None, "The model has just one class.", fit)
    try:
        return ClassesResult(name, title, judge_classes(verdict, list(classes)), fit=fit)
    except InputError as error:
        return ClassesResult(name, title, None, str(error), fit)
