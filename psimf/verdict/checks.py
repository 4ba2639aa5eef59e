"""A fitted verdict put to the test: frozen in another cohort, or with groups planted in its own."""

from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from psimf.curves.mixed_model import draw_latent
from psimf.curves.trajectories import Trajectories, canonical_order
from psimf.verdict.constants import FEWEST_PATIENTS, SPLITS
from psimf.verdict.cuts import find_gap, run_split_test
from psimf.verdict.finding import needed_separation
from psimf.verdict.fitting import Evidence, Verdict
from psimf.verdict.model import SubtypeModel
from psimf.verdict.scores import Sample, Scorer, draw_sample, scorer_of
from psimf.verdict.windows import depth_bound

SEPARATIONS = (*np.arange(1, 6, 0.25).tolist(), 6, 6.5, 7, 8, 9, 10, 12)
RUNS = 20
_HITS_NEEDED = 16
_SUBJECTS_FOR_COMPONENTS = 1000


@dataclass(frozen=True, eq=False)
class FrozenTest:
    """`p_log_concave` answers the question; `p_unimodal` is at least as large."""

    p_log_concave: float
    p_unimodal: float
    depth: float
    depth_bound: float
    evidence: Evidence


def frozen_test(
    model: SubtypeModel, curves: Trajectories, patients: ArrayLike | None = None
) -> FrozenTest | None:
    """One exact test in the model's own windows, with no split: nothing is learned here.

    `curves` needs the model's features, units and time range. None if either side has too few.
    """
    n = len(curves) if patients is None else len(np.unique(np.asarray(patients)))
    if model.scorer is None or model.probe is None or n < FEWEST_PATIENTS:
        return None
    rng = np.random.default_rng(model.settings.random_state)
    curves, numbers, _ = canonical_order(model.drop_outliers(curves)[0], patients)
    sample = draw_sample(curves, numbers, model.scorer, rng).sample
    # The counts are the same in any order, but a bend is measured on some subjects only.
    rows = sample.independent_rows(rng)
    trials = [run_split_test(sample, model.probe, rng.permutation(rows)) for _ in range(SPLITS)]
    trial = sorted(trials, key=lambda own: own.margin)[SPLITS // 2]
    return FrozenTest(
        float(trial.p_log_concave),
        float(max(trial.p_log_concave, trial.p_unimodal)),
        trial.counts.depth,
        depth_bound(trial.counts, model.settings.alpha),
        Evidence.of(sample, trial),
    )


def detectable_separation(verdict: Verdict) -> float | None:
    """Return the least separation of two equal groups that is found four times in five.

    It is in SDs of the cohort's first component, along which a random half of the patients are
    shifted; their visits, noise and skew stay their own. None if even the largest is missed, if
    there are too few subjects, or if the cohort has subtypes already.
    """
    model = verdict.model
    if model.scorer is None or model.cuts:
        return None
    scorer, population, settings = model.scorer, model.scorer.population, model.settings
    curves, patients, _ = canonical_order(verdict.curves, verdict.patients)
    rng = np.random.default_rng(settings.random_state)
    # A few extreme subjects can make up most of a component's variance, and so flatter the answer.
    first = draw_sample(curves, patients, scorer, rng).sample.points[:, 0]
    spread = min(float(np.ptp(np.quantile(first, [0.025, 0.975]))) / 3.92, 1)
    one_sd = spread * population.covariance @ scorer.loadings[:, 0]
    chunks = population.observe(curves)
    latent = np.concatenate(
        [draw_latent(population, c, population.posterior(c), rng) for c in chunks]
    )
    component = population.layout.design(curves).evaluate(one_sd)
    some = curves.take(np.arange(min(len(curves), _SUBJECTS_FOR_COMPONENTS)))

    def with_shift(shift: float, planted_scorer: Scorer) -> Sample:
        shifted = population.recorded(curves, latent + shift * component, rng)
        return draw_sample(shifted, patients, planted_scorer, rng).sample

    def is_detectable(separation: float) -> bool:
        """Try each time with another half of the patients shifted, until the answer is certain."""
        # The moments of the planted cohort are known, which spares a fit for every run.
        half = separation / 2 * one_sd
        covariance = population.covariance + np.outer(half, half)
        mixed = replace(population, covariance=covariance)
        planted_scorer = scorer_of(mixed, some, settings.n_components)
        plain, shifted = (with_shift(side * separation, planted_scorer) for side in (-0.5, 0.5))
        counts = Counter[bool]()
        for run in range(1, RUNS + 1):
            rng = np.random.default_rng([settings.random_state, run])
            is_shifted = (rng.permutation(patients.max() + 1) % 2 == 1)[patients]
            points = np.where(is_shifted[:, None], shifted.points, plain.points)
            coefficients = np.where(is_shifted[:, None], shifted.coefficients, plain.coefficients)
            planted = replace(plain, points=points, coefficients=coefficients)
            test = find_gap(planted, settings.alpha, rng, only_decide=True)
            counts[test.p() <= settings.alpha] += 1
            if counts[True] == _HITS_NEEDED or counts[False] > RUNS - _HITS_NEEDED:
                break
        return counts[True] == _HITS_NEEDED

    guess = bisect_left(SEPARATIONS[:-1], needed_separation(model.finding))
    if is_detectable(SEPARATIONS[guess]):
        return float([SEPARATIONS[guess], *takewhile(is_detectable, SEPARATIONS[:guess][::-1])][-1])
    return next(map(float, filter(is_detectable, SEPARATIONS[guess + 1 :])), None)
