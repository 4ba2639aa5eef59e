"""The settings of a latent class model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from psimf.core.errors import InputError, require_choice, require_integer

RANDOM_TERMS = {"none": 0, "intercept": 1, "line": 2}
_HIGHEST_DEGREE, _MOST_CLASSES = 6, 20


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

    def __post_init__(self) -> None:
        names = [self.adjust] if isinstance(self.adjust, str) else self.adjust
        object.__setattr__(self, "adjust", tuple(dict.fromkeys(() if names is None else names)))
        if isinstance(self.scale, Mapping):
            object.__setattr__(self, "scale", dict(self.scale))
        if self.n_classes != "auto":
            _require_within("n_classes (or 'auto')", self.n_classes, 1, _MOST_CLASSES)
        _require_within("max_classes", self.max_classes, 1, _MOST_CLASSES)
        _require_within("degree", self.degree, 0, _HIGHEST_DEGREE)
        require_integer("n_starts", self.n_starts, 1)
        require_choice("random", self.random, RANDOM_TERMS)
        for scale in self.scale.values() if isinstance(self.scale, Mapping) else [self.scale]:
            require_choice("scale", scale, ("raw", "log", "auto"))
        if self.random == "line" and self.degree == 0:
            raise InputError("random='line' needs a slope; give a degree of at least 1.")

    @property
    def class_counts(self) -> list[int]:
        """The numbers of classes to fit."""
        is_auto = self.n_classes == "auto"
        return list(range(1, self.max_classes + 1)) if is_auto else [int(self.n_classes)]


def _require_within(name: str, value: int, least: int, most: int) -> None:
    require_integer(name, value, least)
    if value > most:
        raise InputError(f"{name} is {value}; give at most {most}.")
