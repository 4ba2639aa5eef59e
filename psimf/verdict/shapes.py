"""Plain words for what an axis does to the curves."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psimf.core.arrays import Floats
from psimf.verdict.words import listed

_NAMES = {
    "level": "level",
    "peak_time": "how early {values} peak",
    "trough_time": "how early {values} reach their lowest",
    "fall": "how fast {values} fall",
    "rise": "how fast {values} rise",
    "rise_or_fall": "whether {values} rise or fall",
    "trend": "the trend of {values}",
    "bend": "how {values} midway compare with those before and after",
    "other": "the finer shape of {values} over time",
}
_ENDS = {
    "level": ("low", "high"),
    "peak_time": ("early peak", "late peak"),
    "trough_time": ("early low", "late low"),
    "fall": ("fast fall", "little or no fall"),
    "rise": ("little or no rise", "fast rise"),
    "rise_or_fall": ("falling", "rising"),
    "trend": ("more downward", "more upward"),
    "bend": ("lower midway", "higher midway"),
    "other": ("low score", "high score"),
}
# The share of an effect's mean square that a constant must explain, and of its path that must
# lead one way, or one way and back.
_FLAT, _STEADY = 0.75, 0.75
# A curve that moves by less than this share of the other's move hardly moves.
_SLIGHT = 0.25
# A feature is named if its effect's mean square is this share of the leading feature's.
_NAMED = 1 / 3


class Effect(NamedTuple):
    """One feature's latent curves at both ends of an axis, at quantiles of the visits' times."""

    low: Floats
    high: Floats
    total_variance: float

    @property
    def change(self) -> Floats:
        return self.high - self.low

    @property
    def size(self) -> float:
        return float(np.mean(self.change**2)) / self.total_variance


def name_axis(effects: Mapping[str, Effect]) -> tuple[str, str, tuple[str, str]]:
    """Return the shape of the axis in its leading feature, its name, and words for its ends."""
    features = sorted(effects, key=lambda name: -effects[name].size)
    shape = shape_of(effects[features[0]])
    low, high = _ends(shape, effects[features[0]])
    if len(features) == 1:
        return shape, _NAMES[shape].format(values="their values"), (low, high)
    return shape, _name(shape, features, effects), (f"{low} in {features[0]}", high)


def _ends(shape: str, effect: Effect) -> tuple[str, str]:
    """A component's sign is arbitrary: the high end of "how fast they fall" may be the slow one."""
    change = effect.change
    is_in_order = {
        "level": change.mean() > 0,
        "peak_time": effect.high.argmax() > effect.low.argmax(),
        "trough_time": effect.high.argmin() > effect.low.argmin(),
        "bend": _peak(change) is not None,
    }.get(shape, change[-1] > change[0])
    first, second = _ENDS[shape]
    return (first, second) if is_in_order or shape == "other" else (second, first)


def _name(shape: str, features: list[str], effects: Mapping[str, Effect]) -> str:
    leading = effects[features[0]]
    alike = [
        name
        for name in features
        if effects[name].size >= _NAMED * leading.size and shape_of(effects[name]) == shape
    ]
    if shape != "level":
        return _NAMES[shape].format(values=f"their values of {listed(alike)}")
    along = [name for name in alike if effects[name].change.mean() * leading.change.mean() > 0]
    against = [name for name in alike if name not in along]
    return f"the level of {listed(along)}" + (f" against {listed(against)}" if against else "")


def shape_of(effect: Effect) -> str:
    change = effect.change
    if change.mean() ** 2 >= _FLAT * np.mean(change**2):
        return "level"
    for shape, sign in (("peak_time", 1), ("trough_time", -1)):
        first, second = _peak(sign * effect.low), _peak(sign * effect.high)
        if first is not None and second is not None and _is_shifted(change, first, second):
            return shape
    if _is_steady(change):
        moves = np.array([curve[-1] - curve[0] for curve in (effect.low, effect.high)])
        larger = np.abs(moves).argmax()
        if moves[1 - larger] / moves[larger] < -_SLIGHT:
            return "rise_or_fall"
        if not _is_steady(effect[:2][larger]):
            return "trend"
        return "rise" if moves[larger] > 0 else "fall"
    return "bend" if _peak(change) is not None or _peak(-change) is not None else "other"


def _is_steady(curve: Floats) -> bool:
    return abs(curve[-1] - curve[0]) > _STEADY * np.abs(np.diff(curve)).sum()


def _peak(curve: Floats) -> int | None:
    """Return the place of the curve's one clear peak, if it has one."""
    top = int(curve.argmax())
    climb, descent = curve[top] - curve[0], curve[top] - curve[-1]
    is_single = climb + descent >= _STEADY * np.abs(np.diff(curve)).sum()
    return top if is_single and min(climb, descent) > 0.2 * np.ptp(curve) else None


def _is_shifted(change: Floats, first: int, second: int) -> bool:
    """Whether the peaks lie apart, and each curve is the higher one at its own peak."""
    return abs(first - second) >= 0.05 * len(change) and change[first] * change[second] < 0
