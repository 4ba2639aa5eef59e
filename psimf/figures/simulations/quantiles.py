"""QQ plots of the studies with no subtypes, beside sample curves."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.figures.curves import draw_curves
from psimf.figures.pvalues import draw_qq
from psimf.figures.simulations.illustrations import draw_groups
from psimf.figures.simulations.results import SOURCE_COLOURS, Results, source_label
from psimf.figures.style import panels, styled
from psimf.simulation.design import Setting, embedded, pvalue_of


def _draw_quantiles(axes: Axes, results: Results, settings: list[Setting], outcome: str) -> None:
    for setting in settings:
        source, clustering = setting.labels["source"], setting.labels["clustering"]
        label = source_label(source, clustering)
        draw_qq(axes, results.values(setting, outcome), SOURCE_COLOURS[source], label)


def _draw_examples(axes: Axes, results: Results, settings: list[Setting]) -> None:
    for setting in settings:
        draw_curves(
            axes, results.example(setting), np.arange(3), SOURCE_COLOURS[setting.labels["source"]]
        )
    axes.set(xlabel="Time", xticks=[0, 0.5, 1])


def _finish(figure: Figure, legend_from: Axes) -> Figure:
    handles = legend_from.get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=2, markerscale=3)
    return figure


def _title(process: str) -> str:
    names = {
        "ornstein_uhlenbeck": "Ornstein-Uhlenbeck",
        "exponential_brownian_motion": "Exponential Brownian motion",
    }
    return names.get(process, process.replace("_", " ").capitalize())


@styled
def wald(results: Results) -> Figure:
    figure, (left, *others) = panels(3, 3, 2.5)
    shown = results.settings[-1]
    curves = results.example(shown)
    draw_groups(left, curves, pvalue_of(embedded(curves), "kmeans")[1])
    left.set(
        title=f"One population, by k-means\n({source_label(shown.labels['source'])})",
        ylabel="Value",
    )
    for axes, outcome in zip(others, ("wald", "selective"), strict=True):
        _draw_quantiles(axes, results, results.settings, f"p_{outcome}")
        axes.set(title=f"{outcome.capitalize()} test", xlabel="Uniform quantile", ylabel="p-value")
    return _finish(figure, others[0])


@styled
def by_process(results: Results, outcomes: Mapping[str, str]) -> Figure:
    processes = results.levels("process")
    figure, axes = panels(len(processes) * (1 + len(outcomes)), len(processes), 2.0)
    for column, process in enumerate(processes):
        top, *below = axes[column :: len(processes)]
        _draw_examples(top, results, results.where(process=process))
        top.set(title=_title(process), ylabel="" if column else "Sample curves")
        for panel, (outcome, name) in zip(below, outcomes.items(), strict=True):
            _draw_quantiles(panel, results, results.where(process=process), outcome)
            panel.set(xlabel="Uniform quantile", ylabel="" if column else f"{name}: p-value")
    return _finish(figure, axes[-1])


@styled
def visit_loss(results: Results) -> Figure:
    processes, losses = results.levels("process"), results.levels("loss")
    figure, axes = panels(len(losses) * (1 + len(processes)), len(losses), 1.7)
    for column, loss in enumerate(losses):
        top, *below = axes[column :: len(losses)]
        _draw_examples(top, results, results.where(process=processes[0], loss=loss))
        top.set(
            title=f"{loss:.0%} of visits lost",
            ylabel="" if column else f"{_title(processes[0])}:\nsample curves",
        )
        for panel, process in zip(below, processes, strict=True):
            _draw_quantiles(
                panel, results, results.where(process=process, loss=loss), "p_selective"
            )
            panel.set_ylabel("" if column else f"{_title(process)}:\np-value")
        below[-1].set_xlabel("Uniform quantile")
    return _finish(figure, axes[-1])
