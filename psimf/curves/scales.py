"""The recordings that could have given a feature's values.

The family is small on purpose: a free monotone link would absorb true groups.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.recording import Recording
from psimf.curves.trajectories import Trajectories

# Values with this few levels are always grades, and with more than the second never unasked.
_FEW_LEVELS, _MANY_LEVELS, _MOST_LEVELS = 3, 24, 101
_FEW_GRADES = 15
# An extreme that holds this share of the values is a floor or a ceiling.
_PILE = 0.01
# Rounding is modelled if a step is this many SD, or this share of values repeats the last one.
_COARSE_STEP, _MANY_REPEATS = 0.15, 1 / 3


def candidate_recordings(curves: Trajectories, scale: str) -> list[Recording]:
    """List the recordings worth fitting to one feature: one, unless `scale` is "auto"."""
    values = curves.values
    levels, counts = np.unique(values, return_counts=True)
    plain = Recording(step=_rounding_step(levels, counts))
    if len(levels) > 1:
        floor, ceiling = (
            float(levels[end]) if counts[end] >= max(SMALLEST_GROUP, _PILE * len(values)) else None
            for end in (0, -1)
        )
        plain = replace(plain, floor=floor, ceiling=ceiling)
    is_next = np.diff(curves.subject_of_value) == 0
    repeats = np.count_nonzero(is_next & (np.diff(values) == 0)) / max(is_next.sum(), 1)

    def build(name: str) -> Recording:
        if name == "ordinal":
            return _ordinal(curves.features[0], levels, counts)
        if name == "count":
            return Recording("count")
        recording = _bounded(plain, values) if name == "bounded" else replace(plain, scale=name)
        if name == "log" and scale == "auto" and levels[0] == 0:
            typical = np.median(values) or np.median(values[values > 0])
            recording = replace(recording, offset=float(typical) / 10)
        recording = recording.standardised_on(values)
        widths = np.diff(recording.cells(np.quantile(values, [0.05, 0.5, 0.95])), axis=0)
        is_coarse = widths[np.isfinite(widths)].max(initial=0) > _COARSE_STEP
        is_rounded = plain.step > 0 and (is_coarse or repeats > _MANY_REPEATS)
        return replace(recording, is_rounded=bool(is_rounded))

    return [build(name) for name in (_possible(values, levels) if scale == "auto" else [scale])]


def discrete_features(curves: Trajectories) -> list[str]:
    """List the features that are grades or small counts, or that crowd at a limit."""
    names, feature = [], curves.feature_of_value
    for j, name in enumerate(curves.features):
        levels, counts = np.unique(values := curves.values[feature == j], return_counts=True)
        if len(levels) > 1 and len(values) > 10 * _MANY_LEVELS:
            is_count = not (levels % 1).any() and levels[0] >= 0 and np.median(values) < 10
            near_ends = np.abs(values[:, None] - levels[[0, -1]]) <= np.ptp(levels) / 50
            is_crowded = near_ends.mean(axis=0).min() > 5 * _PILE
            is_piled = counts[[0, -1]].max() > 10 * _PILE * len(values)
            names += [name] * bool(len(levels) <= _FEW_GRADES or is_count or is_crowded or is_piled)
    return names


def _possible(values: Floats, levels: Floats) -> list[str]:
    if len(levels) <= _FEW_LEVELS:
        return ["ordinal"]
    is_whole = levels[0] >= 0 and not (levels % 1).any()
    is_possible = {
        "raw": True,
        "log": levels[0] >= 0,
        "bounded": np.mean(values >= levels[-1] - np.ptp(levels) / 20) > 2 * _PILE,
        "ordinal": len(levels) <= _MANY_LEVELS,
        "count": is_whole and np.diff(levels).min() == 1 and np.quantile(values, 0.05) < 10,
    }
    return [name for name, can_be in is_possible.items() if can_be]


def _rounding_step(levels: Floats, counts: Ints) -> float:
    """Return the usual distance between common values, or 0 if most values are rare."""
    is_common = counts >= max(3, 0.005 * counts.sum())
    if is_common.sum() >= 4 and counts[is_common][1:-1].sum() >= counts[1:-1].sum() / 2:
        return float(np.median(np.diff(levels[is_common])))
    is_lattice = len(levels) <= _MANY_LEVELS or not (levels % 1).any()
    return float(np.diff(levels).min()) if is_lattice and len(levels) > 1 else 0.0


def _bounded(plain: Recording, values: Floats) -> Recording:
    """Put the limits just outside the values, and censor the few that are most extreme."""
    rank = min(max(SMALLEST_GROUP, len(values) // 500), (len(values) - 1) // 4)
    ends, limits = [], []
    for sign in (1, -1):
        ordered = np.sort(sign * values)
        end = (ordered[rank] + ordered[rank + 1]) / 2
        further = ordered[2 * rank :]
        further = further[further > end][:1] - end
        ends.append(float(sign * end))
        limits.append(float(sign * (end - max(plain.step / 2, *further, np.ptp(values) * 1e-9))))
    return replace(plain, scale="bounded", limits=tuple(limits), floor=ends[0], ceiling=ends[1])


def _ordinal(feature: str, levels: Floats, counts: Ints) -> Recording:
    """Join each very rare grade to its nearest, and start from the thresholds of their shares."""
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"{feature!r} has {len(levels):,} different values, which is too many for grades. "
            "Choose another scale."
        )
    is_kept = counts >= min(SMALLEST_GROUP, np.sort(counts)[-2:][0])
    recording = Recording("ordinal", levels=tuple(levels[is_kept].tolist()))
    shares = np.bincount(recording.grades(levels), counts).cumsum() / counts.sum()
    return replace(recording, thresholds=tuple(ndtri(shares[:-1]).tolist()))
