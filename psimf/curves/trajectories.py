"""Curves observed at irregular times: one per subject and feature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psimf.core.arrays import Floats, Ints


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

    def subset(self, rows: Ints) -> "Trajectories":
        """The subjects at these positions, in their present order."""
        return self.take(np.flatnonzero(np.isin(np.arange(len(self)), rows)))

    def take(self, rows: Ints, features: Sequence[int] | None = None) -> "Trajectories":
        """These subjects in the order given, with all features or those at these positions."""
        columns = np.arange(len(self.features)) if features is None else np.array(features)
        curves = (rows[:, None] * len(self.features) + columns).ravel()
        counts = np.diff(self.starts)[curves]
        starts = np.append(0, counts.cumsum())
        kept = np.arange(starts[-1]) + np.repeat(self.starts[curves] - starts[:-1], counts)
        return replace(
            self,
            subjects=self.subjects[rows],
            features=tuple(self.features[column] for column in columns),
            starts=starts,
            times=self.times[kept],
            values=self.values[kept],
            covariates={name: column[rows] for name, column in self.covariates.items()},
        )
