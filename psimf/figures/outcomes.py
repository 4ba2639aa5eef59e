"""Outcomes by group and along the scores, how early classes can be told, and their validation."""

from collections.abc import Callable, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from psimf.core.formatting import quoted_p
from psimf.figures import style
from psimf.figures.style import MARKERS, cluster_colour, literal, panels, styled
from psimf.figures.verdict import subtype_colour, with_breaks
from psimf.study.labels import GROUPINGS
from psimf.study.results import Row, SurvivalPoint

_BELOW: Any = dict(textcoords="offset points", annotation_clip=False, ha="center", size=8)


@styled
def incidence_chart(
    points: Sequence[SurvivalPoint], time_label: str, has_steps: bool = False
) -> Figure:
    """A panel for each divided grouping, with its numbers at risk."""
    curves = pd.DataFrame(points, columns=list(SurvivalPoint.__annotations__))
    by_grouping = curves.groupby(["combination", "grouping"], sort=False)
    if not (parts := [part for _, part in by_grouping if part["group"].nunique() > 1]):
        return style.empty_figure("No survival curves: the notes beside the outcomes say why")
    most = max(part["group"].nunique() for part in parts)
    figure, axes = panels(len(parts), 2, 2.1 + 0.15 * most, sharey=True)
    step: Any = "post" if has_steps else None
    joins = "steps-post" if has_steps else "default"
    for panel, part in zip(axes, parts, strict=True):
        (name, kind, *_, log10_p), days = part.iloc[0], np.unique(part["day"])
        ticks = [days[0]]
        evenly = days[np.isclose(days[:, None], np.linspace(days[0], days[-1], 5)).any(axis=1)]
        for day in [*evenly, *days[::-1]]:
            ticks += [day] * all(abs(day - other) > np.ptp(days) / 4.5 for other in ticks)
        for number, (group, own) in enumerate(part.groupby("group", sort=False), 1):
            number = int(str(group)) if kind == "fitted" else number  # as in the classes' curves
            colour = (cluster_colour if kind == "clusters" else subtype_colour)(number)
            day, risk, lower, upper = own[["day", "risk", "lower", "upper"]].to_numpy(float).T
            panel.fill_between(day, lower, upper, step=step, color=colour, alpha=0.15, linewidth=0)
            line, label = MARKERS[number % 5 - 1] * (not step) + "-", literal(str(group)[:14])
            panel.plot(day, risk, line, ds=joins, color=colour, ms=3, lw=1, label=label)
            for time, count in own.set_index("day")["at_risk"].filter(ticks).items():
                text, offset = str(count).replace(" to ", "\u2013"), (0, -19 - 10 * number)
                panel.annotate(text, (time, 0), offset, color=colour, **_BELOW)
        title = f"{name}, " * (curves["combination"].nunique() > 1) + GROUPINGS[kind].title
        title += f"\nLog-rank {quoted_p(10**log10_p)}" if pd.notna(log10_p) else ""
        panel.set_title(literal(title[0].upper() + title[1:]))
        panel.set_xticks(sorted(ticks), [f"{day:.4g}" for day in sorted(ticks)])
        panel.yaxis.set_major_formatter(PercentFormatter(1, 0))
        panel.legend(loc="upper left", ncols=1 + (most > 4), borderaxespad=0.1, columnspacing=1)
    axes[0].set_ylim(0, min(1.02, 1.25 * axes[0].get_ylim()[1]))
    figure.supxlabel(f"{literal(time_label)}, with the numbers at risk below")
    figure.supylabel("Cumulative incidence")
    return figure


def _as_ratios(axis: Axis, limits: tuple[float, float]) -> None:
    span = limits[1] / limits[0]
    steps = (1,) if span > 300 else (1, 2, 5) if span > 6 else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


@styled
def spline_chart(rows: Sequence[Row], names: Sequence[str]) -> Figure:
    """`names` are those of the axes."""
    parts = list(pd.DataFrame(rows).groupby("grouping"))
    figure, axes = panels(len(parts), 3, 2.0, sharey=True)
    for panel, (kind, own) in zip(axes, parts, strict=True):
        score, number = own["score_in_sd"], int(str(kind)[-1])
        panel.fill_between(score, own["lower"], own["upper"], color=style.BLUE, alpha=0.2, lw=0)
        panel.plot(score, own["ratio"], color=style.BLUE)
        panel.axhline(1, color=style.GREY, lw=0.8)
        panel.set(yscale="log", xlabel=f"Score {number} (SD)")
        panel.set_title(literal(fill(names[number - 1], 28)))
    _as_ratios(axes[0].yaxis, axes[0].get_ylim())
    axes[0].set_ylabel(f"{rows[0]['measure'].capitalize()} against the median")
    return figure


@styled
def forest_chart(rows: Sequence[Row], label: Callable[[Row], str]) -> Figure:
    table, kind = pd.DataFrame(rows), ["subgroup", "grouping", "compares"]
    places = np.arange(len(rows)) + 0.6 * table.groupby(kind, sort=False).ngroup()
    colours = np.where(table["compares"] == "groups", style.BLUE, style.VERMILION).tolist()
    figure, (axes,) = panels(1, 1, 0.3 + 0.18 * len(rows))
    axes.hlines(places, table["lower"], table["upper"], colours, lw=1)
    axes.scatter(table["ratio"], places, 12, colours, marker="s")
    axes.axvline(1, color=style.GREY, lw=0.8)
    axes.set_yticks(places, [literal(label(row)[:60]) for row in rows])
    axes.set(xscale="log", ylim=(places.max() + 1, -1))
    axes.set_xlabel(f"{rows[0]['measure'].capitalize()}, with 95% CI")
    _as_ratios(axes.xaxis, axes.get_xlim())
    return figure


@styled
def early_chart(rows: Sequence[Row], time_label: str) -> Figure:
    table, has_groups = pd.DataFrame(rows), any("agreement" in row for row in rows)
    figure, axes = panels(1 + has_groups, 2, 2.0)
    measures = {
        "agreement": ", of those measured",
        "agreement_of_all": ", of all",
        "correlation": "",
    }
    for number, (kind, own) in enumerate(table.groupby("grouping", sort=False), 1):
        name, colour = GROUPINGS[str(kind)].singular.strip(",").capitalize(), subtype_colour(number)
        for key in (key for key in measures if key in own and own[key].notna().any()):
            panel, line = axes[-(key == "correlation")], "s--" if key.endswith("all") else "o-"
            panel.plot(own["time"], own[key], line, color=colour, ms=3, label=name + measures[key])
            panel.legend(loc="lower right")
    titles = ["Share with the final group"] * has_groups + ["Correlation with the final score"]
    for panel, title in zip(axes, titles, strict=True):
        panel.set(xlabel=literal(time_label), title=title, ylim=(min(0, panel.get_ylim()[0]), 1.03))
    return figure


def _draw_classes(panel: Axes, curves: pd.DataFrame, dashes: str, label: str) -> None:
    for number, own in curves.groupby("class"):
        time, mean, lower, upper = with_breaks(own[["time", "mean", "lower", "upper"]]).T
        colour = subtype_colour(int(str(number)))
        panel.fill_between(time, lower, upper, color=colour, alpha=0.12, lw=0)
        panel.plot(time, mean, dashes, color=colour, label=label.format(number))


@styled
def validation_chart(rows: Sequence[Row], time_label: str) -> Figure:
    parts = list(pd.DataFrame(rows).groupby("feature", sort=False))
    figure, axes = panels(len(parts), 3, 2.6)
    for panel, (feature, own) in zip(axes, parts, strict=True):
        _draw_classes(panel, own[own["cohort"] == "first"], "-", "Class {}, frozen")
        _draw_classes(panel, own[own["cohort"] == "refitted"], "--", "Class {}, refitted")
        panel.set(xlabel=literal(time_label), ylabel=literal(str(feature)))
    figure.legend(handles=axes[0].lines, loc="outside right center")
    return figure


@styled
def other_classes_chart(rows: Sequence[Row], time_label: str) -> Figure:
    """The curves of the models with other numbers of classes."""
    parts = list(pd.DataFrame(rows).groupby(["feature", "n_classes"]))
    figure, axes = panels(len(parts), 3, 1.7)
    for panel, ((feature, count), own) in zip(axes, parts, strict=True):
        _draw_classes(panel, own, "-", "")
        panel.set(title=f"{count} class{'es' * (count != 1)}", ylabel=literal(str(feature)))
    figure.supxlabel(literal(time_label))
    return figure
