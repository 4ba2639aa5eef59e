"""Fitted classes, beside what the same model finds where there are no subtypes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.analysis.summaries.classes import FitRow, FittedClasses
from psimf.figures import style
from psimf.figures.style import literal, note, panels, styled
from psimf.figures.verdict import WITHHELD, draw_mean_curves


@styled
def plot_fitted_classes(fit: FittedClasses) -> Figure:
    """Draw the mean curves of each feature, and the BIC if several numbers were tried."""
    curves = pd.DataFrame(
        fit.curves, columns=["subtype", "feature", "time", "mean", "lower", "upper"]
    )
    names = {k: f"Class {k} (n = {size})" for k, size in enumerate(fit.sizes, 1)}
    count = len(fit.features) + (len(fit.comparison) > 1)
    figure, grid = panels(count, 3, 2.6, min(style.PAGE_WIDTH, 2.4 + 2.4 * count))
    for panel, feature in zip(grid, fit.features, strict=False):
        draw_mean_curves(panel, curves[curves["feature"] == feature], names)
        panel.set(xlabel=literal(fit.time_label), ylabel=literal(feature))
        if not panel.lines:
            note(panel, "Too few to show" if fit.curves else WITHHELD)
    if lines := {line.get_label(): line for panel in grid for line in panel.lines}:
        figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=3)
    if len(fit.comparison) > 1:
        _draw_bic(grid[-1], fit.comparison)
    return figure


def _draw_bic(panel: Axes, rows: list[FitRow]) -> None:
    counts = [row.n_classes for row in rows]
    own, twin = np.array([(row.bic, row.twin_bic) for row in rows], float).T
    panel.plot(counts, own - own[0], "o-", color=style.BLACK, ms=4, label="This cohort")
    panel.plot(counts, twin - twin[0], "s--", color=style.GREY, ms=4, label="Twin, no subtypes")
    panel.set(xticks=counts, xlabel="Classes", ylabel="BIC, less that of one class")
    panel.legend()
