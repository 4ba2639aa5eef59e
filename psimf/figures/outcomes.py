"""Deaths after the curves end."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from psimf.analysis.summaries.outcomes import SurvivalPoint
from psimf.figures.style import MARKERS, cluster_colour, literal, note, panels, styled
from psimf.figures.verdict import subtype_colour


@styled
def survival_chart(points: Sequence[SurvivalPoint], time_label: str) -> Figure:
    """A panel for each divided grouping that has Kaplan-Meier readings."""
    curves = pd.DataFrame(points, columns=list(SurvivalPoint.__annotations__))
    parts = [
        (names, part)
        for names, part in curves.groupby(["combination", "grouping"], sort=False)
        if part["group"].nunique() > 1
    ]
    figure, axes = panels(max(len(parts), 1), 3, 1.9 if parts else 0.4, sharey=True)
    if not parts:
        note(axes[0], "No survival curves: the notes beside the outcomes say why")
        return figure
    for panel, ((combination, kind), part) in zip(axes, parts, strict=True):
        for number, group in enumerate(part["group"].unique(), 1):
            own = part.loc[part["group"] == group, ["day", "risk", "lower", "upper"]]
            day, risk, lower, upper = own.to_numpy(float).T
            colour = (cluster_colour if kind == "clusters" else subtype_colour)(number)
            panel.fill_between(day, 1 - upper, 1 - lower, color=colour, alpha=0.15, linewidth=0)
            marker = MARKERS[number % len(MARKERS) - 1]
            label = literal(str(group))
            panel.plot(day, 1 - risk, color=colour, marker=marker, ms=3, lw=1, label=label)
        panel.set_title(f"{combination}, {kind}", fontweight="bold")
        panel.set(xlim=(0, None), ylim=(0, 1.02))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.legend(loc="lower left", ncols=3, borderaxespad=0.1, columnspacing=1)
    figure.supxlabel(time_label, fontsize=9)
    figure.supylabel("Still alive", fontsize=9)
    return figure
