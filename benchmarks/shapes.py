"""Draws the picture in docs/subtypes.md: python -m benchmarks.shapes docs/images/gaps.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

from psimf.figures.style import GREY, panels, styled
from psimf.figures.verdict import subtype_colour
from psimf.simulation.cohorts import COHORTS
from psimf.verdict.fitting import fit_verdict
from psimf.verdict.settings import VerdictSettings

_SHAPES = {
    "A continuum": "Uniform level",
    "A bent continuum": "Peak time, widely",
    "A gap": "Two groups, 6 SD",
    "A gap, bent groups": "Narrow or wide peak, at any time",
}


@styled
def draw() -> Figure:
    figure, axes = panels(3 * len(_SHAPES), len(_SHAPES), 1.6, width=8)
    for column, (title, name) in enumerate(_SHAPES.items()):
        curves, _ = COHORTS[name].draw(1000, np.random.default_rng(0))
        verdict = fit_verdict(curves, VerdictSettings())
        has_subtypes = len(verdict.model.groups) > 1
        colours = [subtype_colour(label) if has_subtypes else GREY for label in verdict.labels]
        top, middle, bottom = axes[column :: len(_SHAPES)]
        for subject in range(14):
            own = curves.subject_of_value == subject
            top.plot(curves.times[own], curves.values[own], color=colours[subject], lw=0.7)
        middle.scatter(verdict.scores[:, 0], verdict.scores[:, 1], c=colours, s=2, lw=0)
        bottom.hist(verdict.scores[:, 0], 30, color=GREY)
        top.set(title=title, xlabel="Time", ylabel="Value" * (not column))
        middle.set(xlabel="First score", ylabel="Second score" * (not column))
        bottom.set(xlabel="First score", ylabel="Patients" * (not column))
    return figure


if __name__ == "__main__":
    draw().savefig(sys.argv[1], dpi=120)
