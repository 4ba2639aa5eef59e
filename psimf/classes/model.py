"""The settings of a fit, what it says, and its file. Only `ClassFit` describes single subjects."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from psimf.classes.likelihood import Mixture, class_probabilities, sum_in_chunks
from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError, require_choice, require_integer
from psimf.core.files import PathLike
from psimf.core.model_files import plain, read_model, with_tuples, write_model
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.cautions import Span
from psimf.curves.covariates import Covariate, covariate_matrix
from psimf.curves.observation_model import ObservationModel
from psimf.curves.trajectories import Trajectories

RANDOM_TERMS = {"none": 0, "intercept": 1, "line": 2, "quadratic": 3}
_HIGHEST_DEGREE, _MOST_CLASSES = 6, 20
Status = Literal["converged", "tiny_class", "empty_class", "not_converged"]


@dataclass(frozen=True)
class ClassSettings:
    """The settings that `LatentClasses` describes."""

    n_classes: int | Literal["auto"] = "auto"
    max_classes: int = 6
    degree: int = 2
    random: str = "none"
    scale: str | Mapping[str, str] = "raw"
    adjust: Sequence[str] = ()
    n_starts: int = 20
    random_state: int = 0
    noise: str = "shared"

    def __post_init__(self) -> None:
        names = [self.adjust] if isinstance(self.adjust, str) else self.adjust
        object.__setattr__(self, "adjust", tuple(dict.fromkeys(() if names is None else names)))
        if isinstance(self.scale, Mapping):
            object.__setattr__(self, "scale", dict(self.scale))
        if self.n_classes != "auto":
            require_integer("n_classes (or 'auto')", self.n_classes, 1, _MOST_CLASSES)
        require_integer("max_classes", self.max_classes, 1, _MOST_CLASSES)
        require_integer("degree", self.degree, 0, _HIGHEST_DEGREE)
        require_integer("n_starts", self.n_starts, 1)
        require_choice("random", self.random, RANDOM_TERMS)
        for scale in self.scale.values() if isinstance(self.scale, Mapping) else [self.scale]:
            require_choice("scale", scale, ("raw", "log", "auto"))
        require_choice("noise", self.noise, ("shared", "by_class"))
        if self.degree < (least := RANDOM_TERMS[self.random] - 1):
            raise InputError(f"random={self.random!r} needs a degree of at least {least}.")

    @property
    def class_counts(self) -> list[int]:
        """The numbers of classes to fit."""
        is_auto = self.n_classes == "auto"
        return list(range(1, self.max_classes + 1)) if is_auto else [int(self.n_classes)]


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
    recordings: tuple[ObservationModel, ...]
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
    """A model, with its subjects' results in the order of `curves`.

    `others` are the best mixtures with the other numbers of classes.
    """

    model: ClassModel
    curves: Trajectories
    probabilities: Floats
    others: tuple[Mixture, ...] = ()

    @property
    def labels(self) -> Ints:
        return np.argmax(self.probabilities, axis=1) + 1


# Format 1 had no check of dropout, no extent and one noise, and named the covariates' rare values.
_KIND, _FORMAT_VERSION = "latent class model", 2
_RECORDS = {"recordings": ObservationModel, "checks": FeatureCheck, "comparison": Candidate}


def save_model(path: PathLike, model: ClassModel, context: dict[str, Any] | None = None) -> None:
    """Write the model. `context` is the caller's own plain data, which `load_model` gives back."""
    if not model.is_shareable:
        raise InputError(
            f"A class's curve comes from fewer than {SMALLEST_GROUP} patients, and the file would "
            "hold it. Fit fewer classes, and save that model."
        )
    saved = plain({"context": context or {}, "model": asdict(model)})
    write_model(path, _KIND, _FORMAT_VERSION, {"sha256": _checksum(saved)} | saved)


def load_model(path: PathLike) -> tuple[ClassModel, dict[str, Any]]:
    return read_model(path, _KIND, _FORMAT_VERSION, _model)


def _checksum(content: dict[str, Any]) -> str:
    """Hash the numbers and names, whatever their spacing: one wrong digit would still load."""
    text = json.dumps([content["context"], content["model"]], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _model(content: dict[str, Any]) -> ClassModel:
    if content["sha256"] != _checksum(content):
        raise ValueError
    return from_saved(content["model"])


def from_saved(saved: dict[str, Any]) -> ClassModel:
    settings = ClassSettings(**with_tuples(saved["settings"]))
    arrays = {name: np.array(own, float) for name, own in saved["mixture"].items()}
    features, terms = len(saved["features"]), RANDOM_TERMS[settings.random]
    # An empty array has lost its shape.
    arrays["effects"] = arrays["effects"].reshape(-1, features, settings.degree + 1)
    arrays["loadings"] = arrays["loadings"].reshape(features * terms, features, terms)
    parts: dict[str, Any] = {
        name: tuple(kind(**with_tuples(own)) for own in saved[name])
        for name, kind in _RECORDS.items()
    }
    parts |= {
        "settings": settings,
        "covariates": tuple(map(Covariate.from_saved, saved["covariates"])),
        "extent": tuple(Span(*own) for own in saved.get("extent", ())),
        "mixture": Mixture(**arrays),
        "covariances": np.array(saved["covariances"], float),
        "curve_points": tuple(CurvePoint(*own) for own in saved["curve_points"]),
    }
    return ClassModel(**with_tuples(saved) | parts)
