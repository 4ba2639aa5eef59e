"""Mean curves that assume no model: the means in equal bins of time."""

import numpy as np
import pandas as pd

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.trajectories import Trajectories


def binned_means(curves: Trajectories, feature: int, bins: int) -> tuple[Floats, Floats, Floats]:
    """Bin centres, means and standard errors; NaN where a bin has too few subjects to show.

    Each subject counts once in a bin, by its own mean there, however often it was measured.
    """
    totals, counts = _binned(curves, feature, bins)
    means, errors = np.full((2, bins), np.nan)
    for row in np.flatnonzero((counts > 0).sum(axis=1) >= SMALLEST_GROUP):
        own = totals[row, counts[row] > 0] / counts[row, counts[row] > 0]
        means[row], errors[row] = own.mean(), own.std(ddof=1) / np.sqrt(len(own))
    first, last = curves.time_range
    return first + (np.arange(bins) + 0.5) / bins * (last - first), means, errors


def thin_bins(curves: Trajectories, feature: int, bins: int) -> Mask:
    """The bins that hold some subjects, but too few to show."""
    subjects = (_binned(curves, feature, bins)[1] > 0).sum(axis=1)
    return (subjects > 0) & (subjects < SMALLEST_GROUP)


def _binned(curves: Trajectories, feature: int, bins: int) -> tuple[np.ndarray, Ints]:
    """The sum and the number of values, as (bins, subjects)."""
    chosen = curves.feature_of_value == feature
    # The nudge keeps a time that is exactly on an edge out of the bin before it.
    place = np.minimum((curves.times[chosen] * bins + 1e-9).astype(np.int64), bins - 1)
    cell, size = place * len(curves) + curves.subject_of_value[chosen], bins * len(curves)
    totals = np.bincount(cell, curves.values[chosen], size).reshape(bins, -1)
    return totals, np.bincount(cell, minlength=size).reshape(bins, -1)


def mean_table(curves: Trajectories, labels: Ints, bins: int) -> pd.DataFrame:
    """A row per cluster, feature and bin, with a band of 1.96 standard errors."""
    parts = []
    for label in np.unique(labels[labels > 0]):
        members = curves.subset(np.flatnonzero(labels == label))
        for number, feature in enumerate(curves.features):
            time, mean, error = binned_means(members, number, bins)
            band = {"lower": mean - 1.96 * error, "upper": mean + 1.96 * error}
            columns = {"cluster": label, "feature": feature, "time": time, "mean": mean}
            parts.append(pd.DataFrame(columns | band))
    return pd.concat(parts, ignore_index=True)
