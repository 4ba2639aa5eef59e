"""From curves to a model: each number of classes is fitted, and the lowest BIC is chosen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from psimf.classes.climbing import class_probabilities
from psimf.classes.comparison import Cohort, compare, mean_probabilities
from psimf.classes.features import describe_features
from psimf.classes.model import Candidate, ClassFit, ClassModel
from psimf.classes.settings import ClassSettings
from psimf.classes.uncertainty import curve_points, mean_covariances
from psimf.core.arrays import Ints
from psimf.core.errors import UntestableError
from psimf.curves.choice import first_measured
from psimf.curves.covariates import Covariate
from psimf.curves.extent import extent_of
from psimf.curves.order import canonical_order
from psimf.curves.trajectories import Trajectories

_WHY_NO_FIT = {
    "empty_class": "every start that converged left a class without subjects, so these data do "
    "not support that many",
    "not_converged": "no start converged",
}


def fit_classes(
    curves: Trajectories, settings: ClassSettings, patients: ArrayLike | None = None
) -> ClassFit:
    """Fit the model. `patients` names each subject's patient, if one can give several."""
    ordered, numbers, places = _in_fitting_order(curves, patients)
    recordings, checks = describe_features(ordered, numbers, settings)
    covariates = tuple(Covariate.learn(name, ordered, numbers) for name in settings.adjust)
    cohort = Cohort.of(ordered, numbers, recordings, covariates, settings.degree)
    comparison, mixtures = compare(cohort, settings)
    mixture = mixtures[_choose(comparison).n_classes]
    probabilities = class_probabilities(mixture, cohort.chunks)
    model = ClassModel(
        settings,
        curves.features,
        curves.time_range,
        curves.time_label,
        len(curves),
        int(numbers.max()) + 1,
        recordings,
        covariates,
        checks,
        comparison,
        replace(mixture, effects=np.tensordot(cohort.whitener, mixture.effects, 1)),
        mean_covariances(mixture, cohort.chunks, numbers),
        tuple(mean_probabilities(probabilities).tolist()),
        curve_points=(),
        extent=extent_of(ordered, numbers),
    )
    points = curve_points(model, ordered, numbers, probabilities.argmax(axis=1))
    return ClassFit(replace(model, curve_points=points), curves, probabilities[places])


def compare_like(model: ClassModel, curves: Trajectories) -> tuple[Candidate, ...]:
    """Return the comparison for other curves, with this model's settings and scales."""
    ordered, numbers, _ = _in_fitting_order(curves, None)
    cohort = Cohort.of(ordered, numbers, model.recordings, model.covariates, model.settings.degree)
    return compare(cohort, model.settings)[0]


def _in_fitting_order(
    curves: Trajectories, patients: ArrayLike | None
) -> tuple[Trajectories, Ints, Ints]:
    """As `canonical_order`, but the starts' subjects, who come first, have even a rare feature."""
    ordered, numbers, places = canonical_order(curves, patients)
    is_later = np.ones(len(curves), bool)
    for feature in range(len(curves.features)):
        is_later[first_measured(ordered, feature, 200)] = False
    order = np.argsort(is_later, kind="stable")
    return ordered.take(order), numbers[order], np.argsort(order)[places]


def _choose(comparison: Sequence[Candidate]) -> Candidate:
    """Take the lowest BIC; a fit with a tiny class only if there is no other."""
    if fitted := [own for own in comparison if own.bic is not None]:
        return min(fitted, key=lambda own: (own.status != "converged", own.bic))
    first = comparison[0]
    raise UntestableError(
        f"There is no fit with {first.n_classes} classes: of {first.n_starts} starts, "
        f"{_WHY_NO_FIT[first.status]}. Ask for fewer classes or for 'auto', lower the degree, or "
        "raise n_starts.",
        first.status,
    )
