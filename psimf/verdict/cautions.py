"""What a reader should know about the values before trusting a verdict on them."""

from collections.abc import Sequence

import numpy as np

from psimf.core.arrays import Ints
from psimf.core.privacy import masked_counts
from psimf.curves.conversions import conversion_cautions
from psimf.curves.covariates import rare_cautions
from psimf.curves.dropout import dropout_aucs, dropout_cautions
from psimf.curves.mixed_model import Population
from psimf.curves.trajectories import Trajectories

_FEWEST_VALUES, _FEWEST_LEVELS = 3, 25


def wild_cautions(features: Sequence[str], counts: Sequence[int]) -> list[str]:
    masked = zip(features, masked_counts(counts), strict=True)
    if not (listed := [f"{n} of {name!r}" for name, n in masked if n]):
        return []
    return [
        f"Wild values were left out of the verdict: {', '.join(listed)}. Each lies far beyond the "
        "cohort's values or its own curve's. Look for missing-value codes and slipped decimals."
    ]


def cautions_on(
    curves: Trajectories,
    population: Population,
    wild: Sequence[int],
    scaled: Sequence[str],
    labels: Ints,
) -> list[str]:
    """`wild` has each feature's count, and `scaled` the features scaled within subjects."""
    cautions = wild_cautions(curves.features, wild) + dropout_cautions(dropout_aucs(curves))
    cautions += conversion_cautions(curves, labels) + rare_cautions(population.covariates)
    cautions += [
        f"The curves of {name!r} seem to be scaled within each subject. That can divide one "
        "population into risers and fallers; analyse the values as measured."
        for name in scaled
    ]
    return cautions + [
        "The mixed model did not converge, so the scores and all that rests on them may be off. "
        "Try fewer splines, or another scale."
    ] * (not population.is_converged)


def scaled_within_subjects(curves: Trajectories) -> list[str]:
    """List the features whose curves nearly all have one range, or one SD."""
    scaled = []
    for j, name in enumerate(curves.features):
        own = curves.take(np.flatnonzero(curves.visits[:, j] >= _FEWEST_VALUES)[:1000], [j])
        if len(np.unique(own.values)) < _FEWEST_LEVELS:
            continue
        starts, counts = own.starts[:-1], own.visits[:, 0]
        ranges = np.maximum.reduceat(own.values, starts) - np.minimum.reduceat(own.values, starts)
        centred = own.values - np.repeat(np.add.reduceat(own.values, starts) / counts, counts)
        squares = np.add.reduceat(centred**2, starts)
        spreads = [x[ranges > 0] for x in (ranges, squares / counts, squares / (counts - 1))]
        if any(len(x) > 9 and np.mean(np.abs(x / np.median(x) - 1) < 0.01) > 0.9 for x in spreads):
            scaled.append(name)
    return scaled
