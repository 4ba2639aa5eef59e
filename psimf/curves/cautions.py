"""Signs that a model's labels may mislead: dropout, mixed units, and unlike new subjects."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, gammaln
from scipy.stats import rankdata

from psimf.core.arrays import Floats, Ints
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.covariates import is_linear
from psimf.curves.trajectories import Trajectories

_QUARTERS, _TIME_BINS, _MOST_SUBJECTS = 4, 28, 10_000
# A dependence is reported if it is beyond chance (p < 0.001), and large enough to matter.
_LEAST_Z, _LEAST_SHIFT, _LEAST_SHARE = 3.3, 0.08, 0.1
# By name: the factor, the offset, and the medians that are plausible before the conversion.
_CONVERSIONS = {
    "\u00b0C and \u00b0F": (1.8, 32, 30, 43),
    "kg and pounds": (2.205, 0, 30, 200),
    "inches and cm": (2.54, 0, 40, 85),
    "urea nitrogen in mmol/L and mg/dL": (2.8, 0, 3, 25),
    "kPa and mmHg": (7.5, 0, 3, 40),
    "lactate in mmol/L and mg/dL": (9.01, 0, 0.5, 20),
    "bilirubin in mg/dL and \u00b5mol/L": (17.1, 0, 0.1, 3),
    "glucose in mmol/L and mg/dL": (18.02, 0, 3, 30),
    "cholesterol in mmol/L and mg/dL": (38.67, 0, 0.8, 10),
    "creatinine in mg/dL and \u00b5mol/L": (88.4, 0, 0.2, 15),
    "g/dL and g/L": (10, 0, 0, np.inf),
    "fractions and percentages": (100, 0, 0, np.inf),
    "g and mg": (1000, 0, 0, np.inf),
}
_FEWEST_LEVELS = 10
_MOST_PATIENTS, _FEWEST_PATIENTS = 2500, 4 * SMALLEST_GROUP
# A cohort differs if this share lies outside, and a like one would seldom have so many there.
_MANY_OUTSIDE, _SELDOM = 0.1, 1e-3


def dropout_aucs(curves: Trajectories) -> dict[str, float]:
    """For each feature with such dropout, give the chance that a leaver's value is the higher.

    At the end of each quarter but the last, those who are never seen again are compared with the
    others, by their latest value in that quarter. Values are ranked among those of their time.
    """
    aucs = {}
    for j, name in enumerate(curves.features):
        own = curves.take(np.flatnonzero(curves.visits[:, j])[:_MOST_SUBJECTS], [j])
        bins, ranks = np.ceil(own.times * _TIME_BINS - 1e-9), np.zeros(len(own.times))
        for at in (bins == place for place in np.unique(bins)):
            ranks[at] = (rankdata(own.values[at]) - 0.5) / at.sum()
        quarters = np.maximum(np.ceil(own.times * _QUARTERS - 1e-9), 1)
        is_last = np.diff(own.subject_of_value, append=-1) != 0
        is_latest = is_last | (np.diff(quarters, append=0) != 0)
        wins = pairs = variance = leavers = 0.0
        for quarter in range(1, _QUARTERS):
            seen = is_latest & (quarters == quarter)
            left, stayed = int(is_last[seen].sum()), int((~is_last[seen]).sum())
            wins += rankdata(ranks[seen])[is_last[seen]].sum() - left * (left + 1) / 2
            pairs, leavers = pairs + left * stayed, leavers + left
            variance += left * stayed * (left + stayed + 1) / 12
        is_common = leavers >= max(_LEAST_SHARE * len(own), 2 * SMALLEST_GROUP)
        if is_common and abs(wins - pairs / 2) > max(
            _LEAST_Z * variance**0.5, _LEAST_SHIFT * pairs
        ):
            aucs[name] = round(float(wins / pairs), 2)
    return aucs


def dropout_cautions(aucs: Mapping[str, float]) -> list[str]:
    who = [
        f"{'higher' if auc > 0.5 else 'lower'} values of {name!r} (AUC {max(auc, 1 - auc):.2f})"
        for name, auc in aucs.items()
    ]
    return [
        f"Who drops out depends on their values: those with {' or '.join(who)} stop being measured "
        "sooner. The late course of the curves is the model's estimate for all who began, and is "
        "biased if they left for reasons that their earlier values do not show."
    ] * bool(who)


def conversion_cautions(curves: Trajectories, labels: Ints) -> list[str]:
    """`labels` number the subjects' subtypes from 0."""
    cautions = []
    for j, feature in enumerate(curves.features if labels.any() else ()):
        is_own = curves.feature_of_value == j
        values, groups = curves.values[is_own], labels[curves.subject_of_value[is_own]]
        members = {k + 1: values[groups == k] for k in np.unique(groups)}
        medians = {
            k: np.median(x) for k, x in members.items() if len(np.unique(x)) >= _FEWEST_LEVELS
        }
        # Those measured in another unit are often other patients, so the match need not be exact.
        matches = [
            (miss, min(a, b), max(a, b), name)
            for (a, one), (b, other) in permutations(medians.items(), 2)
            for name, (factor, offset, low, high) in _CONVERSIONS.items()
            if low < one < high and other > offset
            if (miss := abs(np.log((other - offset) / factor / one))) < 0.06 + 0.04 * np.log(factor)
        ]
        if matches:
            _, a, b, _ = min(matches)
            names = ", or ".join(own[3] for own in sorted(matches) if own[1:3] == (a, b))
            cautions.append(
                f"In {feature!r}, subtypes {a} and {b} differ about as {names} do. If the table "
                "mixes units, they are no true subtypes: convert the values to one unit."
            )
    return cautions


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
