"""The mean curves of a latent class model."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from psimf.classes.model import ClassModel
from psimf.figures.style import literal, note, panels, styled
from psimf.figures.verdict import draw_mean_curves


@styled
def plot_class_curves(model: ClassModel) -> Figure:
    """Draw a panel for each feature, with each class's size in the legend."""
    columns = ["subtype", "feature", "time", "mean", "lower", "upper"]
    curves, count = pd.DataFrame(model.curve_points, columns=columns), len(model.features)
    names = {k: f"Class {k} (n = {size})" for k, size in enumerate(model.chosen.sizes, 1)}
    figure, axes = panels(count, 3, 2.6, width=min(7.2, 2.4 + 2.4 * count))
    lines: dict[object, Line2D] = {}
    for panel, feature in zip(axes, model.features, strict=True):
        draw_mean_curves(panel, curves[curves["feature"] == feature], names)
        panel.set(xlabel=literal(model.time_label), ylabel=literal(feature))
        lines |= {line.get_label(): line for line in panel.lines}
        if not panel.lines:
            note(panel, "Too few to show")
    shown = [lines[name] for name in names.values() if name in lines]
    if shown:
        figure.legend(handles=shown, loc="outside upper center", ncols=3)
    return figure
