"""The figures of a study, from aggregates; only `trajectories` shows single patients."""

from collections.abc import Sequence
from itertools import cycle
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.curves.trajectories import Subjects
from psimf.figures import style
from psimf.figures.paper_test import LOG10_FLOOR, draw_curves, draw_mean, log_p_axis
from psimf.figures.style import MARKERS, cluster_colour, literal, note, panels, styled
from psimf.figures.verdict import (
    CURVE_COLUMNS,
    NO_SUBTYPES,
    WITHHELD,
    draw_density,
    draw_mean_curves,
    draw_windows,
)
from psimf.study import results

_COLOURS = (style.GREEN, style.BLUE, style.ORANGE, style.VERMILION, style.PURPLE, style.SKY)


def _draw_group(
    axes: Axes, curve: results.MeanCurve, feature: int, colour: str, marker: str
) -> None:
    if not curve.points:
        axes.plot([], [], " ", label=f"{literal(curve.name)}: too few")
    else:
        label = f"{literal(curve.name)} (n = {curve.n:,})"
        draw_mean(axes, list(zip(*curve.points[feature], strict=True)), colour, label, marker)


def _draw_stratum_means(axes: Sequence[Axes], means: results.Means) -> None:
    for feature, panel in enumerate(axes):
        for curve, colour, marker in zip(means.strata, cycle(_COLOURS), cycle(MARKERS)):
            _draw_group(panel, curve, feature, colour, marker)
        name, time = literal(means.features[feature]), literal(means.time_label)
        panel.set(xlabel=time, ylabel=f"{name}, mean", xlim=means.time_range)
        style.fit_y_axis(panel)
    legend = axes[0].get_legend_handles_labels()
    axes[0].figure.legend(*legend, title="Bands: 1.96 SE", loc="outside right center")


@styled
def stratum_means(means: results.Means) -> Figure:
    figure, axes = panels(len(means.features), 2, 2.1)
    _draw_stratum_means(axes, means)
    return figure


@styled
def trajectories(subjects: Subjects, means: results.Means) -> Figure:
    """The paper's figure, with a column for each of the first strata. It shows single patients."""
    count, strata = len(means.features), means.strata[: len(_COLOURS)]
    figure = Figure((style.PAGE_WIDTH, 1.4 + 4.2 * count), layout="constrained")
    top, bottom = figure.subfigures(2, 1, squeeze=False)[:, 0]
    for feature, row in enumerate(top.subplots(count, len(strata), sharey="row", squeeze=False)):
        for axes, stratum, colour in zip(row, strata, _COLOURS, strict=False):
            rows = np.flatnonzero(subjects.strata == stratum.name)
            draw_curves(axes, subjects.curves, rows, colour, feature)
            title = f"{literal(stratum.name)}: {min(len(rows), 100)} of {len(rows):,} stays"
            axes.set(title="" if feature else title, xlim=means.time_range)
        row[0].set_ylabel(literal(means.features[feature]))
        style.fit_y_axis(row[0])
    top.supxlabel(means.time_label)
    _draw_stratum_means(list(bottom.subplots(count, 1, squeeze=False)[:, 0]), means)
    for part, letter in ((top, "a"), (bottom, "b")):
        part.suptitle(letter, x=0.01, ha="left", fontweight="bold")
    return figure


@styled
def cluster_means(means: results.Means) -> Figure:
    features, count = means.features, len(means.clusters)
    columns = min(len(features), 4) if len(features) > 1 else 4 if count > 6 else 3
    figure, axes = panels(count * len(features), columns, 2.2 if len(features) == 1 else 1.7)
    for number, panel in enumerate(axes):
        combination, clusters = list(means.clusters.items())[number // len(features)]
        feature = number % len(features)
        panel.set_title(combination, fontweight="bold")
        if not clusters:
            note(panel, WITHHELD if clusters is None else "Not tested")
            continue
        for curve in clusters:
            label = int(curve.name)
            _draw_group(panel, curve, feature, cluster_colour(label), MARKERS[label % 5 - 1])
        panel.set(xlim=means.time_range, ylabel=literal(features[feature]) * (len(features) > 1))
        style.fit_y_axis(panel, 0 if feature else 0.3)
        if not feature:
            panel.legend(loc="upper left", borderaxespad=0.1, handlelength=1.2)
    figure.supxlabel(literal(means.time_label))
    what = f"{literal(features[0])}, mean" if len(features) == 1 else "Mean"
    figure.supylabel(f"{what} \u00b1 1.96 SE")
    return figure


@styled
def attrition_chart(rows: Sequence[results.Row]) -> Figure:
    figure, (axes,) = panels(1, 1, 0.6 + 0.3 * len(rows))
    stays = [row["stays"] for row in rows]
    removed = [row["stays_removed"] for row in rows]
    axes.barh(range(len(rows)), stays, 0.65, color="#55606B", label="Left after the rule")
    bars = axes.barh(range(len(rows)), removed, 0.65, stays, color="#D9DCE0", label="Removed by it")
    counts = [f"{row['stays']:,} ({row['patients']:,} patients)" for row in rows]
    axes.bar_label(bars, counts, padding=4)
    axes.set_yticks(range(len(rows)), [literal(fill(row["rule"], 40)) for row in rows])
    axes.set(xlabel="ICU stays", xlim=(0, 1.45 * max(*stays, 1)), ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    figure.legend(loc="outside lower right", ncols=2)
    return figure


@styled
def sensitivity_chart(rows: Sequence[results.PaperTest], alpha: float) -> Figure:
    combinations = list(dict.fromkeys(row.combination for row in rows))
    variants = list(dict.fromkeys(row.variant for row in rows))
    figure, axes = panels(len(combinations), 3, 0.7 + 0.17 * len(variants), sharey=True)
    for row in rows:
        panel, place = axes[combinations.index(row.combination)], variants.index(row.variant)
        if row.log10_p_selective is None:
            panel.text(LOG10_FLOOR, place, "not tested", va="center", color="#555555")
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
    figure.supxlabel(f"Selective p-value (dashed line: {alpha:g})")
    return figure


@styled
def verdict_chart(verdict: results.VerdictResult) -> Figure:
    """The held-out histogram, the density, and the mean curves of each feature."""
    name, evidence, features = verdict.combination, verdict.evidence, verdict.features
    if not evidence:
        return style.empty_figure(f"{name}: no verdict")
    figure, (left, middle, *rest) = panels(2 + len(features), 3, 2.1)
    _draw_evidence(left, middle, evidence)
    left.set_title(f"{name}: held out", fontweight="bold")
    middle.set_title("Density")
    for axes, feature in zip(rest, features, strict=True):
        _draw_curves(axes, verdict, feature, has_legend=axes is rest[0])
    rest[0].set_title("Mean curves")
    return figure


@styled
def replication_chart(found: results.Replication) -> Figure:
    """Mean curves side by side, above the evidence along the frozen direction."""
    name, frozen = found.combination, found.frozen
    if not found.first or not frozen or not frozen.evidence:
        return style.empty_figure(f"{name}: nothing to compare")
    features, hospitals = frozen.features, found.hospitals
    figure, axes = panels(3 * len(features) + 2 + bool(hospitals), 3, 2.1)
    titled = [
        (found.first, f"{name}: {found.first_data}"),
        (frozen, f"{found.second_data}, frozen labels"),
        (found.second, f"{found.second_data}, refitted"),
    ]
    for number, feature in enumerate(features):
        row = axes[3 * number : 3 * number + 3]
        for panel, (part, title) in zip(row, titled, strict=True):
            _draw_curves(panel, part, feature, has_legend=not number)
            panel.set_title("" if number else literal(title))
        drawn = [panel.get_ylim() for panel in row if panel.lines]
        for panel in row if drawn else ():
            panel.set_ylim(min(low for low, _ in drawn), max(high for _, high in drawn))
    left, middle, *rest = axes[3 * len(features) :]
    _draw_evidence(left, middle, frozen.evidence)
    left.set_title("In the frozen windows")
    middle.set_title("Density")
    if hospitals:
        _draw_hospitals(rest[0], hospitals)
    return figure


def _draw_evidence(left: Axes, right: Axes, evidence: results.BinnedEvidence) -> None:
    draw_windows(left, evidence.histogram, evidence.windows)
    draw_density(right, evidence.density)


def _draw_curves(axes: Axes, verdict: results.Division, feature: str, has_legend: bool) -> None:
    curves = pd.DataFrame(verdict.curves, columns=CURVE_COLUMNS)
    curves = curves[curves["feature"] == feature]
    if curves.empty:
        return note(axes, "Too few to show" if verdict.curves else WITHHELD)
    sizes = verdict.sizes
    names = [f"{k} ({size / sum(sizes):.0%})" for k, size in enumerate(sizes, start=1)]
    draw_mean_curves(axes, curves, names if len(sizes) > 1 else [NO_SUBTYPES])
    axes.set(xlabel=literal(verdict.time_label), ylabel=literal(feature))
    style.fit_y_axis(axes, 0.25 * has_legend)
    if has_legend:
        axes.legend(loc="upper left", ncols=2, borderaxespad=0, handlelength=1.3, columnspacing=0.8)


def _draw_hospitals(axes: Axes, hospitals: Sequence[results.HospitalRow]) -> None:
    """A masked share is the range that it lies in."""
    shown = [row for row in hospitals if row.mean_position is not None]
    is_divided = bool(shown) and shown[0].share_range is not None
    for row in shown:
        low, high = row.share_range or [row.mean_position or 0] * 2
        look = "o" if low == high else "-"
        axes.plot([row.n] * 2, [low, high], look, color=style.BLACK, ms=3, lw=1, alpha=0.6)
    if not shown:
        return note(axes, "Hospitals too\nsmall to show")
    axes.set(xlabel="Stays of the hospital", xlim=(0, None))
    axes.set_ylabel("Share in subtype 1" if is_divided else "Mean position (SD)")
    axes.set_ylim((0, 1.02) if is_divided else None)
    axes.set_title("By hospital")
