"""The errors and warnings that psimf raises, and the argument checks behind most of them."""

import math
import warnings
from collections.abc import Collection, Iterable
from numbers import Integral, Real

OUT_OF_MEMORY = "Out of memory. Use fewer rows, or allow more memory."


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the remedy."""


class UntestableError(InputError):
    """Valid settings, but no p-value exists for this sample; `status` names why in tables."""

    def __init__(self, message: str, status: str = "untestable") -> None:
        super().__init__(message)
        self.status = status


class PsimfWarning(UserWarning):
    """A result was computed, but should be read with the stated caveat."""


class TieWarning(PsimfWarning):
    """Duplicate rows or tied distances contradict the continuous model."""


class SamplerWarning(PsimfWarning):
    """A Monte Carlo p-value rests on few effective draws."""


class ScaleWarning(PsimfWarning):
    """The spread of the data contradicts the stated `sigma`."""


class TableWarning(PsimfWarning):
    """A table may be misread. The message can quote single entries, so no shared file has it."""


class LeftOutWarning(PsimfWarning):
    """Some rows or subjects were not analysed."""


def warn_of(cautions: Iterable[str], stacklevel: int = 2) -> None:
    for caution in cautions:
        warnings.warn(PsimfWarning(caution), stacklevel=stacklevel + 1)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; choose one of: {', '.join(choices)}.")


def require_integer(name: str, value: object, minimum: int, maximum: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} is {value!r}; give a whole number of at least {minimum}.")
    if int(value) > maximum:
        raise InputError(f"{name} is {value}; give at most {maximum}.")


def require_between(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Both ends are excluded."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        bounds = f"above {low:g}" + (f" and below {high:g}" if high < math.inf else "")
        raise InputError(f"{name} is {value!r}; give a number {bounds}.")
