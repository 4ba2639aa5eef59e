"""The selective p-value: from exact tails, by the finite-sample test, or by sampling.

Real statistics lie 30 or more standard deviations out, where a tail underflows a double.

With Y whitened, v the unit contrast of the split and u the direction of Y'v,
`Yu = sqrt(n - 1) (R v + sqrt(1 - R^2) z)`. Under the null, R^2 is Beta(d/2, (n-1-d)/2),
independent of u, z and the rest of Y. Varying R moves distances inside the clusters too, so the
values of R that keep the split have no closed form, and are found by reclustering.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from scipy import special

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.errors import InputError, UntestableError
from psimf.core.parallel import parallel_map
from psimf.selective.clustering.partition import Clusterer, Partition, Shift

_UNDERFLOW = 1e-280
# The search halves cells of the angle arcsin(R). Masses are shares of the mass kept so far.
_FIRST_CELLS = 32
_CELL_MASS = 1 / 64
_EDGE_MASS = 1e-5
_WIDTH_PER_DISTANCE = 1 / 8
_NARROWEST = 1e-13


class Law(Protocol):
    def log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        """log P(X <= x) and log P(X > x)."""


@dataclass(frozen=True)
class ScaledChi:
    """`scale * chi(df)`: the law when the covariance is known (the paper's Lemma 3)."""

    scale: float
    df: int

    def log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        shape, half_square = self.df / 2, (x / self.scale) ** 2 / 2
        lower, upper = special.gammainc(shape, half_square), special.gammaincc(shape, half_square)
        log_lower, log_upper = _logs(lower, upper)
        if (far := (lower < _UNDERFLOW) & (x > 0)).any():
            y = half_square[far]
            series = np.log(special.hyp1f1(1, shape + 1, y))
            log_lower[far] = shape * np.log(y) - y - special.gammaln(shape + 1) + series
        if (far := (upper < _UNDERFLOW) & np.isfinite(x)).any():
            log_upper[far] = _log_chi_square_tail(self.df, half_square[far])
        return log_lower, log_upper

    def log_density(self, x: Floats) -> Floats:
        """Up to a constant."""
        return special.xlogy(self.df - 1, x) - (x / self.scale) ** 2 / 2


@dataclass(frozen=True)
class ScaledRootBeta:
    """`largest * R` with R^2 ~ Beta(a, b): the law when the covariance is estimated."""

    largest: float
    a: float
    b: float

    def log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        r = np.minimum(x / self.largest, 1.0)
        square, rest = r * r, (1 - r) * (1 + r)
        lower = special.betainc(self.a, self.b, square)
        upper = special.betainc(self.b, self.a, rest)
        log_lower, log_upper = _logs(lower, upper)
        if (far := (lower < _UNDERFLOW) & (square > 0)).any():
            log_lower[far] = _log_beta_tail(self.a, self.b, square[far])
        if (far := (upper < _UNDERFLOW) & (rest > 0)).any():
            log_upper[far] = _log_beta_tail(self.b, self.a, rest[far])
        return log_lower, log_upper


def log_masses(law: Law, intervals: Floats) -> Floats:
    """log P(low < X <= high) for each row, as a difference within the nearer tail."""
    lower, upper = law.log_tails(intervals)
    use_lower = lower[:, 1] < upper[:, 0]
    larger = np.where(use_lower, lower[:, 1], upper[:, 0])
    smaller = np.where(use_lower, lower[:, 0], upper[:, 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(smaller < larger, larger + np.log(-np.expm1(smaller - larger)), -np.inf)


def log_survival(law: Law, statistic: float) -> float:
    """The Wald test: the tail with no regard for the clustering."""
    return float(law.log_tails(np.array([statistic]))[1][0])


def log_truncated_survival(law: Law, statistic: float, truncation: Floats) -> float:
    """The selective p-value of the paper's Lemma 3: log P(X >= statistic | X in truncation)."""
    above = np.logaddexp.reduce(log_masses(law, np.maximum(truncation, statistic)))
    below = np.logaddexp.reduce(log_masses(law, np.minimum(truncation, statistic)))
    return float(-np.logaddexp(0.0, below - above))


def _logs(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    with np.errstate(divide="ignore"):
        return np.log(lower), np.log(upper)


def _log_chi_square_tail(df: int, y: Floats) -> Floats:
    """log P(chi2(df) > 2y), a finite sum of positive terms for whole df."""
    powers = np.arange(df / 2 - 1, -0.25, -1)[:, None]
    terms = powers * np.log(y) - y - special.gammaln(powers + 1)
    if df % 2:
        terms = np.vstack([terms, np.log(2) + special.log_ndtr(-np.sqrt(2 * y))])
    return np.logaddexp.reduce(terms, axis=0)


def _log_beta_tail(a: float, b: float, x: Floats) -> Floats:
    """log I_x(a, b) far below the mean, where few terms of DLMF 8.17.22 suffice."""
    fraction = np.ones_like(x)
    for m in range(40, -1, -1):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        fraction = 1 + odd / (1 + even / fraction)
    return a * np.log(x) + b * np.log1p(-x) - np.log(a * fraction) - special.betaln(a, b)


def finite_sample_law(shift: Shift, n: int, d: int) -> ScaledRootBeta:
    return ScaledRootBeta(np.sqrt(n - 1) * shift.contrast_norm, d / 2, (n - 1 - d) / 2)


def finite_sample_path(Y: Floats, shift: Shift) -> Callable[[float], Floats]:
    """The whitened data as a function of arcsin(R)."""
    along = Y @ shift.direction
    contrast = shift.rates / np.linalg.norm(shift.rates)
    residual = along - (along @ contrast) * contrast
    radius = np.sqrt(len(Y) - 1)
    if np.linalg.norm(residual) < 1e-6 * radius:
        raise UntestableError(
            "The clusters do not vary along the direction that separates them, as when a column "
            "takes only two values. Remove that column.",
            "singular",
        )
    rest = Y - np.outer(along, shift.direction)
    between = radius * np.outer(contrast, shift.direction)
    within = radius * np.outer(residual / np.linalg.norm(residual), shift.direction)
    return lambda angle: rest + np.sin(angle) * between + np.cos(angle) * within


def search_truncation(
    Y: Floats, clusterer: Clusterer, shift: Shift, law: ScaledRootBeta, n_jobs: int
) -> Floats:
    """The statistics at which the split stays the same, as (k, 2) intervals."""
    keeps = partial(_keeps_split, finite_sample_path(Y, shift), clusterer, shift)
    observed = np.arcsin(shift.statistic / law.largest)
    angles, kept = np.array([observed]), np.array([True])
    fresh = np.linspace(0, np.pi / 2, _FIRST_CELLS + 1)
    while len(fresh):
        found = parallel_map(keeps, list(fresh), n_jobs, None)
        angles, first = np.unique(np.append(angles, fresh), return_index=True)
        kept = np.append(kept, found)[first]
        fresh = ((angles[:-1] + angles[1:]) / 2)[_cells_to_halve(angles, kept, observed, law)]
    borders = np.concatenate([[0], (angles[:-1] + angles[1:]) / 2, [np.pi / 2]])
    changes = np.diff(kept, prepend=False, append=False)
    return law.largest * np.sin(borders[changes]).reshape(-1, 2)


def _keeps_split(
    path: Callable[[float], Floats], clusterer: Clusterer, shift: Shift, angle: float
) -> bool:
    return shift.is_kept_by(clusterer(path(angle)).labels)


def _cells_to_halve(angles: Floats, kept: Mask, observed: float, law: ScaledRootBeta) -> Mask:
    low, high = angles[:-1], angles[1:]
    mass = log_masses(law, law.largest * np.sin(np.column_stack([low, high])))
    inside, edge, above = kept[:-1] & kept[1:], kept[:-1] != kept[1:], low >= observed
    # Cells above the statistic are weighed against the numerator alone, so that a tiny p-value
    # has the same relative accuracy as a large one.
    kept_mass = np.logaddexp.reduce(mass[inside], initial=-np.inf)
    kept_above = np.logaddexp.reduce(mass[inside & above], initial=-np.inf)
    reference = np.where(above, kept_above, kept_mass)

    # Far below the statistic every cell is heavy. Small pieces lie near other pieces, so the
    # cells may widen with their distance from the nearest kept point.
    previous = np.maximum.accumulate(np.where(kept, angles, -np.inf))[:-1]
    following = np.minimum.accumulate(np.where(kept, angles, np.inf)[::-1])[::-1][1:]
    near = high - low > _WIDTH_PER_DISTANCE * np.minimum(low - previous, following - high)
    heavy = mass > reference + np.log(np.where(edge, _EDGE_MASS, _CELL_MASS))
    # Until the statistic's own piece has a mass, only its edges can be judged.
    return heavy & near & (edge | np.isfinite(reference)) & (high - low > _NARROWEST)


@dataclass(frozen=True)
class Estimate:
    log_pvalue: float
    standard_error: float
    effective_draws: float
    kept_below: int


def sample_pvalue(
    X: Floats,
    clusterer: Clusterer,
    partition: Partition,
    shift: Shift,
    law: ScaledChi,
    n_draws: int,
    seed: int,
    n_jobs: int,
    progress: bool,
) -> Estimate:
    """Equation `eq29`, with the delta-method standard error of a weighted share."""
    keeps = partial(_keeps_clusters, X, clusterer, partition.history, shift)
    if not keeps(shift.statistic):
        raise InputError(
            "The clustering gave other clusters when run again on the same data. "
            "Fix its random seed: the test must be able to repeat it."
        )
    # All draws are made here, so that the result does not depend on n_jobs.
    deviations = np.random.default_rng([seed, 1]).standard_normal(n_draws)
    draws = shift.statistic + law.scale * deviations
    title = "Reclustering" if progress else None
    kept = np.array(parallel_map(keeps, draws.tolist(), n_jobs, title))
    above = deviations[kept] >= 0
    if not above.any():
        which = "beyond the statistic " if kept.any() else ""
        raise UntestableError(
            f"No draw {which}kept the clusters, out of {n_draws:,}, so the sampler has no p-value. "
            "Raise n_draws, or use a clustering with an exact test, such as 'ward' or 'energy'.",
            "no_draws_kept",
        )
    log_weights = law.log_density(draws[kept]) + deviations[kept] ** 2 / 2
    log_weights -= np.logaddexp.reduce(log_weights)
    log_pvalue = min(float(np.logaddexp.reduce(log_weights[above])), 0.0)
    weights = np.exp(log_weights)
    error = np.sqrt(np.sum((weights * (above - np.exp(log_pvalue))) ** 2))
    return Estimate(log_pvalue, float(error), float(1 / np.sum(weights**2)), int((~above).sum()))


def _keeps_clusters(
    X: Floats, clusterer: Clusterer, history: Ints | None, shift: Shift, distance: float
) -> bool:
    if distance <= 0:
        return False
    moved = clusterer(shift.apply(X, distance))
    if history is not None and moved.history is not None:
        return np.array_equal(moved.history, history)
    return shift.is_kept_by(moved.labels)
