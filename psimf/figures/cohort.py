"""The figures of the cohort and its clusters, with a panel for each feature."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.analysis.summaries.cohort import Remaining
from psimf.analysis.summaries.paper import PaperTest
from psimf.cohort.stays import Stays
from psimf.core.arrays import Ints, Mask
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.binned import thin_bins
from psimf.figures import style
from psimf.figures.curves import draw_curves, draw_mean
from psimf.figures.pvalues import LOG10_FLOOR, log_p_axis
from psimf.figures.style import MARKERS, cluster_colour, literal, note, panels, styled

_COLOURS = (style.GREEN, style.BLUE, style.ORANGE, style.VERMILION, style.PURPLE, style.SKY)
_TOO_FEW = f"fewer than {SMALLEST_GROUP} stays"


def _bins(stays: Stays) -> int:
    return max(math.ceil(stays.curves.time_range[1]), 4)


def _draw_group(
    axes: Axes,
    stays: Stays,
    feature: int,
    rows: Ints,
    look: tuple[str, str, str],
    hidden: Mask | None = None,
) -> None:
    name, colour, marker = literal(look[0]), *look[1:]
    if len(rows) < SMALLEST_GROUP:
        axes.plot([], [], " ", label=f"{name}: {_TOO_FEW}")
    else:
        label, curves = f"{name} (n = {len(rows):,})", stays.curves.subset(rows)
        draw_mean(axes, curves, feature, _bins(stays), colour, label, marker, hidden)
    axes.set_xlim(stays.curves.time_range)


def _looks(stays: Stays) -> list[tuple[str, str, str]]:
    """Each stratum's name, colour and marker."""
    return list(zip(stays.strata_names or ["all"], cycle(_COLOURS), cycle(MARKERS)))


def _draw_stratum_means(axes: Sequence[Axes], stays: Stays) -> None:
    for feature, panel in enumerate(axes):
        for look in _looks(stays):
            _draw_group(panel, stays, feature, np.flatnonzero(stays.strata == look[0]), look)
        name = literal(stays.curves.features[feature])
        panel.set(xlabel=stays.curves.time_label, ylabel=f"{name}, mean")
        style.fit_y_axis(panel)
    axes[0].figure.legend(
        *axes[0].get_legend_handles_labels(),
        title="Bands: 1.96 SE",
        title_fontsize=8,
        loc="outside right center",
    )


@styled
def stratum_means(stays: Stays) -> Figure:
    count = len(stays.curves.features)
    figure, axes = panels(1, 1, 2.9, width=6) if count == 1 else panels(count, 2, 2.1)
    _draw_stratum_means(axes, stays)
    return figure


@styled
def trajectories(stays: Stays) -> Figure:
    """The paper's figure, with a column for each of the first strata. It shows single patients."""
    count, looks = len(stays.curves.features), _looks(stays)[: len(_COLOURS)]
    figure = Figure((style.PAGE_WIDTH, 1.4 + 4.2 * count), layout="constrained")
    top, bottom = figure.subfigures(2, 1, squeeze=False)[:, 0]
    for feature, row in enumerate(top.subplots(count, len(looks), sharey="row", squeeze=False)):
        for axes, (name, colour, _) in zip(row, looks, strict=True):
            rows = np.flatnonzero(stays.strata == name)
            draw_curves(axes, stays.curves, rows, colour, feature)
            title = f"{literal(name)}: {min(len(rows), 100)} of {len(rows):,} stays"
            axes.set(title="" if feature else title, xlim=stays.curves.time_range)
        row[0].set_ylabel(literal(stays.curves.features[feature]))
        style.fit_y_axis(row[0])
    top.supxlabel(stays.curves.time_label, fontsize=9)
    _draw_stratum_means(list(bottom.subplots(count, 1, squeeze=False)[:, 0]), stays)
    for part, letter in ((top, "a"), (bottom, "b")):
        part.suptitle(letter, x=0.01, ha="left", fontweight="bold")
    return figure


@styled
def cluster_means(stays: Stays, labels: Mapping[str, Ints | None]) -> Figure:
    """By combination, its stays' labels: empty if it was not tested, None if they are concealed."""
    features = stays.curves.features
    columns = 4 if len(labels) > 6 else 3
    if len(features) > 1:
        columns = min(len(features), 4)
    figure, axes = panels(len(labels) * len(features), columns, 2.2 if len(features) == 1 else 1.7)
    for number, panel in enumerate(axes):
        combination, clusters = list(labels.items())[number // len(features)]
        feature = number % len(features)
        panel.set_title(combination, fontweight="bold")
        if clusters is None:
            note(panel, f"Not shown, as it\nwould reveal\n{_TOO_FEW}")
        elif not len(clusters):
            note(panel, "Not tested")
        else:
            _draw_clusters(panel, stays, feature, stays.rows_of(combination), clusters)
            if len(features) > 1:
                panel.set_ylabel(literal(features[feature]), fontsize=8)
    figure.supxlabel(stays.curves.time_label, fontsize=9)
    what = f"{literal(features[0])}, mean" if len(features) == 1 else "Mean"
    figure.supylabel(f"{what} \u00b1 1.96 SE", fontsize=9)
    return figure


def _draw_clusters(axes: Axes, stays: Stays, feature: int, rows: Ints, clusters: Ints) -> None:
    members = {number: rows[clusters == number] for number in np.unique(clusters)}
    # A day with few stays of one cluster is left out of all: the stratum's mean would reveal them.
    thin = [thin_bins(stays.curves.subset(own), feature, _bins(stays)) for own in members.values()]
    for number in filter(None, members):
        look = (f"{number}", cluster_colour(number), MARKERS[number % 5 - 1])
        _draw_group(axes, stays, feature, members[number], look, np.any(thin, axis=0))
    style.fit_y_axis(axes, 0 if feature else 0.3)
    if not feature:
        axes.legend(loc="upper left", borderaxespad=0.1, handlelength=1.2)


@styled
def attrition_chart(rows: Sequence[Remaining]) -> Figure:
    figure, (axes,) = panels(1, 1, 0.6 + 0.3 * len(rows))
    stays = [row.stays for row in rows]
    removed = [row.stays_removed for row in rows]
    axes.barh(range(len(rows)), stays, 0.65, color="#55606B", label="Left after the rule")
    bars = axes.barh(range(len(rows)), removed, 0.65, stays, color="#D9DCE0", label="Removed by it")
    counts = [f"{row.stays:,} ({row.patients:,} patients)" for row in rows]
    axes.bar_label(bars, counts, padding=4, fontsize=8)
    axes.set_yticks(range(len(rows)), [literal(fill(row.rule, 40)) for row in rows])
    axes.set(xlabel="ICU stays", xlim=(0, 1.45 * max(*stays, 1)), ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    figure.legend(loc="outside lower right", ncols=2)
    return figure


@styled
def sensitivity_chart(rows: Sequence[PaperTest], alpha: float) -> Figure:
    combinations = list(dict.fromkeys(row.combination for row in rows))
    variants = list(dict.fromkeys(row.variant for row in rows))
    figure, axes = panels(len(combinations), 3, 0.7 + 0.17 * len(variants), sharey=True)
    for row in rows:
        panel, place = axes[combinations.index(row.combination)], variants.index(row.variant)
        if row.log10_p_selective is None:
            panel.text(LOG10_FLOOR, place, "not tested", va="center", fontsize=7, color="#555555")
            continue
        marker, face = ("D", style.BLACK) if row.variant == "main" else ("o", "white")
        x = max(row.log10_p_selective, LOG10_FLOOR)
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
