"""From fitted or given classes to what may be shared of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from psimf.analysis.summaries import from_plain
from psimf.analysis.summaries.classes import ClassesResult, FitRow, FittedClasses
from psimf.classes import words
from psimf.classes.model import ClassFit
from psimf.classes.twin import twin_comparison
from psimf.core.errors import InputError
from psimf.core.formatting import folded
from psimf.core.privacy import SMALLEST_GROUP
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


def with_shareable_names(labels: pd.Series, patients: np.ndarray) -> tuple[pd.Series, list[str]]:
    """Rename the classes whose names would tell of a few patients, and say so.

    A class's number tells nothing, and nor does another spelling of a common name.
    """
    sizes = pd.Series(patients).groupby(labels.to_numpy(), sort=False).nunique()
    common = set(map(folded, sizes.index[sizes >= SMALLEST_GROUP]))
    numbers = set(map(str, range(len(sizes) + 1)))
    rare = [k for k in sizes.index if folded(k) not in common and k not in numbers]
    names = {name: f"unnamed {number}" for number, name in enumerate(rare, 1)}
    caution = (
        f"The unnamed classes have under {SMALLEST_GROUP} patients, so their names are withheld."
    )
    return labels.replace(names), [caution] * bool(rare)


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
