"""Curves observed at irregular times, and the subjects whom they belong to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.formatting import ALL


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Curve `i * len(features) + j`, of subject i and feature j, is `starts[c]:starts[c + 1]`.

    Times lie in [0, 1] and rise within a curve. `time_range` is that interval in the data's units.
    Only the subtype verdict accepts empty curves. Each covariate has an entry per subject.
    """

    subjects: NDArray[Any]
    features: tuple[str, ...]
    starts: Ints
    times: Floats
    values: Floats
    time_range: tuple[float, float] = (0.0, 1.0)
    time_label: str = "Time"
    covariates: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"covariates": {}} | state)  # pickles of version 0.1.0 have none

    @classmethod
    def from_rows(cls, times: Floats, values: Floats) -> "Trajectories":
        """One feature, from (n, visits) arrays. A value of NaN is a lost visit."""
        seen = ~np.isnan(values)
        starts = np.append(0, seen.sum(axis=1).cumsum())
        return cls(np.arange(len(times)), ("value",), starts, times[seen], values[seen])

    def __len__(self) -> int:
        return len(self.subjects)

    @property
    def visits(self) -> Ints:
        """Values per curve, as (subjects, features)."""
        return np.diff(self.starts).reshape(len(self), len(self.features))

    @property
    def follow_up(self) -> Floats:
        """The share of the time range that each subject's shortest curve covers."""
        spans = self.times[self.starts[1:] - 1] - self.times[self.starts[:-1]]
        return spans.reshape(self.visits.shape).min(axis=1)

    @property
    def subject_of_value(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.visits.sum(axis=1))

    @property
    def feature_of_value(self) -> Ints:
        return np.repeat(np.tile(np.arange(len(self.features)), len(self)), self.visits.ravel())

    @property
    def unscaled_times(self) -> Floats:
        first, last = self.time_range
        return first + self.times * (last - first)

    def where(self, is_kept: Mask) -> "Trajectories":
        """All subjects, with just these values."""
        starts = np.append(0, np.cumsum(is_kept))[self.starts]
        return replace(self, starts=starts, times=self.times[is_kept], values=self.values[is_kept])

    def subset(self, rows: Ints) -> "Trajectories":
        """The subjects at these positions, in their present order."""
        is_kept = np.isin(np.arange(len(self)), rows)
        return self if is_kept.all() else self.take(np.flatnonzero(is_kept))

    def take(self, rows: Ints, features: Sequence[int] | None = None) -> "Trajectories":
        """These subjects in the order given, with all features or those at these positions."""
        columns = np.arange(len(self.features)) if features is None else np.array(features)
        curves = (rows[:, None] * len(self.features) + columns).ravel()
        counts = np.diff(self.starts)[curves]
        starts = np.append(0, counts.cumsum())
        kept = np.repeat(self.starts[curves] - starts[:-1], counts)
        kept += np.arange(starts[-1])
        return replace(
            self,
            subjects=self.subjects[rows],
            features=tuple(self.features[column] for column in columns),
            starts=starts,
            times=self.times[kept],
            values=self.values[kept],
            covariates={name: column[rows] for name, column in self.covariates.items()},
        )


def canonical_order(
    curves: Trajectories, patients: ArrayLike | None
) -> tuple[Trajectories, Ints, Ints]:
    """Sort by a hash of the data that ignores names and units.

    Return the curves, their patients as numbers, and where each subject went.
    """
    feature, counts = curves.feature_of_value, np.maximum(curves.visits.sum(axis=0), 1)
    waves = curves.values - (np.bincount(feature, curves.values, len(counts)) / counts)[feature]
    spread = np.sqrt(np.bincount(feature, waves**2, len(counts)) / counts)
    waves /= np.where(spread > 0, spread, 1)[feature]
    waves = np.sin(17.3 * waves + 29.1 * curves.times + feature)
    keys = (7.7 * np.bincount(curves.subject_of_value, waves, len(curves))) % 1
    codes = np.arange(len(curves))
    del feature, waves  # large
    if patients is not None:
        codes = np.unique(np.asarray(patients), return_inverse=True)[1]
    order = np.lexsort((keys, codes, np.bincount(codes, keys)[codes] % 1))
    numbers = np.cumsum(np.diff(codes[order], prepend=codes[order[:1]]) != 0)
    return curves.take(order), numbers, np.argsort(order)


@dataclass(frozen=True, eq=False)
class Subjects:
    """Each array has an entry for each subject of `curves`.

    `ways` has, for each way of measuring, the share of a subject's values that were taken so.
    `stages` names the strata in order, if they are fixed beforehand.
    """

    curves: Trajectories
    patients: NDArray[Any]
    strata: NDArray[np.str_]
    stages: tuple[str, ...] = ()
    ways: dict[str, Floats] = field(default_factory=dict)
    ends_early: Floats | None = None

    @property
    def strata_names(self) -> tuple[str, ...]:
        return self.stages or tuple(np.unique(self.strata).tolist())

    def rows_of(self, combination: str) -> Ints:
        """The subjects of a stratum, of several joined by "+", or all."""
        return np.flatnonzero(np.isin(self.strata, combination.split("+")) | (combination == ALL))


def strata_in(combination: str, names: Sequence[str]) -> list[str]:
    """The strata of a combination, given the `names` of all."""
    return list(names) if combination == ALL else combination.split("+")
