"""Does a model's gap turn up in other patients?"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from psimf.curves.order import canonical_order
from psimf.curves.trajectories import Trajectories
from psimf.verdict.constants import FEWEST_PATIENTS, SPLITS
from psimf.verdict.exact import depth_bound
from psimf.verdict.fitting import Evidence
from psimf.verdict.model import SubtypeModel
from psimf.verdict.sample import sample_of
from psimf.verdict.trials import run_trial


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
    curves, numbers, _ = canonical_order(model.tamed(curves)[0], patients)
    sample = sample_of(curves, numbers, model.scorer, rng)[0]
    # The counts are the same in any order, but a bend is measured on some subjects only.
    rows = sample.independent_rows(rng)
    trials = [run_trial(sample, model.probe, rng.permutation(rows)) for _ in range(SPLITS)]
    trial = sorted(trials, key=lambda own: own.margin)[SPLITS // 2]
    return FrozenTest(
        float(trial.p_log_concave),
        float(max(trial.p_log_concave, trial.p_unimodal)),
        trial.counts.depth,
        depth_bound(trial.counts, model.settings.alpha),
        Evidence.of(sample, trial),
    )
