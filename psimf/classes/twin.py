"""A twin cohort with no subtypes: what the usual model finds in one Gaussian population."""

from dataclasses import replace

import numpy as np

from psimf.classes.fitting import compare_like
from psimf.classes.model import Candidate, ClassFit
from psimf.curves.choice import choose_population
from psimf.curves.order import canonical_order
from psimf.curves.trajectories import Trajectories
from psimf.curves.wild import learn_fences, without_wild


def twin_comparison(fit: ClassFit) -> tuple[Candidate, ...]:
    """Return the comparison of the numbers of classes in the twin cohort."""
    return compare_like(fit.model, twin_cohort(fit))


def twin_cohort(fit: ClassFit) -> Trajectories:
    """Draw new values from the curve model, with the same visits, covariates and scales."""
    model, curves = fit.model, canonical_order(fit.curves, None)[0]
    scales = {name: own.scale for name, own in zip(model.features, model.recordings, strict=True)}
    offsets = np.array([own.offset for own in model.recordings])[curves.feature_of_value]
    curves = replace(curves, values=curves.values + offsets)
    tame, _ = without_wild(curves, learn_fences(curves))
    population, _ = choose_population(tame, scales, "auto", model.covariates)
    rng = np.random.default_rng([model.settings.random_state, 0])
    twin = population.sample(curves, population.layout.design(curves), rng)
    return replace(twin, values=twin.values - offsets)
