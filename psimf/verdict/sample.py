"""The subjects as the tests see them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Floats, Ints
from psimf.curves.trajectories import Trajectories
from psimf.verdict.recording import unrounded, weights_off_limits
from psimf.verdict.scores import Scorer, Scores


@dataclass(frozen=True, eq=False)
class Sample:
    """`points` are standardised scores, and `sizes` the size of each score's curve.

    `extremes` is (subjects, 2, features): each curve's highest value and minus its lowest, or NaN.
    `weights` are the subjects' chances of being counted.
    """

    points: Floats
    sizes: Floats
    extremes: Floats
    weights: Floats
    patients: Ints

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Ints) -> "Sample":
        own = self.extremes[rows], self.weights[rows], self.patients[rows]
        return Sample(self.points[rows], self.sizes, *own)

    def independent_rows(self, rng: np.random.Generator) -> Ints:
        """One subject of each patient, thinned by the weights, in random order."""
        order = rng.permutation(len(self))
        chosen = np.empty(self.patients.max() + 1, np.int64)
        chosen[self.patients[order]] = order
        rows = rng.permutation(order[chosen[self.patients[order]] == order])
        return rows[rng.random(len(rows)) < self.weights[rows]]

    def rescaled(self) -> tuple["Sample", Floats, Floats]:
        """With every score centred and of variance 1 again; also the means and SDs removed."""
        centre, spread = self.points.mean(axis=0), np.maximum(self.points.std(axis=0), 1e-9)
        points = (self.points - centre) / spread
        return replace(self, points=points, sizes=self.sizes * spread), centre, spread


def sample_of(
    curves: Trajectories, patients: Ints, scorer: Scorer, rng: np.random.Generator
) -> tuple[Sample, Scores]:
    """Also the scores of the values as recorded, from which the labels come."""
    scores, smoothed = scorer.scores(curves), unrounded(curves, scorer.population, rng)
    points = (scores if smoothed is curves else scorer.scores(smoothed)).standardised(rng)
    values, visits = scorer.population.layout.standardised(curves), curves.visits
    extremes = np.full((2, *visits.shape), np.nan)
    for end, sign in zip(extremes, (1, -1), strict=True):
        end[visits > 0] = np.maximum.reduceat(sign * values, curves.starts[:-1][visits.ravel() > 0])
    weights = weights_off_limits(curves)
    return Sample(points, scorer.sizes, extremes.swapaxes(0, 1), weights, patients), scores


def in_neutral_order(
    curves: Trajectories, patients: ArrayLike | None
) -> tuple[Trajectories, Ints, Ints]:
    """Sorted by a hash of the data that ignores names and units: the curves, their patients as
    numbers, and where each subject went.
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
