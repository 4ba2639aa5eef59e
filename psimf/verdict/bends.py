"""Is there a way round? A bent continuum passes to one side of the gap that its shadow shows.

Subjects between two true groups look like a blend of them. Those in the middle of a horseshoe, as
when the time of a peak varies, stand off to one side.
"""

import numpy as np

from psimf.core.arrays import Floats, Mask
from psimf.verdict.probes import Probe
from psimf.verdict.sample import Sample

# In SD: a bend counts from the first on, and each further second divides the margin by e. They were
# set by simulation, so that the margin lies below the dips of the continua tried.
_STRAIGHT, _DECAY = 0.35, 0.55
# Where the middle window is nearly empty, this many subjects nearest to it stand for it.
_FEWEST_IN_THE_MIDDLE = 15
_CHANCE_SDS = 2.5


def margin_for_bend(sample: Sample, probe: Probe) -> float:
    """Return the share of its bound to which the middle window may fall in one bent population."""
    positions = sample.points @ probe.direction
    members = _members(positions, probe)
    if not members.any(axis=1).all():
        return 1
    # Thirds of the whole cohort show a slight bend better than the windows' few subjects can.
    thirds = np.argsort(np.argsort(positions)) * 3 // len(positions) == np.arange(3)[:, None]
    # Retiming a curve leaves its peak alone, so along the peaks twice the bend is excused.
    bend = straight = _STRAIGHT * (1 + np.square(sample.peaks @ probe.direction).max(initial=0))
    for view in [sample.points, *sample.detail_of(positions)]:
        across = _across(view, positions)
        # A ring has no net offset, but its squares do.
        squares = np.minimum(across**2, 9 * across.var(axis=0))
        in_windows = np.hypot(
            _offset(across, positions, members), _offset(squares, positions, members) / 2
        )
        bend = max(bend, in_windows, _offset(across, positions, thirds))
    return float(np.exp((straight - bend) / _DECAY))


def direction_of_bend(points: Floats, probe: Probe) -> Floats:
    """Return where the middle stands off, across the probe: a unit vector, or 0 in one score."""
    members = _members(points @ probe.direction, probe)
    left, middle, right = members @ points / np.maximum(members.sum(axis=1), 1)[:, None]
    offset = middle - (left + right) / 2
    offset -= probe.direction * (probe.direction @ offset)
    return offset / max(float(np.linalg.norm(offset)), 1e-9)


def _members(positions: Floats, probe: Probe) -> Mask:
    members = probe.log_concave.members(positions)
    if members[1].sum() < _FEWEST_IN_THE_MIDDLE:
        count = min(_FEWEST_IN_THE_MIDDLE, len(positions) // 6)
        members[1, np.argsort(np.abs(positions - probe.log_concave.centre))[:count]] = True
        members[[0, 2]] &= ~members[1]
    return members


def _across(points: Floats, positions: Floats) -> Floats:
    along, centred = positions - positions.mean(), points - points.mean(axis=0)
    return centred - np.outer(along, along @ centred / (along @ along + 1e-12))


def _offset(sections: Floats, positions: Floats, members: Mask) -> float:
    """Return how far the middle stands off the line between the sides, in SD; 0 if by chance."""
    inside = members.any(axis=0)
    sections, along, members = sections[inside], positions[inside], members[:, inside]
    counts = members.sum(axis=1)
    means = members @ sections / counts[:, None]
    within = sections - members.T @ means
    variances, axes = np.linalg.eigh(within.T @ within / max(len(within) - 3, 1))
    kept = variances > max(1e-4 * variances[-1], 1e-12)
    centres = members @ along / counts
    share = (centres[1] - centres[0]) / max(centres[2] - centres[0], 1e-12)
    contrast = np.array([share - 1, 1, -share])
    offset = contrast @ means @ axes[:, kept] / np.sqrt(variances[kept])
    # Hotelling's statistic has this mean, for each term, where there is no bend.
    chance = contrast**2 @ (1 / counts) * len(within) / max(len(within) - len(offset) - 4, 1)
    excess = offset @ offset - chance * len(offset)
    return float(excess**0.5) if excess > chance * _CHANCE_SDS * (2 * len(offset)) ** 0.5 else 0.0
