"""What a fit says. But for `ClassFit`, all of it describes groups, and none a single subject."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from psimf.classes.climbing import class_probabilities
from psimf.classes.likelihood import Mixture
from psimf.classes.settings import ClassSettings
from psimf.classes.sums import sum_in_chunks
from psimf.core.arrays import Floats, Ints
from psimf.curves.covariates import Covariate, covariate_matrix
from psimf.curves.extent import Span
from psimf.curves.recording import Recording
from psimf.curves.trajectories import Trajectories

Status = Literal["converged", "tiny_class", "empty_class", "not_converged"]


@dataclass(frozen=True)
class Candidate:
    """The best fit with one number of classes: a row of the comparison, as docs/classes.md has it.

    What does not exist, or would describe a tiny class, is None. Tiny `sizes` are masked.
    """

    n_classes: int
    status: Status
    log_likelihood: float | None = None
    n_parameters: int | None = None
    aic: float | None = None
    bic: float | None = None
    sabic: float | None = None
    entropy: float | None = None
    sizes: tuple[int | str, ...] = ()
    smallest_share: float | None = None
    lowest_mean_probability: float | None = None
    lowest_odds: float | None = None
    n_starts: int = 0
    n_converged: int = 0
    n_at_best: int = 0
    n_passed_over: int = 0


@dataclass(frozen=True)
class FeatureCheck:
    """How a feature departs from a continuous measurement that is missing at random."""

    name: str
    is_discrete: bool
    n_wild: int | str  # masked if few
    dropout_auc: float | None = None


class CurvePoint(NamedTuple):
    """A class's mean at one time, in the values' units, with its 95% interval."""

    label: int
    feature: str
    time: float
    mean: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class ClassModel:
    """The chosen model. Its classes are in order of falling size.

    `covariances` (classes, features, p, p) are those of the estimates `mixture.means`.
    `mixture.effects` has a row for each column of the `covariates`.
    """

    settings: ClassSettings
    features: tuple[str, ...]
    time_range: tuple[float, float]
    time_label: str
    n_subjects: int
    n_patients: int
    recordings: tuple[Recording, ...]
    covariates: tuple[Covariate, ...]
    checks: tuple[FeatureCheck, ...]
    comparison: tuple[Candidate, ...]
    mixture: Mixture
    covariances: Floats
    mean_probabilities: tuple[float, ...]
    curve_points: tuple[CurvePoint, ...]
    extent: tuple[Span, ...] = ()

    @property
    def n_classes(self) -> int:
        return len(self.mixture.means)

    @property
    def chosen(self) -> Candidate:
        return next(own for own in self.comparison if own.n_classes == self.n_classes)

    @property
    def is_shareable(self) -> bool:
        """A tiny class's coefficients would be the curves of its few patients."""
        return self.chosen.status == "converged"

    def probabilities(self, curves: Trajectories) -> Floats:
        """Return each subject's probability of each class."""
        columns = covariate_matrix(self.covariates, curves)
        chunks = sum_in_chunks(curves, self.recordings, self.settings.degree, columns)
        return class_probabilities(self.mixture, chunks)


@dataclass(frozen=True, eq=False)
class ClassFit:
    """A model, with its subjects' results in the order of `curves`."""

    model: ClassModel
    curves: Trajectories
    probabilities: Floats

    @property
    def labels(self) -> Ints:
        return np.argmax(self.probabilities, axis=1) + 1
