"""Where a group's curve may be shown, and its means in bins of time, which assume no model."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.trajectories import Trajectories

GRID = np.linspace(0, 1, 29)
# A visit within this many grid steps is near.
_NEARBY_STEPS = 2
# A curve is the model's guess once under this share of its group are seen, or lie on one side.
LEAST_SEEN = 0.1


def confidence_band(basis: Floats, mean: Floats, covariance: Floats, patients: Ints) -> Floats:
    """Return a curve and its pointwise 95% band as columns, from its coefficients' sandwich."""
    df = max(len(np.unique(patients)) - 1, 1)
    errors = np.sqrt(np.einsum("ta,ab,tb->t", basis, covariance, basis).clip(0))
    half = stdtrit(df, 0.975) * np.sqrt(1 + 1 / df) * errors
    return (basis @ mean)[:, None] + np.outer(half, [0, -1, 1])


def within_the_data(curves: Trajectories, patients: Ints, is_member: Mask, lines: Floats) -> Floats:
    """Return `lines` with NaN at each time of `GRID` that the data of one feature do not bear out.

    The first column is the members' curve, and any others its band. Enough patients must be seen
    nearby, with a tenth of their values on each side of it. Nothing may pass the cohort's extremes.
    """
    own, patients = is_member[curves.subject_of_value], patients[curves.subject_of_value]
    steps = np.floor(curves.times[own] * (len(GRID) - 1) + 0.5 + 1e-9).astype(np.int64)
    near = np.abs(np.subtract.outer(*[np.arange(len(GRID))] * 2)) <= _NEARBY_STEPS
    seen = np.zeros((patients.max() + 1, len(GRID)), bool)
    seen[patients[own], steps] = True
    counts = (seen @ near.astype(np.float32) > 0).sum(axis=0)
    is_shown = counts >= max(SMALLEST_GROUP, LEAST_SEEN * counts.max())
    levels = np.unique(curves.values)
    slack = np.diff(levels).min(initial=np.ptp(levels)) + 1e-3 * np.ptp(levels)
    for sign, extreme in ((-1, levels[0]), (1, levels[-1])):
        line, values = sign * lines[:, 0], sign * curves.values[own] + slack
        reaching = np.zeros(len(GRID))
        for step in range(-_NEARBY_STEPS, _NEARBY_STEPS + 1):
            is_inside = (at := np.arange(len(GRID)) + step) == at.clip(0, len(GRID) - 1)
            # On a steep curve it is enough for a value to reach the curve at its own time.
            reaches = values >= np.minimum(line.take(at, mode="clip"), line)[steps]
            reaching[at[is_inside]] += np.bincount(steps, reaches, len(GRID))[is_inside]
        is_shown &= reaching >= LEAST_SEEN * (near @ np.bincount(steps, minlength=len(GRID)))
        # A floor or ceiling stops the lines. One patient's extreme would be given away by that.
        if len(np.unique(patients[curves.values == extreme])) >= SMALLEST_GROUP:
            lines = sign * np.minimum(sign * lines, sign * extreme)
        is_shown &= (sign * lines <= sign * extreme).all(axis=1)
    return np.where(is_shown[:, None], lines, np.nan)


def binned_means(curves: Trajectories, feature: int, bins: int) -> tuple[Floats, Floats, Floats]:
    """Bin centres, means and standard errors; NaN where a bin has too few subjects to show.

    Each subject counts once in a bin, by its own mean there, however often it was measured.
    """
    totals, counts = binned(curves, feature, bins)
    means, errors = np.full((2, bins), np.nan)
    for row in np.flatnonzero((counts > 0).sum(axis=1) >= SMALLEST_GROUP):
        own = totals[row, counts[row] > 0] / counts[row, counts[row] > 0]
        means[row], errors[row] = own.mean(), own.std(ddof=1) / np.sqrt(len(own))
    first, last = curves.time_range
    return first + (np.arange(bins) + 0.5) / bins * (last - first), means, errors


def thin_bins(curves: Trajectories, feature: int, bins: int) -> Mask:
    """The bins that hold some subjects, but too few to show."""
    subjects = (binned(curves, feature, bins)[1] > 0).sum(axis=1)
    return (subjects > 0) & (subjects < SMALLEST_GROUP)


def binned(curves: Trajectories, feature: int, bins: int) -> tuple[np.ndarray, Ints]:
    """The sum and the number of values, as (bins, subjects)."""
    chosen = curves.feature_of_value == feature
    # The nudge keeps a time that is exactly on an edge out of the bin before it.
    place = np.minimum((curves.times[chosen] * bins + 1e-9).astype(np.int64), bins - 1)
    cell, size = place * len(curves) + curves.subject_of_value[chosen], bins * len(curves)
    totals = np.bincount(cell, curves.values[chosen], size).reshape(bins, -1)
    return totals, np.bincount(cell, minlength=size).reshape(bins, -1)


def mean_table(curves: Trajectories, labels: Ints, bins: int) -> Any:
    """A row per cluster, feature and bin, with a band of 1.96 standard errors."""
    import pandas as pd  # most jobs of the workflow start faster without it

    parts = []
    for label in np.unique(labels[labels > 0]):
        members = curves.subset(np.flatnonzero(labels == label))
        for number, feature in enumerate(curves.features):
            time, mean, error = binned_means(members, number, bins)
            band = {"lower": mean - 1.96 * error, "upper": mean + 1.96 * error}
            columns = {"cluster": label, "feature": feature, "time": time, "mean": mean}
            parts.append(pd.DataFrame(columns | band))
    return pd.concat(parts, ignore_index=True)
