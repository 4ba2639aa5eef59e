"""Independent tasks, spread over processes or threads."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import Any, TypeVar

from psimf.core.errors import InputError
from psimf.core.progress import collect

_Result = TypeVar("_Result")


def resolve_jobs(n_jobs: int | None) -> int:
    """As in scikit-learn: -1 is all cores, -2 all but one, and None is 1 unless joblib is told."""
    if n_jobs is not None:
        if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
            raise InputError(
                f"n_jobs is {n_jobs!r}; give a whole number of at least 1, "
                "or -1 for all cores, -2 for all but one, and so on."
            )
        if n_jobs > 0:
            return int(n_jobs)
    from joblib import effective_n_jobs  # slow to import

    return int(effective_n_jobs(n_jobs))


def parallel_map(
    function: Callable[[Any], _Result],
    tasks: Sequence[Any],
    n_jobs: int | None,
    progress: str | None,
) -> list[_Result]:
    """Results in the order of `tasks`, from processes. `progress` titles a bar; None hides it."""
    results: Iterable[_Result] = map(function, tasks)
    if (workers := resolve_jobs(n_jobs)) > 1:
        from joblib import Parallel, delayed

        # Without max_nbytes=None, joblib writes large arrays to shared temporary storage.
        pool = Parallel(workers, return_as="generator", max_nbytes=None)
        results = pool(delayed(function)(task) for task in tasks)
    if progress is not None:
        from tqdm import tqdm

        results = tqdm(results, progress, len(tasks), leave=False)
    return collect(results, len(tasks))


def thread_map(
    function: Callable[[Any], _Result], tasks: Sequence[Any], threads: int
) -> list[_Result]:
    """Results in the order of `tasks`, for kernels: they release the interpreter's lock."""
    if threads == 1 or len(tasks) < 2:
        return list(map(function, tasks))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, tasks))
