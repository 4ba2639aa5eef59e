"""The paper's test: single curves, the clusters' means, and many p-values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError
from psimf.curves.shown import binned_means
from psimf.curves.trajectories import Trajectories
from psimf.figures.style import (
    BLACK,
    GREY,
    PURPLE,
    SKY,
    VERMILION,
    cluster_colour,
    empty_figure,
    literal,
    note,
    panels,
    save,
    styled,
)

_BINS = 8
# Smaller p-values are drawn at this edge.
LOG10_FLOOR = -4


def draw_mean(axes: Axes, points: Any, colour: str, label: str, marker: str) -> None:
    """`points` are the times, the means and their standard errors. The band is 1.96 of those."""
    times, means, errors = np.array(points, float)
    low, high = means - 1.96 * errors, means + 1.96 * errors
    axes.fill_between(times, low, high, color=colour, alpha=0.22, linewidth=0, zorder=3)
    axes.plot(times, means, color=colour, label=label, marker=marker, markersize=3, zorder=4)


def draw_curves(
    axes: Axes, curves: Trajectories, rows: Ints, colour: str, feature: int = 0, most: int = 100
) -> None:
    """A seeded sample of the subjects at `rows`."""
    shown = curves.take(np.random.default_rng(0).permutation(rows)[:most], [feature])
    points = np.column_stack([shown.unscaled_times, shown.values])
    lines = np.split(points, shown.starts[1:])[:-1]
    alpha = 0.3 if len(lines) > 10 else 0.8
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.6, alpha=alpha))
    axes.autoscale_view()


@styled
def plot_curves(curves: Trajectories | None, labels: Ints, kind: str = "Cluster") -> Figure:
    if curves is None:
        raise InputError("This result came from a matrix, and has no curves; use plot_scatter.")
    figure, axes = panels(len(curves.features), 3, 3.0)
    for feature, panel in enumerate(axes):
        for label in np.unique(labels):
            rows, colour = np.flatnonzero(labels == label), cluster_colour(label)
            draw_curves(panel, curves, rows, colour, feature, most=30)
            points = binned_means(curves.subset(rows), feature, _BINS)
            draw_mean(panel, points, colour, _name(label, labels).replace("Cluster", kind), "o")
        panel.set(xlabel=literal(curves.time_label), ylabel=literal(curves.features[feature]))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def save_class_trajectories(fit: Any, path: Path, stamp: str = "") -> None:
    """Single subjects' curves in the colours of their classes, under this name."""
    figure = plot_curves(fit.curves, fit.labels, "Class") if fit else empty_figure("No classes")
    save(figure, [f"{path}.png", f"{path}.pdf"], stamp)


@styled
def plot_scatter(points: Floats, labels: Ints, pair: tuple[int, int]) -> Figure:
    figure, (axes,) = panels(1, 1, 3.6, width=4.8)
    draw_scatter(axes, project(points, labels == pair[0], labels == pair[1]), labels)
    axes.set(
        xlabel="Along the difference of the cluster means", ylabel="Widest direction across it"
    )
    figure.legend(loc="outside upper center", ncols=2, markerscale=1.5)
    return figure


def project(points: Floats, first: np.ndarray, second: np.ndarray) -> Floats:
    """Two coordinates: along the difference of two groups' means, and the widest across it."""
    centred = points - points.mean(axis=0)
    direction = centred[first].mean(axis=0) - centred[second].mean(axis=0)
    direction /= np.linalg.norm(direction)
    rest = centred - np.outer(centred @ direction, direction)
    across = np.linalg.svd(rest, full_matrices=False)[2][0]
    return np.column_stack([centred @ direction, rest @ across])


def draw_scatter(axes: Axes, points: Floats, labels: Ints) -> None:
    for label in np.unique(labels):
        x, y = points[labels == label, :2].T
        marker, name = "o^sDvP"[(label - 1) % 6], _name(label, labels)
        axes.scatter(x, y, 10, cluster_colour(label), marker=marker, alpha=0.65, lw=0, label=name)


@styled
def plot_truncation(truncation: Floats | None, statistic: float) -> Figure:
    if truncation is None:
        raise InputError(
            "The sampler finds no truncation set; use a clustering with an exact test."
        )
    edges = truncation[np.isfinite(truncation)]
    end = 1.15 * edges.max(initial=statistic)
    reach = 3 * np.abs(edges - statistic).min(initial=statistic) + 1e-6 * statistic
    figure, axes = panels(2, 1, 1.2)
    views = {"Whole set": (0, end), "Near the statistic": (statistic - reach, statistic + reach)}
    for panel, (title, limits) in zip(axes, views.items(), strict=True):
        spans = [(low, min(high, end + reach) - low) for low, high in truncation]
        panel.broken_barh(spans, (0, 1), color=SKY, lw=0.5, label="Gives the same clusters")
        panel.axvline(statistic, color=VERMILION, label="Observed")
        panel.set(xlim=limits, ylim=(0, 1), yticks=[], title=title)
        panel.ticklabel_format(axis="x", useOffset=False)
        panel.spines["left"].set_visible(False)
    axes[1].set_xlabel("Distance between the cluster means")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def _name(label: int, labels: Ints) -> str:
    return f"{f'Cluster {label}' if label else 'No cluster'} (n = {np.sum(labels == label):,})"


def draw_qq(axes: Axes, pvalues: ArrayLike, colour: str = BLACK, label: str | None = None) -> None:
    """The first series also draws the diagonal, and its pointwise 95% band."""
    ordered = np.sort(np.asarray(pvalues, dtype=np.float64))
    rank = np.arange(1, len(ordered) + 1)
    expected = rank / (len(ordered) + 1)
    if not axes.lines:
        low, high = (betaincinv(rank, rank[::-1], level) for level in (0.025, 0.975))
        axes.fill_between(expected, low, high, color="#E4E4E4", linewidth=0)
        axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    axes.plot(expected, ordered, ".", color=colour, markersize=2.5, label=label, clip_on=False)
    axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])


def log_p_axis(axes: Axes, alpha: float) -> None:
    """Make x a scale of log10 p, with a line at `alpha`."""
    axes.set_xlim(LOG10_FLOOR - 0.2, 0.2)
    axes.set_xticks(range(LOG10_FLOOR, 1), ["\u22640.0001", "0.001", "0.01", "0.1", "1"])
    axes.axvline(np.log10(alpha), color=GREY, linestyle="--", linewidth=0.8)


@styled
def plot_calibration(pvalues: Mapping[str, ArrayLike | None]) -> Figure:
    """One QQ plot per name; None for one that was not tested."""
    figure, axes = panels(len(pvalues), 4, 1.8)
    for panel, (name, values) in zip(axes, pvalues.items(), strict=True):
        panel.set_title(literal(name))
        if values is None:
            note(panel, "Not tested")
        else:
            draw_qq(panel, values)
    figure.supxlabel("Expected p-value of a valid test")
    figure.supylabel("p-value with no subtypes")
    return figure


@styled
def plot_stability(runs: Mapping[str, Mapping[str, ArrayLike]], alpha: float) -> Figure:
    """One row per name, from its `log10_pvalues`, `log10_p_aggregate` and `agreement`."""
    figure, (left, right) = panels(2, 2, 1.0 + 0.33 * len(runs), sharey=True, width_ratios=[3, 2])
    rng = np.random.default_rng(0)
    for row, run in enumerate(runs.values()):
        for panel, name in ((left, "log10_pvalues"), (right, "agreement")):
            x = np.maximum(run[name], LOG10_FLOOR)
            y = row + rng.uniform(-0.25, 0.25, len(x))
            panel.plot(x, y, ".", color=BLACK, alpha=0.3, markersize=4, label="One subsample")
        aggregate = np.maximum(run["log10_p_aggregate"], LOG10_FLOOR)
        left.plot(aggregate, row, "D", color=PURPLE, mec="white", ms=7, label="Twice the median")
    log_p_axis(left, alpha)
    left.set_yticks(range(len(runs)), map(literal, runs))
    left.set(xlabel="Selective p-value", ylim=(max(len(runs), 1) - 0.5, -0.5))
    right.set(xlabel="Agreement with the full split\n(adjusted Rand index)", xlim=(-0.3, 1.05))
    handles, labels = left.get_legend_handles_labels()
    figure.legend(handles[:2], labels[:2], loc="outside lower center", ncols=2)
    return figure
