"""How often each method claims subtypes, in every cohort."""

import numpy as np
from matplotlib.figure import Figure

from psimf.figures.simulations.results import Results
from psimf.figures.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, panels, styled
from psimf.simulation.design import ALPHA

_METHODS = {
    "bic_over_1": ("BIC", ORANGE, "s"),
    "rejection_dip": ("Dip test", GREEN, "^"),
    "rejection_paper": ("Paper's test", PURPLE, "D"),
    "subtypes": ("Our verdict", BLUE, "o"),
}


@styled
def claims(results: Results) -> Figure:
    cohorts, sizes = results.levels("cohort"), results.levels("n")
    figure, axes = panels(len(sizes), 3, 0.6 + 0.19 * len(cohorts), sharey=True)
    rates = results.summary.set_index(["n", "metric", "cohort"])["ours"].sort_index()
    without = len(results.where(true_subtypes=1, n=sizes[0]))
    for panel, n in zip(axes, sizes, strict=True):
        for place, (metric, (name, colour, marker)) in enumerate(_METHODS.items()):
            rows = np.arange(len(cohorts)) + 0.12 * (place - 1.5)
            face, size = (colour, 4.5) if metric == "subtypes" else ("none", 3)
            own = rates[n, metric][cohorts]
            panel.plot(own, rows, marker, color=colour, mfc=face, ms=size, mew=0.8, label=name)
        panel.vlines(ALPHA, -1, without - 0.5, GREY, "--", lw=0.8, zorder=0)
        panel.axhline(without - 0.5, color=BLACK, lw=0.8)
        panel.set(title=f"{n:,} subjects", xlim=(-0.05, 1.05), ylim=(len(cohorts) - 0.4, -0.6))
        panel.set_yticks(range(len(cohorts)), cohorts)
        panel.grid(axis="y", color="#EEEEEE")
    axes[len(axes) // 2].set_xlabel("Share of cohorts with subtypes claimed (false above the line)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
