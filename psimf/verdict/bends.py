"""How deep a dip the bend of one continuum could make.

When the time of a peak varies, the scores form a horseshoe, whose shadow has two humps. Two signs
tell it from two groups. Subjects between two groups look like a blend of them, whereas those in
the middle of a horseshoe stand off to one side. And retiming a curve leaves its highest and lowest
values alone, whereas another level or height changes them.

The constants were set by simulation, so that the margins lie below the dips of the continua tried.
"""

import numpy as np

from psimf.core.arrays import Floats, Mask
from psimf.verdict.sample import Sample
from psimf.verdict.windows import Windows

_STEEPNESS, _LEAST_MARGIN = 1.5, 0.1
# Where each sign starts to speak for a difference in height, and where it fully does.
_PARTLY_EXPLAINED, _WELL_EXPLAINED, _OVERREACH = (0.35, 0.6), (0.68, 0.82), (0.68, 0.85)
# The bend that is excused by the first sign, and by the other two together.
_EXCUSED_BEND = (0.4, 0.9)
# Sides whose cross-sections are this alike, in SD, excuse nothing; the ends of an arc are so.
_ALIKE = 0.25
_SLICES, _BEND_PER_TWIST, _MILD_BEND = 5, 1.3, 0.55


def margin_for_bend(sample: Sample, direction: Floats, windows: Windows) -> float:
    """The share of its bound to which the middle window may fall in one bent population."""
    positions = sample.points @ direction
    members = windows.members(positions)
    inside = members.any(axis=0)
    if len(direction) == 1 or not members.any(axis=1).all():
        return 1
    sections = _cross_sections(sample.points, direction)
    bend, unlike = _bend(sections[inside], members[:, inside])
    # The bend can hide in a middle window that holds few subjects, or two strands of a loop.
    twist = _BEND_PER_TWIST * _twist(sections, positions)
    if not (bend or twist):
        return 1
    # Real groups of different height also differ in spread and shape, so some bend is excused.
    explained = _explained(sample.extremes[inside], positions[inside])
    partly, well = (np.interp(explained, at, (0, 1)) for at in (_PARTLY_EXPLAINED, _WELL_EXPLAINED))
    surely = well * np.interp(_overreach(sample, members), _OVERREACH, (0, 1))
    excused = np.minimum(_EXCUSED_BEND, max(unlike - _ALIKE, 0))
    strong = bend - partly * np.interp(surely, (0, 1), excused)
    mild = min(max(bend, twist) - surely * excused[1], _MILD_BEND)
    return float(max((1 + max(strong, mild, 0)) ** -_STEEPNESS, _LEAST_MARGIN))


def direction_of_bend(points: Floats, direction: Floats, windows: Windows) -> Floats:
    """Where, across `direction`, the middle window stands off; a unit vector, or 0 in one score."""
    members = windows.members(points @ direction)
    left, middle, right = members @ points / np.maximum(members.sum(axis=1), 1)[:, None]
    offset = middle - (left + right) / 2
    offset -= direction * (direction @ offset)
    return offset / max(float(np.linalg.norm(offset)), 1e-9)


def _cross_sections(points: Floats, direction: Floats) -> Floats:
    """The scores across the direction, and their squares: a ring has no net offset."""
    across = points - np.outer(points @ direction, direction)
    across -= across.mean(axis=0)
    return np.column_stack([across, np.minimum(across**2, 9)])


def _group_means(sections: Floats, members: Mask) -> Floats:
    """Each group's mean, in units of the spread within groups."""
    weights = members / np.maximum(members.sum(axis=1), 1)[:, None]
    means = weights @ sections
    within = sections - members.T.astype(float) @ means
    variances, axes = np.linalg.eigh(within.T @ within / max(len(within) - len(members), 1))
    kept = variances > max(1e-3 * variances[-1], 1e-12)
    return means @ axes[:, kept] / np.sqrt(variances[kept])


def _beyond_chance(square: float, terms: int, variance: float, sds: float) -> float:
    """The root of a sum of squares, less `sds` above what noise of that variance would give."""
    return max(square - variance * (terms + sds * (2 * terms) ** 0.5), 0) ** 0.5


def _bend(sections: Floats, members: Mask) -> tuple[float, float]:
    """How far the middle's cross-section is from the sides' average, and those from each other."""
    left, middle, right = _group_means(sections, members)
    offset, shares = middle - (left + right) / 2, 1 / members.sum(axis=1)
    return (
        _beyond_chance(offset @ offset, len(offset), shares @ [0.25, 1, 0.25], 1.5),
        _beyond_chance((left - right) @ (left - right), len(offset), shares @ [1, 0, 1], 0),
    )


def _twist(sections: Floats, positions: Floats) -> float:
    """How much the cross-section changes along the whole direction, in SD."""
    edges = np.sort(positions)[np.arange(1, _SLICES) * len(positions) // _SLICES]
    means = _group_means(
        sections, (positions >= edges[:, None]).sum(axis=0) == np.arange(_SLICES)[:, None]
    )
    terms = (_SLICES - 1) * means.shape[1]
    return _beyond_chance(means.var(axis=0).sum(), terms, 1 / len(positions), 2.5)


def _explained(extremes: Floats, positions: Floats) -> float:
    """The adjusted share of the positions' variance that the curves' extremes explain."""
    design, centred = centred_extremes(extremes), positions - positions.mean()
    residuals = centred - design @ np.linalg.lstsq(design, centred)[0]
    spare = max(len(positions) - design.shape[1] - 1, 1) / len(positions)
    return float(1 - residuals.var() / spare / max(centred.var(), 1e-12))


def centred_extremes(extremes: Floats) -> Floats:
    """A column for each end of each feature, with a missing curve at the mean."""
    flat = extremes.reshape(len(extremes), -1)
    seen = np.isfinite(flat)
    filled = np.where(seen, flat, 0)
    return (filled - filled.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)) * seen


def _overreach(sample: Sample, members: Mask) -> float:
    """How far the sides' extremes pass the middle's, as a share of the distance of their curves.

    It is 1 for a difference in level, and less for one in the speed of a recovery.
    """
    weights, extremes = members.astype(float), sample.extremes.reshape(len(sample), -1)
    is_seen = np.isfinite(extremes)
    seen = weights @ is_seen.astype(float)
    typical = weights @ np.where(is_seen, extremes, 0) / np.maximum(seen, 1)
    beyond = np.where(seen.all(axis=0), typical[[0, 2]] - typical[1], 0)
    beyond = np.maximum(beyond.reshape(2, 2, -1).max(axis=1), 0)
    curves = weights @ sample.points * sample.sizes / weights.sum(axis=1)[:, None]
    distances = np.linalg.norm(curves[[0, 2]] - curves[1], axis=1)
    return float(np.linalg.norm(beyond, axis=1).sum() / max(distances.sum(), 1e-12))
