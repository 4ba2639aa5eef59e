"""Why a verdict is what it is. No bin or cell shows fewer than 5 subjects."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from psimf.core.binning import Density, Histogram, density, histogram
from psimf.core.privacy import SMALLEST_GROUP
from psimf.figures import style
from psimf.figures.style import literal, note, panels, styled

_SHADES = LinearSegmentedColormap.from_list("density", ["#DCE9F2", style.BLUE, "#04263B"])
_SUBTYPE_COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.PURPLE, style.ORANGE, style.SKY)
_DASHES = ("-", "--", "-.", ":")
WITHHELD = "Withheld: with the other\ngroups shown, they could\nreveal a few patients"
NO_SUBTYPES = "All"
_ALONG = "Along the tested direction (SD)"


def subtype_colour(label: int) -> str:
    return _SUBTYPE_COLOURS[(label - 1) % len(_SUBTYPE_COLOURS)]


@styled
def plot_windows(positions: ArrayLike, windows: ArrayLike) -> Figure:
    """The held-out subjects along the tested direction, and the (low, high) of three windows."""
    figure, (axes,) = panels(1, 1, 2.6, width=4.8)
    draw_windows(axes, histogram(positions), windows)
    return figure


@styled
def plot_density(plane: ArrayLike) -> Figure:
    """`plane` is each subject along the tested direction and across it, in SD."""
    figure, (axes,) = panels(1, 1, 3.4, width=4.8)
    draw_density(axes, density(plane))
    return figure


@styled
def plot_mean_curves(curves: pd.DataFrame, time_label: str, has_subtypes: bool) -> Figure:
    """`curves` has the columns subtype, feature, time, mean, lower and upper."""
    features = list(dict.fromkeys(curves["feature"]))
    figure, axes = panels(len(features), 3, 2.6, width=min(7.2, 2.4 + 2.4 * len(features)))
    names = None if has_subtypes else {1: NO_SUBTYPES}
    for panel, feature in zip(axes, features, strict=True):
        draw_mean_curves(panel, curves[curves["feature"] == feature], names)
        panel.set(xlabel=literal(time_label), ylabel=literal(str(feature)))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def draw_windows(axes: Axes, bins: Histogram, windows: ArrayLike) -> None:
    """A middle window that is emptier than one hump allows is the sign of subtypes."""
    if not sum(bins.counts):
        return note(axes, "Too few to show")
    heights = np.array(bins.counts) / np.diff(bins.edges)
    axes.stairs(heights, bins.edges, fill=True, color="#7C8791", zorder=2)
    for name, (low, high) in zip("LMR", np.asarray(windows), strict=True):
        colour = style.ORANGE if name == "M" else style.SKY
        axes.axvspan(low, high, facecolor=colour, edgecolor="white", alpha=0.35, zorder=3)
        axes.text((low + high) / 2, 1.07 * heights.max(), name, ha="center", fontsize=8, zorder=4)
    axes.set(xlabel=_ALONG, ylabel="Held out, per SD", ylim=(0, 1.18 * heights.max()))


def draw_density(axes: Axes, cells: Density) -> None:
    if not cells.cells:
        return note(axes, f"No cell holds {SMALLEST_GROUP}")
    column, row, count = np.array(cells.cells).T
    grid = np.full((np.ptp(row) + 1, np.ptp(column) + 1), np.nan)
    grid[row - row.min(), column - column.min()] = count
    x, y = (cells.width * np.arange(axis.min(), axis.max() + 2) for axis in (column, row))
    mesh = axes.pcolormesh(x, y, grid, cmap=_SHADES, vmin=0)
    bar = axes.figure.colorbar(mesh, ax=axes, ticks=MaxNLocator(4, integer=True), pad=0.02)
    bar.outline.set_visible(False)
    bar.ax.set_title("n", fontsize=8)
    axes.set(xlabel=_ALONG, ylabel="Across it (SD)")
    axes.set(xlim=(x[0] - 0.3, x[-1] + 0.3), ylim=(y[0] - 0.3, y[-1] + 0.3))


def draw_mean_curves(axes: Axes, curves: pd.DataFrame, names: dict[int, str] | None = None) -> None:
    """Of one feature."""
    for label in sorted(curves["subtype"].unique()):
        own, colour = curves[curves["subtype"] == label], subtype_colour(label)
        name = names[label] if names else f"Subtype {label}"
        time, mean, lower, upper = with_breaks(own[["time", "mean", "lower", "upper"]]).T
        axes.fill_between(time, lower, upper, color=colour, alpha=0.2, lw=0)
        axes.plot(time, mean, _DASHES[(label - 1) % 4], color=colour, label=name)
    axes.margins(x=0)


def with_breaks(rows: Any) -> np.ndarray:
    """Put NaN where times of the grid are missing from rows of four, so that no line spans them."""
    rows = np.array(rows, float).reshape(-1, 4)
    steps = np.diff(rows[:, 0])
    return np.insert(rows, np.flatnonzero(steps > 1.5 * steps.min(initial=np.inf)) + 1, np.nan, 0)
