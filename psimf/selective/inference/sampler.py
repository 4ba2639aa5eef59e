"""The paper's importance sampler (section 3.4), for any clustering."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError, UntestableError
from psimf.core.parallel import parallel_map
from psimf.selective.clustering.partition import Clusterer, Partition, Shift
from psimf.selective.inference.tails import ScaledChi


@dataclass(frozen=True)
class Estimate:
    log_pvalue: float
    standard_error: float
    effective_draws: float
    kept_below: int


def sample_pvalue(
    X: Floats,
    clusterer: Clusterer,
    partition: Partition,
    shift: Shift,
    law: ScaledChi,
    n_draws: int,
    seed: int,
    n_jobs: int,
    progress: bool,
) -> Estimate:
    """Equation `eq29`, with the delta-method standard error of a weighted share."""
    keeps = partial(_keeps_clusters, X, clusterer, partition.history, shift)
    if not keeps(shift.statistic):
        raise InputError(
            "The clustering gave other clusters when run again on the same data. "
            "Fix its random seed: the test must be able to repeat it."
        )
    # All draws are made here, so that the result does not depend on n_jobs.
    deviations = np.random.default_rng([seed, 1]).standard_normal(n_draws)
    draws = shift.statistic + law.scale * deviations
    title = "Reclustering" if progress else None
    kept = np.array(parallel_map(keeps, draws.tolist(), n_jobs, title))
    above = deviations[kept] >= 0
    if not above.any():
        which = "beyond the statistic " if kept.any() else ""
        raise UntestableError(
            f"No draw {which}kept the clusters, out of {n_draws:,}, so the sampler has no p-value. "
            "Raise n_draws, or use a clustering with an exact test, such as 'ward' or 'energy'.",
            "no_draws_kept",
        )
    log_weights = law.log_density(draws[kept]) + deviations[kept] ** 2 / 2
    log_weights -= np.logaddexp.reduce(log_weights)
    log_pvalue = min(float(np.logaddexp.reduce(log_weights[above])), 0.0)
    weights = np.exp(log_weights)
    error = np.sqrt(np.sum((weights * (above - np.exp(log_pvalue))) ** 2))
    return Estimate(log_pvalue, float(error), float(1 / np.sum(weights**2)), int((~above).sum()))


def _keeps_clusters(
    X: Floats, clusterer: Clusterer, history: Ints | None, shift: Shift, distance: float
) -> bool:
    if distance <= 0:
        return False
    moved = clusterer(shift.apply(X, distance))
    if history is not None and moved.history is not None:
        return np.array_equal(moved.history, history)
    return shift.is_kept_by(moved.labels)
