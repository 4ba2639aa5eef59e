"""Rates against one varied setting, with their 95% intervals."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.figures.simulations.results import SOURCE_COLOURS, Results, source_label
from psimf.figures.style import BLACK, GREEN, GREY, PURPLE, panels, styled
from psimf.simulation.design import ALPHA


def _draw_rate(
    axes: Axes, rows: pd.DataFrame, x: str, colour: str, label: str, dashed: bool = False
) -> None:
    errors = [rows["ours"] - rows["lower"], rows["upper"] - rows["ours"]]
    form = "s--" if dashed else "o-"
    axes.errorbar(
        rows[x], rows["ours"], errors, fmt=form, color=colour, label=label, ms=3, lw=1, capsize=2
    )


def _by_source(
    results: Results, titles: dict[str, str], x: str, x_label: str
) -> tuple[Figure, list[Axes]]:
    """One panel per metric."""
    figure, axes = panels(len(titles), 3, 2.5)
    for panel, (metric, title) in zip(axes, titles.items(), strict=True):
        rows = results.summary[results.summary["metric"] == metric]
        for (source, clustering), own in rows.groupby(["source", "clustering"]):
            label = source_label(source, clustering)
            _draw_rate(panel, own, x, SOURCE_COLOURS[source], label, dashed=source == "text")
        if rows["published"].notna().any():
            panel.plot(rows[x], rows["published"], "x", color=BLACK, label="Published", zorder=5)
        panel.set(title=title, xlabel=x_label, ylim=(-0.03, 1.03))
    return _with_legend(figure, axes[0]), axes


def _with_legend(figure: Figure, axes: Axes) -> Figure:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3 if len(labels) == 3 else 2)
    return figure


@styled
def power(results: Results, x: str, x_label: str) -> Figure:
    titles = {
        "rejection_given_recovery": "Power, given recovery",
        "recovery": "Split recovered exactly",
        "rejection_overall": "Power, over all runs",
    }
    return _by_source(results, titles, x, x_label)[0]


@styled
def heterogeneity(results: Results) -> Figure:
    titles = {
        "mean_accuracy": "Mean accuracy",
        "accurate": "Accuracy of 0.9 or more",
        "rejection_given_accurate": "Rejection, if that accurate",
    }
    figure, axes = _by_source(results, titles, "eta", "Heterogeneity \u03b7")
    axes[0].set_ylim(0.5, 1.015)
    return figure


@styled
def finite_sample(results: Results) -> Figure:
    figure, (level, power) = panels(2, 2, 2.8)
    tests = {
        "rejection_paper": ("Paper's test", PURPLE),
        "rejection_finite_sample": ("Finite-sample test", GREEN),
    }
    for (mean, metric, clustering), rows in results.summary.groupby(
        ["level", "metric", "clustering"]
    ):
        name, colour = tests[metric]
        _draw_rate(
            power if mean else level,
            rows,
            "n",
            colour,
            f"{name} ({clustering})",
            clustering == "ward",
        )
    level.axhline(ALPHA, color=GREY, lw=0.8)
    level.set(title="Level, on Gaussian rows", xlabel="Subjects", ylabel="Rejection rate")
    power.set(
        title="Power at means of \u00b110 (authors' scripts)", xlabel="Subjects", ylim=(-0.03, 1.03)
    )
    return _with_legend(figure, level)


@styled
def visits(results: Results) -> Figure:
    sources = results.levels("source")
    figure, axes = panels(len(sources), 2, 2.6, sharey=True)
    for (source, metric), rows in results.summary.groupby(["source", "metric"]):
        name, panel = metric.removeprefix("rejection_"), axes[sources.index(source)]
        _draw_rate(panel, rows, "visits", PURPLE if name == "ward" else GREEN, name, name == "ward")
        panel.axhline(ALPHA, color=GREY, lw=0.8)
        panel.set(title=f"{source_label(source)}: kernel and noise", xlabel="Visits per subject")
    axes[0].set(ylabel="False-positive rate", ylim=(0, None))
    return _with_legend(figure, axes[0])
