"""Long computations: on several cores, and with their progress reported to whoever listens."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import Any, TypeVar

from psimf.core.errors import InputError

_Item = TypeVar("_Item")
_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
_Result = TypeVar("_Result")


@contextmanager
def listening(listener: Callable[[float], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(share: float) -> None:
    """The share of the present pass that is done, from 0 to 1."""
    if listener := _listener.get():
        listener(share)


def collect(items: Iterable[_Item], total: int) -> list[_Item]:
    """Report after each item. Passes that run inside an item are part of it, and stay silent."""
    listener, found = _listener.get(), []
    report_progress(0)
    with listening(None):
        for item in items:
            found.append(item)
            if listener:
                listener(len(found) / total)
    return found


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
