"""The figures of the cohort and its clusters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.cohort.stays import STAGES, Stays
from psimf.core.arrays import Ints
from psimf.core.privacy import SMALLEST_GROUP, reveals_small_group
from psimf.figures import style
from psimf.figures.curves import draw_curves, draw_mean
from psimf.figures.pvalues import LOG10_FLOOR, log_p_axis
from psimf.figures.style import cluster_colour, note, panels, styled

STAGE_COLOURS = dict(
    zip(STAGES, (style.GREEN, style.BLUE, style.ORANGE, style.VERMILION), strict=True)
)
_MARKERS = "os^Dv"
_TOO_FEW = f"fewer than {SMALLEST_GROUP} stays"


def _draw_group(axes: Axes, stays: Stays, rows: Ints, name: str, colour: str, marker: str) -> None:
    days = stays.curves.time_range[1]
    if len(rows) < SMALLEST_GROUP:
        axes.plot([], [], " ", label=f"{name}: {_TOO_FEW}")
    else:
        label, bins = f"{name} (n = {len(rows):,})", max(math.ceil(days), 4)
        draw_mean(axes, stays.curves.subset(rows), 0, bins, colour, label, marker)
    axes.set_xlim(0, days)


def _draw_stage_means(axes: Axes, stays: Stays) -> None:
    for (stage, colour), marker in zip(STAGE_COLOURS.items(), _MARKERS, strict=False):
        _draw_group(axes, stays, stays.rows_of(stage), stage, colour, marker)
    axes.set(xlabel=stays.curves.time_label, ylabel="Mean creatinine (mg/dL)", ylim=(0, None))
    axes.legend(
        title="Bands: 1.96 SE", title_fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5)
    )


@styled
def stage_means(stays: Stays) -> Figure:
    figure, (axes,) = panels(1, 1, 2.9, width=6)
    _draw_stage_means(axes, stays)
    return figure


@styled
def trajectories(stays: Stays) -> Figure:
    """The paper's figure. It shows single patients."""
    figure = Figure((style.PAGE_WIDTH, 5.6), layout="constrained")
    top, bottom = figure.subfigures(2, 1, squeeze=False)[:, 0]
    row = top.subplots(1, len(STAGES), sharey=True)
    for axes, (stage, colour) in zip(row, STAGE_COLOURS.items(), strict=True):
        rows = stays.rows_of(stage)
        draw_curves(axes, stays.curves, rows, colour)
        title = f"{stage}: {min(len(rows), 100)} of {len(rows):,} stays"
        axes.set(title=title, xlim=stays.curves.time_range)
    row[0].set(ylabel=stays.curves.features[0], ylim=(0, None))
    top.supxlabel(stays.curves.time_label, fontsize=9)
    _draw_stage_means(bottom.subplots(), stays)
    for part, letter in ((top, "a"), (bottom, "b")):
        part.suptitle(letter, x=0.01, ha="left", fontweight="bold")
    return figure


@styled
def cluster_means(stays: Stays, labels: Mapping[str, Ints]) -> Figure:
    """One panel per combination, from the labels of its stays; empty if it was not tested."""
    figure, axes = panels(len(labels), 4 if len(labels) > 6 else 3, 2.2)
    for panel, (combination, clusters) in zip(axes, labels.items(), strict=True):
        panel.set_title(combination, fontweight="bold")
        numbers, own = np.unique(clusters), stays.rows_of(combination)
        if not len(clusters):
            note(panel, "Not tested")
        elif reveals_small_group(clusters, stays.stages[own]):
            note(panel, f"Not shown, as it\nwould reveal\n{_TOO_FEW}")
        else:
            for number in numbers[numbers > 0]:
                rows, marker = own[clusters == number], _MARKERS[number % 5 - 1]
                _draw_group(panel, stays, rows, f"{number}", cluster_colour(number), marker)
            panel.set_ylim(0, 1.3 * panel.get_ylim()[1])  # leaves room for the legend
            panel.legend(loc="upper left", borderaxespad=0.1, handlelength=1.2)
    figure.supxlabel(stays.curves.time_label, fontsize=9)
    figure.supylabel("Cluster mean of creatinine (mg/dL), with 1.96 SE", fontsize=9)
    return figure


@styled
def attrition_chart(rows: Sequence[Mapping[Any, Any]]) -> Figure:
    figure, (axes,) = panels(1, 1, 0.4 + 0.3 * len(rows))
    stays = [row["stays"] for row in rows]
    removed = [row["stays_removed"] for row in rows]
    axes.barh(range(len(rows)), stays, 0.65, color="#55606B", label="Left after the rule")
    bars = axes.barh(range(len(rows)), removed, 0.65, stays, color="#D9DCE0", label="Removed by it")
    counts = [f"{row['stays']:,} ({row['patients']:,} patients)" for row in rows]
    axes.bar_label(bars, counts, padding=4, fontsize=8)
    axes.set_yticks(range(len(rows)), [row["rule"] for row in rows])
    axes.set(xlabel="ICU stays", xlim=(0, 1.45 * max(*stays, 1)), ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.legend(loc="lower right")
    return figure


@styled
def sensitivity_chart(rows: Sequence[Mapping[Any, Any]], alpha: float) -> Figure:
    combinations = list(dict.fromkeys(row["combination"] for row in rows))
    variants = list(dict.fromkeys(row["variant"] for row in rows))
    figure, axes = panels(len(combinations), 3, 0.7 + 0.17 * len(variants), sharey=True)
    for row in rows:
        panel, place = axes[combinations.index(row["combination"])], variants.index(row["variant"])
        if row["status"] != "ok":
            panel.text(LOG10_FLOOR, place, "not tested", va="center", fontsize=7, color="#555555")
            continue
        marker, face = ("D", style.BLACK) if row["variant"] == "main" else ("o", "white")
        x = max(row["log10_p_selective"], LOG10_FLOOR)
        panel.plot(x, place, marker, color=style.BLACK, markerfacecolor=face, markersize=4.5)
    for panel, combination in zip(axes, combinations, strict=True):
        log_p_axis(panel, alpha)
        panel.set_title(combination, fontweight="bold")
        panel.set_yticks(range(len(variants)), [name.replace("_", " ") for name in variants])
        panel.set_ylim(len(variants) - 0.5, -0.5)
        panel.tick_params(axis="x", labelsize=7)
        panel.grid(axis="y", color="#EEEEEE")
    figure.supxlabel(f"Selective p-value (dashed line: {alpha:g})", fontsize=9)
    return figure
