"""Covariates that are constant within a subject, as the columns of a regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.trajectories import Trajectories

# Whole numbers with this few values are taken for codes, such as those of sites.
_MOST_CODES = 10


@dataclass(frozen=True)
class Covariate:
    """A number, standardised by `centre` and `spread`; or categories, if it has `levels`.

    Each of the `levels` has an effect, centred by its share. The `n_rare` others have no effect
    and no name here: each has so few patients that a shared model would give them away.
    """

    name: str
    centre: float = 0.0
    spread: float = 1.0
    levels: tuple[str, ...] = ()
    shares: tuple[float, ...] = ()
    n_rare: int = 0

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Covariate.from_saved(state)))

    @classmethod
    def from_saved(cls, saved: dict[str, Any]) -> "Covariate":
        given: dict[str, Any] = saved | {
            key: tuple(x) for key, x in saved.items() if isinstance(x, list)
        }
        if "rare" in given:  # version 0.2.0 named them
            given["n_rare"] = len(given.pop("rare"))
        return cls(**given)

    @classmethod
    def learn(cls, name: str, curves: Trajectories, patients: Ints) -> "Covariate":
        if is_linear(column := _column(name, curves)):
            return cls(name, float(column.mean()), float(column.std()))
        levels, codes, counts = np.unique(_texts(column), return_inverse=True, return_counts=True)
        is_common = np.bincount(np.unique([codes, patients], axis=1)[0]) >= SMALLEST_GROUP
        if not is_common.any():
            raise InputError(
                f"No value of the covariate {name!r} has {SMALLEST_GROUP} patients. Give it as "
                "numbers, or merge its categories."
            )
        shares = tuple((counts[is_common] / counts[is_common].sum()).tolist())
        common = tuple(levels[is_common].tolist())
        return cls(name, levels=common, shares=shares, n_rare=len(levels) - len(common))

    @property
    def width(self) -> int:
        return len(self.levels) or 1

    def __str__(self) -> str:
        count = len(self.levels)
        return f"{self.name} ({f'{count} level' + 's' * (count > 1) if count else 'linear'})"

    def codes(self, curves: Trajectories) -> Ints:
        """Return each subject's place among the levels, or -1 for what may be a rare one."""
        names, inverse = np.unique(_texts(_column(self.name, curves)), return_inverse=True)
        known = {level: code for code, level in enumerate(self.levels)}
        if not self.n_rare and (unseen := [name for name in names.tolist() if name not in known]):
            raise InputError(
                f"The model has not seen these values of {self.name!r}: {', '.join(unseen[:10])}. "
                f"Drop those subjects, or recode them as one of: {', '.join(self.levels[:20])}."
            )
        return np.array([known.get(name, -1) for name in names.tolist()], np.int64)[inverse]

    def columns(self, curves: Trajectories) -> Floats:
        if self.levels:
            is_level = self.codes(curves)[:, None] == np.arange(self.width)
            return is_level - is_level.any(axis=1, keepdims=True) * np.array(self.shares)
        column = _column(self.name, curves)
        if column.dtype.kind not in "iuf":
            raise InputError(f"The model takes {self.name!r} as a number; give it as numbers.")
        return (column[:, None] - self.centre) / self.spread


def is_linear(column: np.ndarray) -> bool:
    """Whether a covariate is fitted as a number, and not as categories."""
    distinct = np.unique(column) if column.dtype.kind in "iuf" else np.zeros(0)
    return len(distinct) > _MOST_CODES or (len(distinct) > 2 and bool((distinct % 1).any()))


def covariate_matrix(covariates: Sequence[Covariate], curves: Trajectories) -> Floats:
    """Return a row for each subject, and the columns of all covariates."""
    return np.hstack([np.zeros((len(curves), 0)), *(own.columns(curves) for own in covariates)])


def rare_cautions(covariates: Sequence[Covariate]) -> list[str]:
    return [
        f"Values of {own.name!r} that have under {SMALLEST_GROUP} patients each were not adjusted "
        f"for ({own.n_rare:,} of its {own.n_rare + own.width:,}). Merge them with others."
        for own in covariates
        if own.n_rare
    ]


def _column(name: str, curves: Trajectories) -> np.ndarray:
    if name not in curves.covariates:
        raise InputError(f"The covariate {name!r} is missing; add it as a column of the table.")
    column = np.asarray(curves.covariates[name])
    if column.dtype.kind == "O":
        is_missing = np.array([entry is None or entry != entry for entry in column], bool)
    else:
        is_missing = ~np.isfinite(column) if column.dtype.kind == "f" else np.zeros(0, bool)
    if count := is_missing.sum():
        raise InputError(f"{count:,} subjects have no {name!r}. Fill it in, or drop them.")
    return column


def _texts(column: np.ndarray) -> np.ndarray:
    """Spell a code alike whether it was read as 1, 1.0, "1" or True."""
    if column.dtype.kind in "bf" and not (column % 1).any():
        column = column.astype(np.int64)
    return column.astype(str)
