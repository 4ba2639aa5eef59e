"""Is there a way round? A bent continuum passes to one side of the gap that its shadow shows.

Subjects between two true groups look like a blend of them. Those in the middle of a horseshoe, as
when the time of a peak varies, stand off to one side.
"""

import numpy as np

from psimf.core.arrays import Floats, Mask
from psimf.verdict.offsets import bend, cross_sections, offset_of_middle, thirds
from psimf.verdict.probes import Probe
from psimf.verdict.sample import Sample

# In SD: a bend counts from the first on, and each further second divides the margin by e. They were
# set by simulation, so that the margin lies below the dips of the continua tried.
_STRAIGHT, _DECAY = 0.35, 0.55
# Where the middle window is nearly empty, this many subjects nearest to it stand for it.
_FEWEST_IN_THE_MIDDLE = 15


def margin_for_bend(sample: Sample, probe: Probe) -> float:
    """Return the share of its bound to which the middle window may fall in one bent population."""
    positions = sample.points @ probe.direction
    members = _members(positions, probe)
    if not members.any(axis=1).all():
        return 1
    offset, by_third = 0.0, thirds(positions)
    for view in [sample.points, *sample.detail_of(positions)]:
        # Several groups side by side also move the thirds, so those count only for a slight bend.
        slight = offset_of_middle(cross_sections(view, positions), positions, by_third)
        offset = max(offset, bend(view, positions, members), min(slight, 2 * _STRAIGHT))
    # Retiming a curve leaves its peak alone, so along the peaks twice the bend is excused.
    along_peaks = np.square(sample.peaks @ probe.direction).max(initial=0) * (
        not sample.is_horseshoe
    )
    return min(float(np.exp((_STRAIGHT * (1 + along_peaks) - offset) / _DECAY)), 1)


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
