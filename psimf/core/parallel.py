"""Independent tasks, spread over processes, with a progress bar."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from psimf.core.errors import require_integer

_Result = TypeVar("_Result")


def parallel_map(
    function: Callable[[Any], _Result], tasks: Sequence[Any], n_jobs: int, progress: str | None
) -> list[_Result]:
    """Results in the order of `tasks`. `progress` titles the bar; None hides it."""
    from joblib import Parallel, delayed  # the exact tests need neither import
    from tqdm import tqdm

    if n_jobs != -1:
        require_integer("n_jobs", n_jobs, 1)
    results = Parallel(n_jobs, return_as="generator")(delayed(function)(task) for task in tasks)
    return list(tqdm(results, progress, len(tasks), disable=progress is None, leave=False))
