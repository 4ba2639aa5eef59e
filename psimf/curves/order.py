"""An order of the subjects that depends on their data alone."""

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Ints
from psimf.curves.trajectories import Trajectories


def canonical_order(
    curves: Trajectories, patients: ArrayLike | None
) -> tuple[Trajectories, Ints, Ints]:
    """Sort by a hash of the data that ignores names and units.

    Return the curves, their patients as numbers, and where each subject went.
    """
    feature, counts = curves.feature_of_value, np.maximum(curves.visits.sum(axis=0), 1)
    centred = curves.values - (np.bincount(feature, curves.values, len(counts)) / counts)[feature]
    spread = np.sqrt(np.bincount(feature, centred**2, len(counts)) / counts)
    scaled = centred / np.where(spread > 0, spread, 1)[feature]
    waves = np.sin(17.3 * scaled + 29.1 * curves.times + feature)
    keys = (7.7 * np.bincount(curves.subject_of_value, waves, len(curves))) % 1
    codes = np.arange(len(curves))
    if patients is not None:
        codes = np.unique(np.asarray(patients), return_inverse=True)[1]
    order = np.lexsort((keys, codes, np.bincount(codes, keys)[codes] % 1))
    numbers = np.cumsum(np.diff(codes[order], prepend=codes[order[:1]]) != 0)
    return curves.take(order), numbers, np.argsort(order)
