"""The look that all figures share, and how they are saved."""

import io
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.core.files import PathLike, atomic

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#222222", "#8C8C8C"
MARKERS = "os^Dv"
PAGE_WIDTH = 7.2  # inches: two columns of a journal

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.labelsize": 9,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def styled(draw: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Apply the style for one call, leaving the user's own Matplotlib settings alone."""

    @wraps(draw)
    def draw_in_style(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Returned:
        with matplotlib.rc_context(_STYLE):
            return draw(*arguments, **options)

    return draw_in_style


def panels(
    count: int, columns: int, height: float, width: float = PAGE_WIDTH, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A grid of `count` axes, in rows of the given height."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure((width, height * rows + 0.5), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def fit_y_axis(axes: Axes, room: float = 0) -> None:
    """Start at 0 unless that flattens the curves, as of a temperature. `room` is for a legend."""
    low, high = axes.get_ylim()
    if axes.dataLim.y0 >= 0 and low < 0.7 * high:
        low = 0
    axes.set_ylim(low, high + room * (high - low))


def cluster_colour(label: int) -> str:
    """The first two differ from the first strata's colours."""
    return (BLACK, PURPLE, SKY, BLUE, VERMILION, GREEN, ORANGE)[(label - 1) % 7] if label else GREY


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics."""
    return text.replace("$", r"\$")


def note(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.5, text, ha="center", va="center", color="#555555", transform=axes.transAxes)
    axes.set_axis_off()


def empty_figure(text: str) -> Figure:
    figure, (axes,) = panels(1, 1, 0.3)
    note(axes, text)
    return figure


@styled
def save(figure: Figure, paths: Iterable[PathLike], stamp: str = "") -> None:
    """Write one file per path, with no date inside. `stamp` heads the figure."""
    if stamp:  # not bold: each font that a PDF embeds costs a fifth of the figure's time
        figure.suptitle(stamp, color="#A33000", fontsize=10)
    for path in paths:
        metadata = {"CreationDate": None} if Path(path).suffix == ".pdf" else None
        with atomic(path) as partial:
            figure.savefig(partial, dpi=300, metadata=metadata)
        figure.set_layout_engine("none")  # laying out again costs as much as drawing


@styled
def as_png(figure: Figure) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=300)
    return buffer.getvalue()
