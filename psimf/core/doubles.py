"""R passes every number as a double, so 4.0 must do for 4."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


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
