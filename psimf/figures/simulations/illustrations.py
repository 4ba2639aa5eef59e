"""Single data sets, which show how the method works."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.core.arrays import Ints
from psimf.core.formatting import format_p
from psimf.curves.trajectories import Trajectories
from psimf.figures.curves import draw_curves
from psimf.figures.results import draw_scatter, project
from psimf.figures.simulations.results import Results, source_label
from psimf.figures.style import cluster_colour, panels, styled
from psimf.selective.whitening import whiten
from psimf.simulation.design import (
    ALPHA,
    Model,
    Source,
    embedded,
    pvalue_of,
    subtype_means,
    subtype_of,
)
from psimf.simulation.studies.branches import split_branch


def draw_groups(axes: Axes, curves: Trajectories, labels: Ints) -> None:
    for label in np.unique(labels):
        draw_curves(axes, curves, np.flatnonzero(labels == label), cluster_colour(label), most=50)
    axes.set(xlabel="Time", xticks=[0, 0.5, 1])


@styled
def steps(source: Source, seed: int) -> Figure:
    """Figure 2 of the paper."""
    figure, axes = panels(6, 3, 2.2)
    for level, (raw, embedding, whitened) in ((0, axes[:3]), (5, axes[3:])):
        model = Model(source, 500, mean=subtype_means(level), has_noise=False)
        curves = model.draw(np.random.default_rng([seed, level]))
        coefficients = embedded(curves)
        p, labels = pvalue_of(coefficients, source.clustering)
        draw_groups(raw, curves, labels)
        raw.set(title=f"Means of \u00b1{level}" if level else "One population", ylabel="Value")
        draw_scatter(embedding, coefficients, labels)
        embedding.set(title="Embedded", xlabel="Coefficient 1", ylabel="Coefficient 2")
        draw_scatter(whitened, project(whiten(coefficients), labels == 1, labels == 2), labels)
        title = f"Whitened: p = {format_p(np.log10(p))}"
        whitened.set(title=title, xlabel="Along the split", ylabel="Across it")
    figure.supxlabel(
        f"Coloured by cluster. {source_label(source.name, source.clustering)}.", fontsize=8
    )
    return figure


@styled
def flattening(results: Results) -> Figure:
    figure, axes = panels(len(results.settings), 3, 2.3, sharex=True, sharey=True)
    for panel, setting in zip(axes, results.settings, strict=True):
        labels, first = setting.labels, subtype_of(setting.model.n) == 0
        white = whiten(embedded(results.example(setting), n_basis=2))
        draw_scatter(panel, white, 2 - first)
        design = f"n = {labels['n']:,}, means \u00b1{labels['level']}"
        panel.set(title=f"{source_label(labels['source'])}\n{design}")
    figure.supxlabel("Whitened coefficient 1, coloured by true group", fontsize=9)
    figure.supylabel("Whitened coefficient 2", fontsize=9)
    return figure


@styled
def three_clusters(results: Results) -> Figure:
    setting = results.where(scenario="three_cluster")[-1]
    went_on = results.values(setting, "stage2_attempted")
    progress = went_on + results.values(setting, "stage1_correct")
    progress += results.values(setting, "p_stage2") <= ALPHA
    curves = results.example(setting, int(progress.argmax()))
    coefficients, subtype = embedded(curves), subtype_of(len(curves))
    first_p, first = pvalue_of(coefficients, "ward")
    branch, second_p, second = split_branch(coefficients, first)
    within = np.zeros_like(first)
    within[branch] = second + 1
    stages = {
        "True subtypes": subtype + 1,
        f"Stage 1: p = {format_p(np.log10(first_p))}": 1 + branch,
        f"Stage 2: p = {format_p(np.log10(second_p))}": within,
        "Final clusters": np.maximum(within, 1) if second_p <= ALPHA else 1 + branch,
    }
    points = project(whiten(coefficients), subtype == 0, subtype > 0)
    points[:, 1] = project(whiten(coefficients), subtype == 1, subtype == 2)[:, 0]
    figure, axes = panels(8, 4, 2.0, sharey="row")
    for top, bottom, (title, labels) in zip(axes, axes[4:], stages.items(), strict=False):
        draw_scatter(top, points, labels)
        top.set(title=title, xlabel="A against the rest")
        draw_groups(bottom, curves, labels)
    axes[0].set_ylabel("B against C (whitened)")
    axes[4].set_ylabel("Value")
    figure.supxlabel(
        f"The replicate that went furthest. {source_label(setting.labels['source'], 'ward')}.",
        fontsize=8,
    )
    return figure
