"""The times at which a group's curve is shown: those at which the data bear it out."""

import numpy as np

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.trajectories import Trajectories

GRID = np.linspace(0, 1, 29)
# A visit within this many grid steps is near.
_NEARBY_STEPS = 2
# A curve is the model's guess once under this share of its group are seen, or lie on one side.
LEAST_SEEN = 0.1


def within_the_data(curves: Trajectories, patients: Ints, is_member: Mask, lines: Floats) -> Floats:
    """Return `lines` with NaN at each time of `GRID` that the data of one feature do not bear out.

    The first column is the members' curve, and any others its band. Enough patients must be seen
    nearby, with a tenth of their values on each side of it. Nothing may pass the cohort's extremes.
    """
    own, patients = is_member[curves.subject_of_value], patients[curves.subject_of_value]
    steps = np.floor(curves.times[own] * (len(GRID) - 1) + 0.5 + 1e-9).astype(np.int64)
    near = np.abs(np.subtract.outer(*[np.arange(len(GRID))] * 2)) <= _NEARBY_STEPS
    seen = np.zeros((patients.max() + 1, len(GRID)), bool)
    seen[patients[own], steps] = True
    counts = (seen @ near.astype(np.float32) > 0).sum(axis=0)
    is_shown = counts >= max(SMALLEST_GROUP, LEAST_SEEN * counts.max())
    levels = np.unique(curves.values)
    slack = np.diff(levels).min(initial=np.ptp(levels)) + 1e-3 * np.ptp(levels)
    for sign, extreme in ((-1, levels[0]), (1, levels[-1])):
        line, values, reaching = sign * lines[:, 0], sign * curves.values[own], np.zeros(len(GRID))
        for step in range(-_NEARBY_STEPS, _NEARBY_STEPS + 1):
            at = steps + step
            # On a steep curve it is enough for a value to reach the curve at its own time.
            reaches = values + slack >= np.minimum(line[at.clip(0, len(GRID) - 1)], line[steps])
            reaching += np.bincount(at[reaches & (at >= 0)], minlength=len(GRID))[: len(GRID)]
        is_shown &= reaching >= LEAST_SEEN * (near @ np.bincount(steps, minlength=len(GRID)))
        # A floor or ceiling stops the lines. One patient's extreme would be given away by that.
        if len(np.unique(patients[curves.values == extreme])) >= SMALLEST_GROUP:
            lines = sign * np.minimum(sign * lines, sign * extreme)
        is_shown &= (sign * lines <= sign * extreme).all(axis=1)
    return np.where(is_shown[:, None], lines, np.nan)
