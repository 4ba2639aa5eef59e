"""Drawing trajectories: single curves, and a group's mean with its band."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from psimf.core.arrays import Floats, Ints
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.trajectories import Trajectories


def binned_means(curves: Trajectories, feature: int, bins: int) -> tuple[Floats, Floats, Floats]:
    """Bin centres, means and standard errors; NaN where a bin has too few subjects to show.

    Each subject counts once in a bin, by its own mean there, however often it was measured.
    """
    chosen = curves.feature_of_value == feature
    # The nudge keeps a time that is exactly on an edge out of the bin before it.
    place = np.minimum((curves.times[chosen] * bins + 1e-9).astype(np.int64), bins - 1)
    cell, size = place * len(curves) + curves.subject_of_value[chosen], bins * len(curves)
    totals = np.bincount(cell, curves.values[chosen], size).reshape(bins, -1)
    counts = np.bincount(cell, minlength=size).reshape(bins, -1)
    means, errors = np.full((2, bins), np.nan)
    for row in np.flatnonzero((counts > 0).sum(axis=1) >= SMALLEST_GROUP):
        own = totals[row, counts[row] > 0] / counts[row, counts[row] > 0]
        means[row], errors[row] = own.mean(), own.std(ddof=1) / np.sqrt(len(own))
    first, last = curves.time_range
    return first + (np.arange(bins) + 0.5) / bins * (last - first), means, errors


def draw_mean(
    axes: Axes, curves: Trajectories, feature: int, bins: int, colour: str, label: str, marker: str
) -> None:
    """The mean with a band of 1.96 standard errors."""
    times, means, errors = binned_means(curves, feature, bins)
    low, high = means - 1.96 * errors, means + 1.96 * errors
    axes.fill_between(times, low, high, color=colour, alpha=0.22, linewidth=0, zorder=3)
    axes.plot(times, means, color=colour, label=label, marker=marker, markersize=3, zorder=4)


def draw_curves(
    axes: Axes, curves: Trajectories, rows: Ints, colour: str, feature: int = 0, most: int = 100
) -> None:
    """A seeded sample of the subjects at `rows`."""
    points = np.column_stack([curves.unscaled_times, curves.values])
    shown = np.random.default_rng(0).permutation(rows)[:most] * len(curves.features) + feature
    lines = [points[curves.starts[curve] : curves.starts[curve + 1]] for curve in shown]
    alpha = 0.3 if len(lines) > 10 else 0.8
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.6, alpha=alpha))
    axes.autoscale_view()
