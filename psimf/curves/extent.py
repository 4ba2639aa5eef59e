"""The subjects that a model has seen, as ranges that may be shared; and whether new ones differ."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, gammaln

from psimf.core.arrays import Floats, Ints
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.covariates import is_linear
from psimf.curves.trajectories import Trajectories

_MOST_PATIENTS, _FEWEST_PATIENTS = 2500, 4 * SMALLEST_GROUP
# A cohort differs if this share lies outside, and a like one would seldom have so many there.
_MANY_OUTSIDE, _SELDOM = 0.1, 1e-3


class Span(NamedTuple):
    """The means of the five lowest and the five highest of `n` patients, in one summary."""

    summary: str
    low: float
    high: float
    n: int


def extent_of(curves: Trajectories, patients: Ints) -> tuple[Span, ...]:
    """Large cohorts are described by their first patients, so the order must be arbitrary."""
    some = curves.take(np.sort(np.unique(patients, return_index=True)[1])[:_MOST_PATIENTS])
    numbers = [name for name, column in curves.covariates.items() if is_linear(column)]
    ranked = {name: np.sort(own) for name, own, _ in _summaries(some, numbers)}
    return tuple(
        Span(name, float(x[:SMALLEST_GROUP].mean()), float(x[-SMALLEST_GROUP:].mean()), len(x))
        for name, x in ranked.items()
        if len(x) >= _FEWEST_PATIENTS
    )


def extent_cautions(extent: Sequence[Span], curves: Trajectories) -> list[str]:
    """Say in what these subjects lie outside the extent. The words may be shared."""
    spans, found = {span.summary: span for span in extent}, []
    numbers = [name for name, column in curves.covariates.items() if column.dtype.kind in "iuf"]
    for name, own, kind in _summaries(curves, numbers):
        if name not in spans or not len(own):
            continue
        _, low, high, n = spans[name]
        beyond, width = np.maximum(low - own, own - high), high - low
        is_outside = beyond > (0.02 * np.ptp(curves.time_range) if kind == "time" else 1e-9 * width)
        if kind == "visits":
            is_outside = (own < low / 2) | (own > 2 * high)
        is_many = is_outside.mean() > _MANY_OUTSIDE and _chance(is_outside, n) < _SELDOM
        if is_many or (kind == "value" and np.mean(beyond > width / 2) > 0.5):
            share = "most" if is_outside.mean() > 0.5 else "many"
            found.append(f"for {share}, {name} lies outside {low:.4g} to {high:.4g}")
    return [
        f"These subjects are unlike those that the model saw: {'; '.join(found)}. Their labels "
        "and scores can be wrong, however sure they look. Check the units and the times."
    ] * bool(found)


def _summaries(curves: Trajectories, numbers: Sequence[str]) -> Iterator[tuple[str, Floats, str]]:
    """Yield each summary's name, its entry for each subject that has one, and its kind."""
    for j, feature in enumerate(curves.features):
        own = curves.take(np.flatnonzero(curves.visits[:, j]), [j])
        of = f" of {feature!r}" * (len(curves.features) > 1)
        first, last = own.starts[:-1], own.starts[1:] - 1
        ranked = own.values[np.lexsort((own.values, own.subject_of_value))]
        yield f"the median value{of}", ranked[(first + last) // 2], "value"
        yield f"the number of values{of}", last - first + 1.0, "visits"
        yield f"the time of the first value{of}", own.unscaled_times[first], "time"
        yield f"the time of the last value{of}", own.unscaled_times[last], "time"
    for name in numbers:
        yield f"the covariate {name!r}", curves.covariates[name].astype(float), "value"


def _chance(is_outside: np.ndarray, n: int) -> float:
    """Return the chance of so many outside, were each limit the fourth most extreme of n like them.

    That count is beta-binomial.
    """
    m, a = len(is_outside), 8
    k = np.arange(is_outside.sum(), m + 1)
    ways = gammaln(m + 1) - gammaln(k + 1) - gammaln(m - k + 1)
    return float(np.exp(ways + betaln(k + a, m - k + n + 1 - a) - betaln(a, n + 1 - a)).sum())
