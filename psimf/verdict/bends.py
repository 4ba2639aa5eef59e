"""The one allowance for bends. A bent continuum goes round the gap that its shadow shows.

Near the windows, two things are measured in the fitted curves. The **bend** is how well the rest of
a curve tells its distance from the gap; between straight groups it is 0. The **crowding** is how
much closer together the middle window's subjects lie than the outer ones': a continuum keeps its
density all the way, and piles up in the outer windows only because it runs across them.
"""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from psimf.core.arrays import Floats
from psimf.verdict import constants
from psimf.verdict.scores import Sample
from psimf.verdict.windows import Windows

_MOST_NEAR, _MOST_IN_A_WINDOW, _MOST_COMPONENTS = 600, 120, 12


def margin_for_bend(sample: Sample, direction: Floats, windows: Windows) -> float:
    """Return the share of its bound to which the middle window may fall in one bent population."""
    positions = sample.points @ direction
    offsets, members = positions - windows.centre, windows.members(positions)
    near = np.flatnonzero(np.abs(offsets) < windows.spacing + windows.width)[:_MOST_NEAR]
    if len(near) <= constants.BEND_NEIGHBOURS + 1 or members[[0, 2]].sum(axis=1).min() < 2:
        return 1
    curves = _followed_curves(sample, positions)
    if (bend := _bend(curves[near], offsets[near])) <= constants.LEAST_BEND:
        return 1
    count = max(members[1].sum(), constants.FEWEST_IN_THE_MIDDLE)
    middle = np.sort(np.argsort(np.abs(offsets))[:count])
    sections = _without_trend(curves, offsets)
    reach = constants.CLOSE * sections[near].var(axis=0).sum() ** 0.5 + 1e-9
    left, right = (_closeness(sections[own], reach) for own in members[[0, 2]])
    inner = _closeness(_without_trend(sections[middle], offsets[middle]), reach)
    crowding = max(inner / (left * right) ** 0.5, 1)
    depth = constants.DEPTH_PER_BEND * min(bend, constants.FULL_BEND)
    return max((1 - depth) / crowding, 1 - constants.DEEPEST_BEND)


def _followed_curves(sample: Sample, positions: Floats) -> Floats:
    """Return each feature's own components, weighted by how well they tell the positions.

    So neither other features nor too few scores can hide a bend. A component counts by the root of
    its SD: by the SD itself a wide level would drown the bend, and with equal weights the noise.
    """
    along, parts = (positions - positions.mean()) / (positions.std() + 1e-12), []
    for own in np.split(sample.coefficients - sample.coefficients.mean(axis=0), sample.starts, 1):
        variances, axes = np.linalg.eigh(own.T @ own / len(own))
        kept = np.flatnonzero(variances > 1e-3 * max(variances[-1], 1e-12))[-_MOST_COMPONENTS:]
        white = own @ axes[:, kept] / np.sqrt(variances[kept])
        followed = np.square(along @ white / len(own)).sum()
        parts.append(white * followed * (variances[kept] / variances.sum()) ** 0.25)
    return np.hstack(parts)


def _bend(curves: Floats, offsets: Floats) -> float:
    """Correlate each subject's distance from the gap with that of its neighbours across it."""
    distances, is_above = np.abs(offsets), offsets > 0
    for side in (is_above, ~is_above):
        distances[side] -= distances[side].mean()
        distances[side] /= distances[side].std() + 1e-9
    sections = _without_trend(curves, offsets, is_above.astype(float))
    if sections.var(axis=0).sum() < 1e-9 * curves.var(axis=0).sum():
        return 0
    apart = cdist(sections, sections, "sqeuclidean")
    np.fill_diagonal(apart, np.inf)
    nearest = np.argpartition(apart, constants.BEND_NEIGHBOURS)[:, : constants.BEND_NEIGHBOURS]
    told = distances[nearest].mean(axis=1)
    return float(np.mean(told * distances) / (told.std() + 1e-9))


def _without_trend(curves: Floats, *terms: Floats) -> Floats:
    design = np.column_stack([np.ones(len(curves)), *terms])
    return curves - design @ np.linalg.lstsq(design, curves)[0]


def _closeness(sections: Floats, reach: float) -> float:
    """Return the chance that two subjects lie within about `reach` of each other."""
    squares = pdist(sections[:_MOST_IN_A_WINDOW], "sqeuclidean")
    return float(np.exp(-squares / (2 * reach**2)).mean() + 1e-9)


def direction_of_bend(points: Floats, direction: Floats, windows: Windows) -> Floats:
    """Return the unit vector across `direction` in which the middle stands off most, or 0."""
    members = windows.members(points @ direction)
    sections = points - np.outer(points @ direction, direction)
    weights = members / np.maximum(members.sum(axis=1), 1)[:, None]
    sections -= weights[[0, 2]].mean(axis=0) @ sections
    excess = (sections.T * (np.array([-0.25, 1, -0.25]) @ weights)) @ sections
    across = np.linalg.eigh(excess - 1e6 * np.outer(direction, direction))[1][:, -1]
    return across * (len(across) > 1)
