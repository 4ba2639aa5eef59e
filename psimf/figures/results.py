"""The three plots of a `SelectiveResult`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError
from psimf.curves.trajectories import Trajectories
from psimf.figures.curves import draw_curves, draw_mean
from psimf.figures.style import SKY, VERMILION, cluster_colour, literal, panels, styled

_BINS = 8


@styled
def plot_curves(curves: Trajectories | None, labels: Ints) -> Figure:
    if curves is None:
        raise InputError("This result came from a matrix, and has no curves; use plot_scatter.")
    figure, axes = panels(len(curves.features), 3, 3.0)
    for feature, panel in enumerate(axes):
        for label in np.unique(labels):
            rows, colour = np.flatnonzero(labels == label), cluster_colour(label)
            draw_curves(panel, curves, rows, colour, feature, most=30)
            draw_mean(panel, curves.subset(rows), feature, _BINS, colour, _name(label, labels), "o")
        panel.set(xlabel=literal(curves.time_label), ylabel=literal(curves.features[feature]))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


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
