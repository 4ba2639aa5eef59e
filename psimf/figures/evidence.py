"""A run's figures of each verdict and each replication, from aggregates alone."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psimf.analysis.summaries.verdicts import (
    BinnedEvidence,
    Division,
    HospitalRow,
    Replication,
    VerdictResult,
)
from psimf.figures import style
from psimf.figures.style import literal, note, panels, styled
from psimf.figures.verdict import (
    NO_SUBTYPES,
    WITHHELD,
    draw_density,
    draw_mean_curves,
    draw_windows,
)

_CURVE_COLUMNS = ["subtype", "feature", "time", "mean", "lower", "upper"]


@styled
def verdict_chart(verdict: VerdictResult) -> Figure:
    """The held-out histogram, the density, and the mean curves of each feature."""
    name, evidence, features = verdict.combination, verdict.evidence, verdict.features
    if not evidence:
        return _empty(f"{name}: no verdict")
    figure, (left, middle, *rest) = panels(2 + len(features), 3, 2.1)
    _draw_evidence(left, middle, evidence)
    left.set_title(f"{name}: held out", fontweight="bold")
    middle.set_title("Density")
    for axes, feature in zip(rest, features, strict=True):
        _draw_curves(axes, verdict, feature, has_legend=axes is rest[0])
    rest[0].set_title("Mean curves")
    return figure


@styled
def replication_chart(found: Replication) -> Figure:
    """Mean curves side by side, above the evidence along the frozen direction."""
    name, frozen = found.combination, found.frozen
    if not found.first or not frozen or not frozen.evidence:
        return _empty(f"{name}: nothing to compare")
    features, hospitals = frozen.features, found.hospitals
    figure, axes = panels(3 * len(features) + 2 + bool(hospitals), 3, 2.1)
    titled = [
        (found.first, f"{name}: {found.first_data}"),
        (frozen, f"{found.second_data}, frozen labels"),
        (found.second, f"{found.second_data}, refitted"),
    ]
    for number, feature in enumerate(features):
        row = axes[3 * number : 3 * number + 3]
        for panel, (part, title) in zip(row, titled, strict=True):
            _draw_curves(panel, part, feature, has_legend=not number)
            panel.set_title("" if number else literal(title), fontsize=8)
        drawn = [panel.get_ylim() for panel in row if panel.lines]
        for panel in row if drawn else ():
            panel.set_ylim(min(low for low, _ in drawn), max(high for _, high in drawn))
    left, middle, *rest = axes[3 * len(features) :]
    _draw_evidence(left, middle, frozen.evidence)
    left.set_title("In the frozen windows", fontsize=8)
    middle.set_title("Density", fontsize=8)
    if hospitals:
        _draw_hospitals(rest[0], hospitals)
    return figure


def _empty(text: str) -> Figure:
    figure, (axes,) = panels(1, 1, 0.3)
    note(axes, text)
    return figure


def _draw_evidence(left: Axes, right: Axes, evidence: BinnedEvidence) -> None:
    draw_windows(left, evidence.histogram, evidence.windows)
    draw_density(right, evidence.density)


def _draw_curves(axes: Axes, verdict: Division, feature: str, has_legend: bool) -> None:
    curves = pd.DataFrame(verdict.curves, columns=_CURVE_COLUMNS)
    curves = curves[curves["feature"] == feature]
    if curves.empty:
        return note(axes, "Too few to show" if verdict.curves else WITHHELD)
    sizes = verdict.sizes
    names = {k: f"{k} ({size / sum(sizes):.0%})" for k, size in enumerate(sizes, start=1)}
    draw_mean_curves(axes, curves, names if len(sizes) > 1 else {1: NO_SUBTYPES})
    axes.set(xlabel=literal(verdict.time_label), ylabel=literal(feature))
    style.fit_y_axis(axes, 0.25 * has_legend)
    if has_legend:
        axes.legend(loc="upper left", ncols=2, borderaxespad=0, handlelength=1.3, columnspacing=0.8)


def _draw_hospitals(axes: Axes, hospitals: Sequence[HospitalRow]) -> None:
    """A masked share is the range that it lies in."""
    shown = [row for row in hospitals if row.mean_position is not None]
    is_divided = bool(shown) and shown[0].share_range is not None
    for row in shown:
        low, high = row.share_range or [row.mean_position or 0] * 2
        look = "o" if low == high else "-"
        axes.plot([row.n] * 2, [low, high], look, color=style.BLACK, ms=3, lw=1, alpha=0.6)
    if not shown:
        return note(axes, "Hospitals too\nsmall to show")
    axes.set(xlabel="Stays of the hospital", xlim=(0, None))
    axes.set_ylabel("Share in subtype 1" if is_divided else "Mean position (SD)")
    axes.set_ylim((0, 1.02) if is_divided else None)
    axes.set_title("By hospital", fontsize=8)
