"""The axes of a continuum, and the risk along them."""

from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.figures import style
from psimf.figures.style import literal, note, panels, styled
from psimf.figures.verdict import with_breaks
from psimf.verdict.continuum import Axis, Continuum

if TYPE_CHECKING:
    from psimf.analysis.summaries.prediction import GroupRisk, Prognosis

_LINES = (
    ("10th percentile", style.BLUE, "--"),
    ("Median", style.BLACK, "-"),
    ("90th percentile", style.VERMILION, "-."),
)


@styled
def plot_axes(continuum: Continuum) -> Figure:
    """Draw a column for each axis, and a row for each feature."""
    count, features = len(continuum.axes), continuum.features
    if not count:
        figure, (panel,) = panels(1, 1, 0.3)
        note(panel, "Too few to describe")
        return figure
    height = 2.4 if len(features) == 1 else 1.8
    figure, grid = panels(count * len(features), count, height, _width(count), sharey="row")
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
def plot_risks(prognosis: "Prognosis", continuum: Continuum) -> Figure:
    """Draw the risk along each axis, and then in each division into classes."""
    along = list(zip(continuum.axes, prognosis.axes, strict=False))
    contests = [contest for contest in prognosis.contests if contest.risks]
    count = max(len(along) + len(contests), 1)
    figure, grid = panels(count, 2 if count == 4 else 3, 2.2, _width(count), sharey=True)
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
    figure.supylabel(literal(fill(f"Risk of {prognosis.outcome}{prognosis.until}", 36)), fontsize=9)
    return figure


def _draw_risks(
    panel: Axes, places: np.ndarray, risks: "list[GroupRisk]", look: str, colour: str
) -> None:
    if not risks:
        return note(panel, "Too few to show")
    panel.vlines(places, [own.lower for own in risks], [own.upper for own in risks], colour, lw=1)
    panel.plot(places, [own.risk for own in risks], look, color=colour, ms=4, lw=1)


def _title(axis: Axis, remark: str = "") -> str:
    name = axis.name if axis.correlation else "no plain name"
    return literal(fill(f"Axis {axis.number}{remark}: {name}", 30))


def _span(axis: Axis) -> str:
    return literal(fill("Percentile, from {} to {}".format(*axis.ends), 27))


def _width(columns: int) -> float:
    return min(style.PAGE_WIDTH, 2.4 + 2 * columns)
