"""The subjects between each two neighbouring classes."""

from matplotlib.figure import Figure

from psimf.core.binning import Histogram
from psimf.figures.style import literal, note, panels, styled
from psimf.figures.verdict import draw_windows
from psimf.verdict.judgement import Judgement

_TITLES = {
    "gap": "a gap",
    "overlap": "they overlap",
    "no_gap": "they join",
    "undecided": "undecided",
}
_MOST_PANELS, _LONGEST_NAME = 12, 14


@styled
def plot_judgement(judgement: Judgement) -> Figure:
    """Draw a panel for each judged pair; of many, those with the shallowest dips."""
    pairs = [pair for pair in judgement.pairs if pair.histogram and pair.windows]
    shallowest = sorted(pairs, key=lambda pair: pair.depth or 0)[:_MOST_PANELS]
    pairs = [pair for pair in pairs if pair in shallowest]
    count = max(len(pairs), 1)
    figure, axes = panels(count, 3, 2.1, width=min(7.2, 1.6 + 2.4 * count))
    if not pairs:
        note(axes[0], "Too few to judge")
    for panel, pair in zip(axes, pairs, strict=False):
        one, other = (name[:_LONGEST_NAME] for name in (pair.class_1, pair.class_2))
        draw_windows(panel, Histogram(*pair.histogram or ([], [])), pair.windows or [])
        panel.set_title(literal(f"{one} and {other}: {_TITLES[pair.finding]}"))
        panel.set(xlabel="Between the two (SD)", ylabel="Subjects per SD")
    return figure
