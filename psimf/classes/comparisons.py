"""What a fit is compared with: other models of its cohort, and twin cohorts with no subtypes."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from psimf.classes.constants import LARGEST_TWIN, MOST_STARTS, TWINS
from psimf.classes.fitting import FittingData, compare, in_fitting_order, require_estimable
from psimf.classes.model import RANDOM_TERMS, Candidate, ClassFit, ClassModel, ClassSettings
from psimf.core.errors import InputError
from psimf.curves.estimation import choose_mixed_model
from psimf.curves.outliers import drop_outliers, learn_fences
from psimf.curves.trajectories import Trajectories, canonical_order


def _refit(
    model: ClassModel, curves: Trajectories, settings: ClassSettings, patients: ArrayLike | None
) -> tuple[tuple[Candidate, ...], list[ClassModel]]:
    """Fit on the model's scales, so that the likelihoods compare. The models serve to predict."""
    curves, numbers, _ = in_fitting_order(curves, patients)
    cohort = FittingData.of(curves, numbers, model.recordings, model.covariates, settings.degree)
    rows, mixtures = compare(cohort, settings)
    return rows, [replace(model, mixture=cohort.unwhitened(own)) for own in mixtures.values()]


def alternatives(fit: ClassFit, patients: np.ndarray) -> Iterator[tuple[ClassSettings, Candidate]]:
    """Each kind of random effect, in one class and in all; then the other noise, and degrees.

    Those that these visits cannot support are passed over.
    """
    model, curves = fit.model, fit.curves
    own = replace(model.settings, n_classes=model.n_classes)
    changes: list[dict] = [
        {"random": random, "n_classes": count}
        for count, random in product({1: 0, model.n_classes: 0}, RANDOM_TERMS)
    ]
    changes += [{"noise": "shared" if own.noise == "by_class" else "by_class"}]
    for change in [*changes, {"degree": own.degree - 1}, {"degree": own.degree + 1}]:
        with suppress(InputError):
            if (settings := replace(own, **change)) == own:
                yield own, model.chosen
                continue
            for j in range(len(curves.features)):
                require_estimable(curves.take(np.arange(len(curves)), [j]), patients, settings)
            settings = replace(settings, n_starts=min(own.n_starts, MOST_STARTS))
            yield settings, _refit(model, curves, settings, patients)[0][0]


def twin_comparison(fit: ClassFit) -> tuple[Candidate, ...]:
    """Return the comparison of the numbers of classes in a twin cohort."""
    return _refit(fit.model, twin_cohorts(fit)(len(fit.curves)), fit.model.settings, None)[0]


def twin_agreements(fit: ClassFit, first_size: int) -> list[float]:
    """The adjusted Rand indices of frozen and refitted classes, in pairs of twin cohorts.

    One of each pair has `first_size` subjects, and the other as many as the fit.
    """
    from sklearn.metrics import adjusted_rand_score  # slow to import

    model, draw = fit.model, twin_cohorts(fit)
    settings = replace(model.settings, n_starts=min(model.settings.n_starts, MOST_STARTS))
    firsts, seconds = (
        [
            (twin, own)
            for twin in (draw(min(size, LARGEST_TWIN)) for _ in range(TWINS))
            for own in _refit(model, twin, settings, None)[1]
        ]
        for size in (first_size, len(fit.curves))
    )
    return [
        adjusted_rand_score(*(own.probabilities(twin).argmax(axis=1) for own in (frozen, refitted)))
        for (_, frozen), (twin, refitted) in product(firsts, seconds)
    ]


def twin_cohorts(fit: ClassFit) -> Callable[[int], Trajectories]:
    """Return what draws so many subjects from the curve model, with the cohort's own visits."""
    model, curves = fit.model, canonical_order(fit.curves, None)[0]
    scales = {name: own.scale for name, own in zip(model.features, model.recordings, strict=True)}
    offsets = np.array([own.offset for own in model.recordings])
    curves = replace(curves, values=curves.values + offsets[curves.feature_of_value])
    screened, _ = drop_outliers(curves, learn_fences(curves))
    population, _ = choose_mixed_model(screened, scales, "auto", model.covariates)
    rng = np.random.default_rng([model.settings.random_state, 0])

    def draw(size: int) -> Trajectories:
        visits = curves.take(np.arange(size) % len(curves))
        twin = population.sample(visits, population.layout.design(visits), rng)
        return replace(twin, values=twin.values - offsets[twin.feature_of_value])

    return draw
