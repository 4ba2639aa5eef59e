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
