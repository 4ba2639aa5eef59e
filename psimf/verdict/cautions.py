"""What a reader should know about the values before trusting a verdict on them."""

from collections.abc import Sequence

import numpy as np

from psimf.curves.covariates import FEWEST_IN_A_LEVEL, Covariate
from psimf.curves.trajectories import Trajectories

_FEWEST_VALUES, _FEWEST_LEVELS = 3, 25


def wild_cautions(features: Sequence[str], counts: Sequence[int]) -> list[str]:
    if not (
        listed := [f"{n:,} of {name!r}" for name, n in zip(features, counts, strict=True) if n]
    ):
        return []
    return [
        f"Wild values were left out of the verdict: {', '.join(listed)}. Each lies far beyond the "
        "cohort's values or its own curve's. Look for missing-value codes and slipped decimals."
    ]


def rare_level_cautions(covariates: Sequence[Covariate]) -> list[str]:
    return [
        f"{len(own.rare):,} values of {own.name!r} have under {FEWEST_IN_A_LEVEL} subjects each, "
        "and were not adjusted for. Merge them into larger categories."
        for own in covariates
        if own.rare
    ]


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
