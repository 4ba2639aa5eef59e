"""Drawing trajectories: single curves, and a group's mean with its band."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from psimf.core.arrays import Ints, Mask
from psimf.curves.binned import binned_means
from psimf.curves.trajectories import Trajectories


def draw_mean(
    axes: Axes,
    curves: Trajectories,
    feature: int,
    bins: int,
    colour: str,
    label: str,
    marker: str,
    hidden: Mask | None = None,
) -> None:
    """The mean with a band of 1.96 standard errors, except in the `hidden` bins."""
    times, means, errors = binned_means(curves, feature, bins)
    if hidden is not None:
        means[hidden] = np.nan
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
