"""A figure for each simulation study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.core.arrays import Floats, Ints
from psimf.core.formatting import format_p
from psimf.curves.trajectories import Trajectories
from psimf.figures.paper_test import draw_curves, draw_qq, draw_scatter, project
from psimf.figures.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILION,
    cluster_colour,
    panels,
    styled,
)
from psimf.selective.embedding import whiten
from psimf.simulation.design import (
    ALPHA,
    Model,
    PaperVersion,
    Setting,
    embedded,
    pvalue_of,
    subtype_means,
    subtype_of,
)
from psimf.simulation.runner import generator
from psimf.simulation.studies import split_branch

SOURCE_COLOURS = {"text": VERMILION, "scripts": BLUE}
_METHODS = {
    "bic_over_1": ("BIC", ORANGE, "s"),
    "rejection_dip": ("Dip test", GREEN, "^"),
    "rejection_paper": ("Paper's test", PURPLE, "D"),
    "subtypes": ("Our verdict", BLUE, "o"),
}


@dataclass(frozen=True, eq=False)
class StudyRun:
    study: str
    seed: int
    settings: list[Setting]
    records: pd.DataFrame
    summary: pd.DataFrame

    def where(self, **labels: Any) -> list[Setting]:
        return [setting for setting in self.settings if labels.items() <= setting.labels.items()]

    def levels(self, label: str) -> list[Any]:
        return list(dict.fromkeys(setting.labels[label] for setting in self.settings))

    def values(self, setting: Setting, outcome: str) -> Floats:
        chosen = (self.records["setting"] == setting.name) & (self.records["outcome"] == outcome)
        return self.records[chosen].sort_values("replicate")["value"].to_numpy()

    def example(self, setting: Setting, replicate: int = 0) -> Trajectories:
        return setting.model.draw(generator(self.seed, self.study, setting, replicate))


def source_label(source: str, clustering: str | None = None) -> str:
    whose = "Paper's text" if source == "text" else "Authors' scripts"
    return f"{whose} ({clustering})" if clustering else whose


def _draw_quantiles(axes: Axes, results: StudyRun, settings: list[Setting], outcome: str) -> None:
    for setting in settings:
        source, clustering = setting.labels["source"], setting.labels["clustering"]
        label = source_label(source, clustering)
        draw_qq(axes, results.values(setting, outcome), SOURCE_COLOURS[source], label)


def _draw_examples(axes: Axes, results: StudyRun, settings: list[Setting]) -> None:
    for setting in settings:
        draw_curves(
            axes, results.example(setting), np.arange(3), SOURCE_COLOURS[setting.labels["source"]]
        )
    axes.set(xlabel="Time", xticks=[0, 0.5, 1])


def _title(process: str) -> str:
    names = {
        "ornstein_uhlenbeck": "Ornstein-Uhlenbeck",
        "exponential_brownian_motion": "Exponential Brownian motion",
    }
    return names.get(process, process.replace("_", " ").capitalize())


@styled
def wald(results: StudyRun) -> Figure:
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
    return _with_legend(figure, others[0])


@styled
def by_process(results: StudyRun, outcomes: Mapping[str, str]) -> Figure:
    processes = results.levels("process")
    figure, axes = panels(len(processes) * (1 + len(outcomes)), len(processes), 2.0)
    for column, process in enumerate(processes):
        top, *below = axes[column :: len(processes)]
        _draw_examples(top, results, results.where(process=process))
        top.set(title=_title(process), ylabel="" if column else "Sample curves")
        for panel, (outcome, name) in zip(below, outcomes.items(), strict=True):
            _draw_quantiles(panel, results, results.where(process=process), outcome)
            panel.set(xlabel="Uniform quantile", ylabel="" if column else f"{name}: p-value")
    return _with_legend(figure, axes[-1])


@styled
def visit_loss(results: StudyRun) -> Figure:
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
    return _with_legend(figure, axes[-1])


def _draw_rate(
    axes: Axes, rows: pd.DataFrame, x: str, colour: str, label: str, dashed: bool = False
) -> None:
    errors = [rows["ours"] - rows["lower"], rows["upper"] - rows["ours"]]
    form = "s--" if dashed else "o-"
    axes.errorbar(
        rows[x], rows["ours"], errors, fmt=form, color=colour, label=label, ms=3, lw=1, capsize=2
    )


def _by_source(
    results: StudyRun, titles: dict[str, str], x: str, x_label: str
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
    scale = 3 if len(axes.lines) and not axes.containers else 1  # the dots of a QQ plot are tiny
    columns = 3 if len(labels) == 3 else 2
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, markerscale=scale)
    return figure


@styled
def power(results: StudyRun, x: str, x_label: str) -> Figure:
    titles = {
        "rejection_given_recovery": "Power, given recovery",
        "recovery": "Split recovered exactly",
        "rejection_overall": "Power, over all runs",
    }
    return _by_source(results, titles, x, x_label)[0]


@styled
def heterogeneity(results: StudyRun) -> Figure:
    titles = {
        "mean_accuracy": "Mean accuracy",
        "accurate": "Accuracy of 0.9 or more",
        "rejection_given_accurate": "Rejection, if that accurate",
    }
    figure, axes = _by_source(results, titles, "eta", "Heterogeneity \u03b7")
    axes[0].set_ylim(0.5, 1.015)
    return figure


@styled
def finite_sample(results: StudyRun) -> Figure:
    figure, (level, power) = panels(2, 2, 2.8)
    tests = {
        "rejection_paper": ("Paper's test", PURPLE),
        "rejection_finite_sample": ("Finite-sample test", GREEN),
    }
    cells = results.summary.groupby(["level", "metric", "clustering"])
    for (mean, metric, clustering), rows in cells:
        (name, colour), panel = tests[metric], power if mean else level
        _draw_rate(panel, rows, "n", colour, f"{name} ({clustering})", clustering == "ward")
    level.axhline(ALPHA, color=GREY, lw=0.8)
    level.set(title="Level, on Gaussian rows", xlabel="Subjects", ylabel="Rejection rate")
    power.set(
        title="Power at means of \u00b110 (authors' scripts)", xlabel="Subjects", ylim=(-0.03, 1.03)
    )
    return _with_legend(figure, level)


@styled
def visits(results: StudyRun) -> Figure:
    sources = results.levels("source")
    figure, axes = panels(len(sources), 2, 2.6, sharey=True)
    for (source, metric), rows in results.summary.groupby(["source", "metric"]):
        name, panel = metric.removeprefix("rejection_"), axes[sources.index(source)]
        _draw_rate(panel, rows, "visits", PURPLE if name == "ward" else GREEN, name, name == "ward")
        panel.axhline(ALPHA, color=GREY, lw=0.8)
        panel.set(title=f"{source_label(source)}: kernel and noise", xlabel="Visits per subject")
    axes[0].set(ylabel="False-positive rate", ylim=(0, None))
    return _with_legend(figure, axes[0])


@styled
def claims(results: StudyRun) -> Figure:
    cohorts, table = results.levels("cohort"), results.summary
    # The random paths and the named kinds have their own smallest sizes.
    table = table.assign(size=table.groupby("cohort")["n"].rank(method="dense"))
    sizes = table.groupby("size")["n"].unique()
    figure, axes = panels(len(sizes), 3, 0.6 + 0.19 * len(cohorts), sharey=True)
    rates = table.set_index(["size", "metric", "cohort"])["ours"].sort_index()
    without = table.query("true_subtypes == 1")["cohort"].nunique()
    for panel, (number, counts) in zip(axes, sizes.items(), strict=True):
        for place, (metric, (name, colour, marker)) in enumerate(_METHODS.items()):
            rows = np.arange(len(cohorts)) + 0.12 * (place - 1.5)
            face, size = (colour, 4.5) if metric == "subtypes" else ("none", 3)
            own = rates[number, metric].reindex(cohorts)
            panel.plot(own, rows, marker, color=colour, mfc=face, ms=size, mew=0.8, label=name)
        panel.vlines(ALPHA, -1, without - 0.5, GREY, "--", lw=0.8, zorder=0)
        panel.axhline(without - 0.5, color=BLACK, lw=0.8)
        panel.set_title(" or ".join(f"{n:,}" for n in sorted(counts)) + " subjects")
        panel.set(xlim=(-0.05, 1.05), ylim=(len(cohorts) - 0.4, -0.6))
        panel.set_yticks(range(len(cohorts)), cohorts)
        panel.grid(axis="y", color="#EEEEEE")
    axes[len(axes) // 2].set_xlabel("Share of cohorts with subtypes claimed (false above the line)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def draw_groups(axes: Axes, curves: Trajectories, labels: Ints) -> None:
    for label in np.unique(labels):
        draw_curves(axes, curves, np.flatnonzero(labels == label), cluster_colour(label), most=50)
    axes.set(xlabel="Time", xticks=[0, 0.5, 1])


@styled
def steps(source: PaperVersion, seed: int) -> Figure:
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
def flattening(results: StudyRun) -> Figure:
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
def three_clusters(results: StudyRun) -> Figure:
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


_LARGE_SAMPLES = {"p_all": "All subjects", "p_subset": "A random 100"}

FIGURES: dict[str, Callable[[StudyRun], Figure]] = {
    "wald": wald,
    "flattening": flattening,
    "type_one_error": partial(by_process, outcomes=_LARGE_SAMPLES),
    "power_by_size": partial(power, x="n", x_label="Subjects"),
    "power_by_difference": partial(power, x="level", x_label="Group means, + and \u2212"),
    "misspecification": partial(by_process, outcomes=_LARGE_SAMPLES),
    "visit_loss": visit_loss,
    "heterogeneity": heterogeneity,
    "three_clusters": three_clusters,
    "finite_sample": finite_sample,
    "visits": visits,
    "subtypes": claims,
}
