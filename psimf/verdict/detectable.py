"""What could have been found: plant two groups in the cohort itself, and test again."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.curves.trajectories import Trajectories
from psimf.verdict.fitting import Verdict
from psimf.verdict.gaps import telling_trials
from psimf.verdict.recording import unrounded, weights_off_limits
from psimf.verdict.sample import in_neutral_order, sample_of
from psimf.verdict.scores import Scorer, fit_scorer
from psimf.verdict.settings import VerdictSettings

SEPARATIONS = (*np.arange(1, 6, 0.25).tolist(), 6, 6.5, 7, 8, 9, 10, 12)
RUNS = 20
_HITS_NEEDED = 16


def detectable_separation(verdict: Verdict) -> float | None:
    """The least separation of two equal groups that is found four times in five.

    It is in SDs of the cohort's first component, along which a random half of the patients are
    shifted; their visits, noise and skew stay their own. None if even the largest is missed, if
    there are too few subjects, or if the cohort has subtypes already.
    """
    model = verdict.model
    if model.scorer is None or model.cuts:
        return None
    scorer = model.scorer
    curves, patients, _ = in_neutral_order(verdict.curves, verdict.patients)
    weights = weights_off_limits(curves)
    curves = unrounded(
        curves, scorer.population, np.random.default_rng(model.settings.random_state)
    )

    # A few wild values can make up most of a component's variance, and so flatter the answer.
    first = scorer.scores(curves).standardised(np.random.default_rng(0))[:, 0]
    spread = min(float(np.ptp(np.quantile(first, [0.025, 0.975]))) / 3.92, 1)

    def is_detectable(separation: float) -> bool:
        hits = 0
        for run in range(1, RUNS + 1):
            rng = np.random.default_rng([model.settings.random_state, run])
            planted = plant(curves, patients, scorer, separation * spread, rng)
            hits += _is_found(planted, patients, weights, model.settings, rng)
            if hits == _HITS_NEEDED or run - hits > RUNS - _HITS_NEEDED:
                break
        return hits == _HITS_NEEDED

    place = bisect_left(SEPARATIONS, True, key=is_detectable)
    return float(SEPARATIONS[place]) if place < len(SEPARATIONS) else None


def plant(
    curves: Trajectories,
    patients: Ints,
    scorer: Scorer,
    separation: float,
    rng: np.random.Generator,
) -> Trajectories:
    population = scorer.population
    component = population.design(curves).evaluate(population.covariance @ scorer.loadings[:, 0])
    is_shifted = (rng.permutation(patients.max() + 1) % 2)[patients][curves.subject_of_value]
    values = population.layout.standardised(curves) + separation * is_shifted * component
    return replace(curves, values=population.layout.in_units(values, curves.feature_of_value))


def _is_found(
    curves: Trajectories,
    patients: Ints,
    weights: Floats,
    settings: VerdictSettings,
    rng: np.random.Generator,
) -> bool:
    scorer = fit_scorer(curves, settings.scale, settings.n_splines, settings.n_components)
    sample = replace(sample_of(curves, patients, scorer, rng)[0], weights=weights)
    return bool(telling_trials(sample, settings.alpha, rng))
