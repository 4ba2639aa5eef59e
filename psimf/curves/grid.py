"""The times at which mean curves are shown."""

import numpy as np

from psimf.core.arrays import Ints
from psimf.curves.trajectories import Trajectories

GRID = np.linspace(0, 1, 29)
# A time is shown if enough of the subtype's subjects have a visit within this many grid steps.
_NEARBY_STEPS = 2


def nearby_subjects(curves: Trajectories, is_member: np.ndarray) -> Ints:
    """Count the members with a visit near each time of `GRID`."""
    seen = np.zeros((len(curves), len(GRID)), bool)
    steps = np.floor(curves.times * (len(GRID) - 1) + 0.5 + 1e-9).astype(np.int64)
    seen[curves.subject_of_value, steps] = True
    near = np.abs(np.subtract.outer(*[np.arange(len(GRID))] * 2)) <= _NEARBY_STEPS
    return (seen[is_member] @ near.astype(np.float32) > 0).sum(axis=0)
