"""Numbers and seeds as callers pass them, from R too."""

from collections.abc import Callable
from functools import wraps
from numbers import Integral
from typing import Any, ParamSpec, TypeVar

import numpy as np

from psimf.core.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Seed = int | np.random.RandomState | np.random.Generator | None


def whole(given: Any) -> Any:
    """Turn 4.0 into 4, also in a list such as `pair`. Leave all else as it is."""
    if isinstance(given, list):
        return [whole(entry) if isinstance(entry, float) else entry for entry in given]
    is_whole = isinstance(given, float) and given.is_integer() and abs(given) < 2**53
    return int(given) if is_whole else given


def takes_doubles(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Apply `whole` to each argument."""

    @wraps(function)
    def converted(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return function(*map(whole, args), **{name: whole(x) for name, x in kwargs.items()})

    return converted


def resolve_seed(random_state: Seed) -> int:
    """A whole number, so that repeats and other processes agree. A generator is drawn from once."""
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**32))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**32, dtype=np.int64))
    if isinstance(random_state, bool) or not isinstance(random_state, Integral) or random_state < 0:
        raise InputError(
            f"random_state is {random_state!r}; give a whole number of at least 0, "
            "a NumPy RandomState or Generator, or None."
        )
    return int(random_state)
