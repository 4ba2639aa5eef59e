"""Naming an axis after the plain summary of the fitted curves that its score follows best."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from psimf.core.arrays import Floats
from psimf.core.formatting import listed
from psimf.verdict.continuum import LEAST_CORRELATION

# Each summary's name, and its low and high end. The plainest come first.
_WORDS = {
    "level": ("the level of {}", "low", "high"),
    "change": ("the change in {} from first to last", "more downward", "more upward"),
    "peak_time": ("how early {} peak", "early peak", "late peak"),
    "trough_time": ("how early {} reach their lowest", "early low", "late low"),
    "first": ("where {} start", "low start", "high start"),
    "last": ("where {} end", "low end", "high end"),
    "peak": ("how high {} peak", "low peak", "high peak"),
    "bend": ("how {} midway compare with both ends", "lower midway", "higher midway"),
}
# A change is named more plainly by whether the values fall, stay or rise at the axis's two ends.
_CHANGES: dict[tuple[int, ...], tuple[str, str, str]] = {
    (-1, -1): ("how fast {} fall", "fast fall", "slow fall"),
    (-1, 0): ("how fast {} fall", "fast fall", "little change"),
    (-1, 1): ("whether {} rise or fall", "falling", "rising"),
    (0, 1): ("how fast {} rise", "little change", "fast rise"),
    (1, 1): ("how fast {} rise", "slow rise", "fast rise"),
}
# A summary must beat a plainer one by the first. Under the second share of the other end's move is
# little change. A feature is named if it has the third share of the leading one's correlation.
_TIE, _SLIGHT, _NAMED = 0.02, 0.25, 0.6


class Name(NamedTuple):
    shape: str
    name: str
    ends: tuple[str, str]
    correlation: float | None = None


def names_for(
    scores: Floats, fitted: Mapping[str, Floats], drawn: Mapping[str, Floats]
) -> list[Name]:
    """List the names that fit, from the best.

    `fitted` has each feature's curves by subject, and `drawn` those at the axis's two ends.
    """
    ranks, found = _standard_ranks(scores), []
    summaries = {feature: dict(_summaries(curves)) for feature, curves in fitted.items()}
    for shape, words in _WORDS.items():
        own = {f: _standard_ranks(each[shape]) for f, each in summaries.items() if shape in each}
        rho = {feature: float(np.mean(values * ranks)) for feature, values in own.items()}
        if not (first := max(rho, key=lambda feature: abs(rho[feature]), default=None)):
            continue
        order = -1 if rho[first] < 0 else 1
        alike = [f for f in rho if order * rho[f] >= _NAMED * abs(rho[first])]
        opposed = [f for f in rho if order * rho[f] < -_NAMED * abs(rho[first])]
        summary = np.sum([np.sign(rho[f]) * own[f] for f in alike + opposed], axis=0)
        if (correlation := float(np.mean(_standard_ranks(summary) * ranks))) < LEAST_CORRELATION:
            continue
        if shape == "change" and len(alike + opposed) == 1:
            moves = _moves(order * scores, summaries[first][shape], drawn[first][::order])
            words = _CHANGES.get(moves, words)
        name, (low, high) = words[0].format("their values"), words[1:][::order]
        if len(fitted) > 1:
            which = listed(alike) + f" against {listed(opposed)}" * bool(opposed)
            name = words[0].format(which if shape == "level" else f"their values of {which}")
            low += f" in {first}"
        name = name.replace("the level of their values", "level")
        found.append(Name(shape, name, (low, high), round(correlation, 2)))
    return sorted(found, key=lambda own: _TIE * found.index(own) - (own.correlation or 0))


def _summaries(curves: Floats) -> Iterator[tuple[str, Floats]]:
    first, last = curves[:, 0], curves[:, -1]
    yield from {"level": curves.mean(axis=1), "change": last - first}.items()
    yield from {"first": first, "last": last, "peak": curves.max(axis=1)}.items()
    yield "bend", curves[:, curves.shape[1] // 2] - (first + last) / 2
    for shape, places in (("peak_time", curves.argmax(1)), ("trough_time", curves.argmin(1))):
        if np.mean((places > 0) & (places < curves.shape[1] - 1)) > 2 / 3:  # an end is no peak
            yield shape, places.astype(float)


def _moves(scores: Floats, changes: Floats, drawn: Floats) -> tuple[int, ...]:
    """Give each end's direction, if its drawn curve and its outer fifth of the subjects agree."""
    low, high = np.quantile(scores, [0.2, 0.8])
    usual = [np.median(changes[scores <= low]), np.median(changes[scores >= high])]
    moves = np.array([usual, drawn[:, -1] - drawn[:, 0]])
    signs = np.sign(moves) * (np.abs(moves) > _SLIGHT * np.abs(moves).max(axis=1, keepdims=True))
    return tuple(map(int, signs[0])) if (signs[0] == signs[1]).all() else ()


def _standard_ranks(values: Floats) -> Floats:
    ranks = rankdata(np.round(values, 9))
    return (ranks - ranks.mean()) / (ranks.std() or 1)
