"""What could have been found: plant two groups in the cohort itself, and test again."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from psimf.verdict.fitting import Verdict
from psimf.verdict.gaps import telling_trials
from psimf.verdict.recording import unrounded, weights_off_limits
from psimf.verdict.sample import Sample, in_neutral_order, sample_of
from psimf.verdict.scores import Scorer, components

SEPARATIONS = (*np.arange(1, 6, 0.25).tolist(), 6, 6.5, 7, 8, 9, 10, 12)
RUNS = 20
_HITS_NEEDED = 16
_SUBJECTS_FOR_COMPONENTS = 1000


def detectable_separation(verdict: Verdict) -> float | None:
    """The least separation of two equal groups that is found four times in five.

    It is in SDs of the cohort's first component, along which a random half of the patients are
    shifted; their visits, noise and skew stay their own. None if even the largest is missed, if
    there are too few subjects, or if the cohort has subtypes already.
    """
    model = verdict.model
    if model.scorer is None or model.cuts:
        return None
    scorer, population, settings = model.scorer, model.scorer.population, model.settings
    curves, patients, _ = in_neutral_order(verdict.curves, verdict.patients)
    weights, rng = weights_off_limits(curves), np.random.default_rng(settings.random_state)
    curves = unrounded(curves, population, rng)
    # A few wild values can make up most of a component's variance, and so flatter the answer.
    first = scorer.scores(curves).standardised(rng)[:, 0]
    spread = min(float(np.ptp(np.quantile(first, [0.025, 0.975]))) / 3.92, 1)
    one_sd = spread * population.covariance @ scorer.loadings[:, 0]
    values = population.layout.standardised(curves)
    component = population.design(curves).evaluate(one_sd)
    some = curves.take(np.arange(min(len(curves), _SUBJECTS_FOR_COMPONENTS)))

    def with_shift(separation: float, planted_scorer: Scorer) -> Sample:
        shifted = population.layout.in_units(
            values + separation * component, curves.feature_of_value
        )
        sample = sample_of(replace(curves, values=shifted), patients, planted_scorer, rng)[0]
        return replace(sample, weights=weights)

    def tries(separation: float, runs: range) -> Iterator[bool]:
        """Whether the groups are found, each time with another half of the patients shifted."""
        # The moments of the planted cohort are known, which spares a fit for every run.
        half = separation / 2 * one_sd
        covariance = population.covariance + np.outer(half, half)
        mixed = replace(population, mean=population.mean + half, covariance=covariance)
        planted_scorer = Scorer(mixed, *components(mixed, some, settings.n_components))
        plain, shifted = with_shift(0, planted_scorer), with_shift(separation, planted_scorer)
        for run in runs:
            rng = np.random.default_rng([settings.random_state, run])
            is_shifted = (rng.permutation(patients.max() + 1) % 2 == 1)[patients]
            points = np.where(is_shifted[:, None], shifted.points, plain.points)
            extremes = np.where(is_shifted[:, None, None], shifted.extremes, plain.extremes)
            planted = replace(plain, points=points, extremes=extremes)
            yield bool(telling_trials(planted, settings.alpha, rng))

    def is_detectable(separation: float) -> bool:
        counts = Counter[bool]()
        for is_found in tries(separation, range(1, RUNS + 1)):
            counts[is_found] += 1
            if counts[True] == _HITS_NEEDED or counts[False] > RUNS - _HITS_NEEDED:
                break
        return counts[True] == _HITS_NEEDED

    # Single tries find the neighbourhood, and full counts the step at which the answer changes.
    guess = bisect_left(SEPARATIONS[:-1], True, key=lambda size: all(tries(size, range(1))))
    if is_detectable(SEPARATIONS[guess]):
        return float(
            min([SEPARATIONS[guess], *takewhile(is_detectable, SEPARATIONS[:guess][::-1])])
        )
    return next(map(float, filter(is_detectable, SEPARATIONS[guess + 1 :])), None)
