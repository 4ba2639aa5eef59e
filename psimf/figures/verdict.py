"""Why a verdict is what it is, its axes, and classes. No bin or cell shows under 5 subjects."""

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from psimf.core.privacy import SMALLEST_GROUP, Density, Histogram, density, histogram
from psimf.figures import style
from psimf.figures.style import literal, note, panels, styled
from psimf.study.results import FittedClasses, GroupRisk, Prognosis, Row
from psimf.verdict.finding import Axis, Continuum
from psimf.verdict.judgement import Judgement

if TYPE_CHECKING:
    from psimf.classes.model import ClassModel
    from psimf.verdict.model import SubtypeModel

_SHADES = LinearSegmentedColormap.from_list("density", ["#DCE9F2", style.BLUE, "#04263B"])
_SUBTYPE_COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.PURPLE, style.ORANGE, style.SKY)
_DASHES = ("-", "--", "-.", ":")
WITHHELD = "Withheld: with the other\ngroups shown, they could\nreveal a few patients"
CURVE_COLUMNS = ["subtype", "feature", "time", "mean", "lower", "upper"]
NO_SUBTYPES = "All"
_ALONG = "Along the tested direction (SD)"
_LINES = (
    ("10th percentile", style.BLUE, "--"),
    ("Median", style.BLACK, "-"),
    ("90th percentile", style.VERMILION, "-."),
)
_TITLES = {
    "gap": "a gap",
    "overlap": "they overlap",
    "no_gap": "they join",
    "undecided": "undecided",
}
_MOST_PANELS, _LONGEST_NAME = 12, 14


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
def plot_mean_curves(model: "SubtypeModel") -> Figure:
    names = [f"Subtype {k + 1}" for k in range(len(model.groups))] if model.cuts else [NO_SUBTYPES]
    return _mean_curves(model.curve_rows, names, model)


def draw_windows(axes: Axes, bins: Histogram, windows: ArrayLike) -> None:
    """A middle window that is emptier than one hump allows is the sign of subtypes."""
    if not sum(bins.counts):
        return note(axes, "Too few to show")
    heights = np.array(bins.counts) / np.diff(bins.edges)
    axes.stairs(heights, bins.edges, fill=True, color="#7C8791", zorder=2)
    for name, (low, high) in zip("LMR", np.asarray(windows), strict=True):
        colour = style.ORANGE if name == "M" else style.SKY
        axes.axvspan(low, high, facecolor=colour, edgecolor="white", alpha=0.35, zorder=3)
        axes.text((low + high) / 2, 1.07 * heights.max(), name, ha="center", zorder=4)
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
    bar.ax.set_title("n")
    axes.set(xlabel=_ALONG, ylabel="Across it (SD)")
    axes.set(xlim=(x[0] - 0.3, x[-1] + 0.3), ylim=(y[0] - 0.3, y[-1] + 0.3))


def draw_mean_curves(axes: Axes, curves: pd.DataFrame, names: Sequence[str]) -> None:
    """Of one feature."""
    for label in sorted(curves["subtype"].unique()):
        own, colour = curves[curves["subtype"] == label], subtype_colour(label)
        time, mean, lower, upper = with_breaks(own[["time", "mean", "lower", "upper"]]).T
        axes.fill_between(time, lower, upper, color=colour, alpha=0.2, lw=0)
        axes.plot(time, mean, _DASHES[(label - 1) % 4], color=colour, label=names[label - 1])
    axes.margins(x=0)


def with_breaks(rows: Any) -> np.ndarray:
    """Put NaN where times of the grid are missing from rows of four, so that no line spans them."""
    rows = np.array(rows, float).reshape(-1, 4)
    steps = np.diff(rows[:, 0])
    return np.insert(rows, np.flatnonzero(steps > 1.5 * steps.min(initial=np.inf)) + 1, np.nan, 0)


@styled
def plot_axes(continuum: Continuum) -> Figure:
    """Draw a column for each axis, and a row for each feature."""
    count, features = len(continuum.axes), continuum.features
    if not count:
        return style.empty_figure("Too few to describe")
    height = 2.4 if len(features) == 1 else 1.8
    figure, grid = panels(count * len(features), count, height, sharey="row")
    for place, panel in enumerate(grid):
        row, column = divmod(place, count)
        axis = continuum.axes[column]
        points = with_breaks([own[1:] for own in axis.curves if own[0] == features[row]])
        for values, (label, colour, dashes) in zip(points.T[1:], _LINES, strict=True):
            panel.plot(points[:, 0], values, dashes, color=colour, label=label)
        panel.margins(x=0)
        if row == 0:
            panel.set_title(_title(axis, " (<1%)" if axis.share < 0.01 else f" ({axis.share:.0%})"))
        if row == len(features) - 1:
            panel.set_xlabel(literal(fill(continuum.time_label, 32)))
        if column == 0:
            panel.set_ylabel(literal(fill(continuum.units[row], 28)))
    figure.legend(handles=grid[0].lines[::-1], loc="outside lower center", ncols=3)
    return figure


@styled
def plot_risks(prognosis: Prognosis, continuum: Continuum) -> Figure:
    """Draw the risk along each axis, and then in each division into classes."""
    along = list(zip(continuum.axes, prognosis.axes, strict=False))
    contests = [contest for contest in prognosis.contests if contest.risks]
    count = max(len(along) + len(contests), 1)
    figure, grid = panels(count, 2 if count == 4 else 3, 2.0, sharey=True)
    for panel, (axis, risks) in zip(grid, along, strict=False):
        edges = np.linspace(0, 100, len(risks) + 1)
        _draw_risks(panel, (edges[1:] + edges[:-1]) / 2, risks, "o-", style.BLUE)
        panel.set(xlim=(0, 100), xlabel=_span(axis))
        panel.set_title(_title(axis))
    for panel, contest in zip(grid[len(along) :], contests, strict=False):
        places, names = np.arange(len(contest.risks)), [risk.group for risk in contest.risks]
        _draw_risks(panel, places, contest.risks, "s", style.VERMILION)
        slant = 45 if sum(map(len, names)) > 16 else 0
        panel.set_xticks(places, [literal(name[:16]) for name in names], rotation=slant)
        panel.set(xlim=(-0.6, len(names) - 0.4), xlabel="Class")
        panel.set_title(literal(fill(contest.classes[:1].upper() + contest.classes[1:], 22)))
    grid[0].set_ylim(0, None)
    grid[0].yaxis.set_major_formatter(lambda risk, _: f"{100 * risk:.3g}%")
    figure.supylabel(literal(fill(f"Risk of {prognosis.outcome}{prognosis.until}", 36)))
    return figure


def _draw_risks(
    panel: Axes, places: np.ndarray, risks: list[GroupRisk], look: str, colour: str
) -> None:
    if not risks:
        note(panel, "Too few to show")
        return panel.set_axis_on()  # the others share its scale
    panel.vlines(places, [own.lower for own in risks], [own.upper for own in risks], colour, lw=1)
    panel.plot(places, [own.risk for own in risks], look, color=colour, ms=4, lw=1)


def _title(axis: Axis, remark: str = "") -> str:
    name = axis.name if axis.correlation else "no plain name"
    return literal(fill(f"Axis {axis.number}{remark}: {name}", 30))


def _span(axis: Axis) -> str:
    return literal(fill("Percentile, from {} to {}".format(*axis.ends), 27))


@styled
def plot_class_curves(model: "ClassModel") -> Figure:
    """Draw a panel for each feature, with each class's size in the legend."""
    return _mean_curves(model.curve_points, _class_names(model.chosen.sizes), model)


@styled
def plot_fitted_classes(fit: FittedClasses) -> Figure:
    """Draw the mean curves of each feature, and the BIC if several numbers were tried."""
    has_bic = len(fit.comparison) > 1
    figure = _mean_curves(fit.curves, _class_names(fit.sizes), fit, has_bic)
    if has_bic:
        _draw_bic(figure.axes[-1], fit.comparison)
    return figure


def _class_names(sizes: Sequence[Any]) -> list[str]:
    return [f"Class {k} (n = {size})" for k, size in enumerate(sizes, 1)]


def _mean_curves(points: Sequence[Any], names: list[str], model: Any, spare: int = 0) -> Figure:
    curves, features = pd.DataFrame(points, columns=CURVE_COLUMNS), model.features
    figure, grid = panels(len(features) + spare, 3, 2.4)
    for panel, feature in zip(grid, features, strict=False):
        draw_mean_curves(panel, curves[curves["feature"] == feature], names)
        panel.set(xlabel=literal(model.time_label), ylabel=literal(feature))
        if not panel.lines:
            note(panel, "Too few to show" if points else WITHHELD)
    if lines := {line.get_label(): line for panel in grid for line in panel.lines}:
        shown = [lines[name] for name in names if name in lines]
        figure.legend(handles=shown, loc="outside lower center", ncols=4)
    return figure


def _draw_bic(panel: Axes, rows: list[Row]) -> None:
    counts = [row["n_classes"] for row in rows]
    own, twin = np.array([(row["bic"], row["twin_bic"]) for row in rows], float).T
    panel.plot(counts, own - own[0], "o-", color=style.BLACK, ms=4, label="This cohort")
    panel.plot(counts, twin - twin[0], "s--", color=style.GREY, ms=4, label="Twin, no subtypes")
    panel.set(xticks=counts, xlabel="Classes", ylabel="BIC, less that of one class")
    panel.legend()


@styled
def plot_judgement(judgement: Judgement) -> Figure:
    """Draw a panel for each judged pair; of many, those with the shallowest dips."""
    pairs = [pair for pair in judgement.pairs if pair.histogram and pair.windows]
    shallowest = sorted(pairs, key=lambda pair: pair.depth or 0)[:_MOST_PANELS]
    pairs = [pair for pair in pairs if pair in shallowest]
    if not pairs:
        return style.empty_figure("Too few to judge")
    figure, axes = panels(len(pairs), 3, 2.0)
    for panel, pair in zip(axes, pairs, strict=False):
        one, other = (name[:_LONGEST_NAME] for name in (pair.class_1, pair.class_2))
        draw_windows(panel, Histogram(*pair.histogram or ([], [])), pair.windows or [])
        panel.set_title(literal(f"{one} and {other}: {_TITLES[pair.finding]}"))
        panel.set(xlabel="Between the two (SD)", ylabel="Subjects per SD")
    return figure
