"""The splines and the recording of each feature."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.curves.basis import sparse_bspline
from psimf.curves.posterior import summarise
from psimf.curves.recording import Recording
from psimf.curves.trajectories import Trajectories

_CUBIC_WIDTH = 4
_VALUES_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Layout:
    """By feature: its number of splines, and how it is recorded."""

    sizes: Ints
    recordings: tuple[Recording, ...]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(self.upgraded(state))

    @staticmethod
    def upgraded(state: dict[str, Any]) -> dict[str, Any]:
        """Convert the fields of version 0.1.0, which knew only raw and log values."""
        if "is_log" not in state:
            return state
        columns = [state[name] for name in ("is_log", "offset", "centre", "spread")]
        recordings = tuple(
            Recording("log" if is_log else "raw", offset, centre=centre, spread=spread)
            for is_log, offset, centre, spread in np.transpose(columns).tolist()
        )
        return {"sizes": state["sizes"], "recordings": recordings}

    @property
    def feature_of_spline(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def by_feature(
        self, convert: Callable[[Recording, Floats], Any], values: Floats, feature: Ints
    ) -> np.ndarray:
        """Convert each value by its own feature's recording. The last axis follows the values."""
        if len(self.recordings) == 1:
            return np.asarray(convert(self.recordings[0], values))
        rows = [np.flatnonzero(feature == j) for j in range(len(self.recordings))]
        parts = [convert(r, values[own]) for r, own in zip(self.recordings, rows, strict=True)]
        joined = np.concatenate(parts, axis=-1)
        joined[..., np.concatenate(rows)] = joined.copy()
        return joined

    def design(self, curves: Trajectories) -> "Design":
        times, feature = curves.times, curves.feature_of_value
        first, splines = np.zeros(len(times), np.int64), np.zeros((len(times), _CUBIC_WIDTH))
        for number, (size, end) in enumerate(zip(self.sizes, self.sizes.cumsum(), strict=True)):
            own = np.flatnonzero(feature == number)
            for start in range(0, len(own), _VALUES_AT_ONCE):
                rows = own[start : start + _VALUES_AT_ONCE]
                basis, width = sparse_bspline(times[rows], size), min(size, _CUBIC_WIDTH)
                first[rows] = end - size + basis.indices[::width]
                splines[rows, :width] = basis.data.reshape(-1, width)
        return Design(curves.subject_of_value, len(curves), first, splines, int(self.sizes.sum()))


@dataclass(frozen=True, eq=False)
class Design:
    """The splines at each value's time: `splines[i]` from column `first[i]` on, and else 0."""

    subject: Ints
    n_subjects: int
    first: Ints
    splines: Floats
    size: int

    def take(self, chosen: np.ndarray) -> "Design":
        """Keep these values, and all subjects."""
        subject, first, splines = self.subject[chosen], self.first[chosen], self.splines[chosen]
        return Design(subject, self.n_subjects, first, splines, self.size)

    def evaluate(self, coefficients: Floats) -> Floats:
        """Return the curves at the values' times, from one row of coefficients or one each."""
        padded = np.pad(np.atleast_2d(coefficients), ((0, 0), (0, _CUBIC_WIDTH))).ravel()
        first = self.first + (coefficients.ndim > 1) * self.subject * (self.size + _CUBIC_WIDTH)
        values = np.zeros(len(first))
        for k in range(_CUBIC_WIDTH):
            values += padded[first + k] * self.splines[:, k]
        return values

    def summarise(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each subject's B'B, as its upper diagonals, and B'y."""
        return summarise(self.subject, self.n_subjects, self.first, self.splines, values, self.size)
