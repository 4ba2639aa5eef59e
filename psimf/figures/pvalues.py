"""Figures of many p-values: against the uniform law, and side by side."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from psimf.figures.style import BLACK, GREY, PURPLE, literal, note, panels, styled

# Smaller p-values are drawn at this edge.
LOG10_FLOOR = -4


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
    figure, axes = panels(len(pvalues), 4, 1.8, width=min(7.2, 1.6 + 1.8 * len(pvalues)))
    for panel, (name, values) in zip(axes, pvalues.items(), strict=True):
        panel.set_title(literal(name))
        if values is None:
            note(panel, "Not tested")
        else:
            draw_qq(panel, values)
    figure.supxlabel("Expected p-value of a valid test", fontsize=9)
    figure.supylabel("p-value with no subtypes", fontsize=9)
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
