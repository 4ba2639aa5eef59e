"""The figures of the sections on the continuum, the classes and prediction."""

from collections.abc import Iterator, Mapping, Sequence

from matplotlib.figure import Figure

from psimf.analysis.summaries.classes import ClassesResult
from psimf.analysis.summaries.prediction import Prognosis
from psimf.figures.classes import plot_fitted_classes
from psimf.figures.continuum import plot_axes, plot_risks
from psimf.figures.judgement import plot_judgement
from psimf.report.descriptions import numbered
from psimf.verdict.continuum import Continuum


def description_figures(
    continua: Mapping[str, Continuum], judged: Sequence[ClassesResult], found: Sequence[Prognosis]
) -> Iterator[tuple[str, Figure]]:
    """Draw each figure that has something to show, under the key that the page looks for."""
    for name, continuum in continua.items():
        if continuum.axes:
            yield f"axes/{name}", plot_axes(continuum)
    for key, classes in numbered(judged):
        if classes.judgement and classes.neighbours:
            yield f"classes/{key}", plot_judgement(classes.judgement)
        if classes.fit:
            yield f"fitted/{key}", plot_fitted_classes(classes.fit)
    for key, prognosis in numbered(found):
        if any(prognosis.axes) and prognosis.combination in continua:
            yield f"risks/{key}", plot_risks(prognosis, continua[prognosis.combination])
