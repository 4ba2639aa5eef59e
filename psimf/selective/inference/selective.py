"""The selective test of two clusters, with its caveats; and again within each cluster."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from psimf.core.arguments import Seed, resolve_seed, takes_doubles
from psimf.core.arrays import Floats, Ints
from psimf.core.errors import (
    InputError,
    PsimfWarning,
    SamplerWarning,
    ScaleWarning,
    TieWarning,
    UntestableError,
    require_between,
    require_choice,
    require_integer,
)
from psimf.core.formatting import format_p
from psimf.core.parallel import resolve_jobs
from psimf.selective.clustering import clustering_name, make_clusterer
from psimf.selective.clustering.intervals import complement
from psimf.selective.clustering.partition import Shift, row_order
from psimf.selective.embedding import whiten
from psimf.selective.inference import pvalues
from psimf.selective.inference.result import SelectiveResult
from psimf.selective.settings import SplitSettings, TreeSettings, pick

_FEW_EFFECTIVE_DRAWS = 30
# A spread contradicts sigma if it is off by this factor, and would be by chance this seldom.
_SCALE_FACTOR, _SCALE_CHANCE = 1.2, 1e-4
# Distances closer than this share of the statistic differ by rounding alone.
_TIE_TOLERANCE = 1e-11


def as_matrix(X: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(X) or np.ma.is_masked(X):
            raise ValueError
        matrix = np.array(X, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError("X must hold real numbers only. For a long table, use PSIMF.") from None
    if matrix.ndim != 2 or not matrix.shape[1]:
        raise InputError(f"X has shape {matrix.shape}; give one row per subject, as (n, d).")
    if bad := np.count_nonzero(~(np.abs(matrix) < 1e100).all(axis=1)):
        raise InputError(
            f"{bad} rows of X hold NaN, infinity or a value beyond 1e100; remove or correct them."
        )
    return matrix


def check_settings(settings: SplitSettings, n: int, sigma: float) -> None:
    n_clusters, pair = settings.n_clusters, settings.pair
    require_between("sigma", sigma, 0)
    require_choice("covariance", settings.covariance, ("known", "estimated"))
    require_choice("inference", settings.inference, ("auto", "exact", "sampler"))
    require_integer("n_clusters", n_clusters, 2)
    require_integer("n_draws", settings.n_draws, 1)
    if np.shape(pair) != (2,) or pair[0] == pair[1]:
        raise InputError(f"pair is {pair!r}; give two different cluster numbers, such as (1, 2).")
    for cluster in pair:
        require_integer("a cluster in pair", cluster, 1)
    is_plain = sigma == 1 and n_clusters == 2 and settings.inference == "auto"
    if settings.covariance == "estimated" and not is_plain:
        raise InputError(
            "covariance='estimated' tests two clusters by its own search; "
            "leave sigma, n_clusters and inference at their defaults."
        )
    if n <= n_clusters:
        raise UntestableError(
            f"{n} subjects are too few for {n_clusters} clusters; give at least {n_clusters + 1}.",
            "too_few",
        )


def scale_caveats(X: Floats, labels: Ints, sigma: float) -> list[PsimfWarning]:
    """Clustering shrinks the spread inside clusters, and true clusters widen the whole spread.

    So the first should not exceed sigma, nor the second fall short of it. Whitened rows pass both.
    """
    (n, d), clusters = X.shape, range(1, labels.max() + 1)
    free = max(np.count_nonzero(labels) - len(clusters), 1)
    squares = np.sum([X[labels == k].var(axis=0) * np.sum(labels == k) for k in clusters], axis=0)
    whole = np.sqrt(X.var(axis=0, ddof=1).mean())
    remedy = "Give the true sigma, or use covariance='estimated'."
    for where, total, count in (
        ("", squares.sum(), free * d),
        (" of one column", squares.max(), free),
    ):
        spread = np.sqrt(total / count)
        least = max(_SCALE_FACTOR, np.sqrt(special.chdtri(count, _SCALE_CHANCE / d) / count))
        if spread > least * sigma:
            message = (
                f"Inside the clusters the standard deviation{where} is {spread:.3g}, but sigma is "
                f"{sigma:.3g}. Unless there are more clusters, the p-value is too small."
            )
            return [ScaleWarning(f"{message} {remedy}")]
    count = (n - 1) * d
    most = min(1 / _SCALE_FACTOR, np.sqrt(special.chdtri(count, 1 - _SCALE_CHANCE) / count))
    if whole < most * sigma:
        message = f"The standard deviation is {whole:.3g}, but sigma is {sigma:.3g}"
        return [ScaleWarning(f"{message}, so the p-value is too large. {remedy}")]
    return []


def duplicate_caveats(X: Floats) -> list[PsimfWarning]:
    rows = X[row_order(X)]
    if repeats := np.count_nonzero((rows[1:] == rows[:-1]).all(axis=1)):
        return [TieWarning(f"Duplicate rows ({repeats:,}) contradict the continuous model.")]
    return []


def sampler_caveats(estimate: pvalues.Estimate) -> list[PsimfWarning]:
    if not estimate.kept_below:
        problem = "No draw below the statistic kept the clusters"
    elif estimate.effective_draws < _FEW_EFFECTIVE_DRAWS:
        problem = f"The effective sample size is only {estimate.effective_draws:.0f}"
    else:
        return []
    remedy = "so neither the p-value nor its standard error is reliable. Raise n_draws."
    return [SamplerWarning(f"{problem}, {remedy}")]


@takes_doubles
def selective_test(
    X: ArrayLike,
    clustering: Any = SplitSettings.clustering,
    sigma: float = 1.0,
    *,
    covariance: str = SplitSettings.covariance,
    n_clusters: int = SplitSettings.n_clusters,
    pair: Sequence[int] = SplitSettings.pair,
    inference: str = SplitSettings.inference,
    n_draws: int = SplitSettings.n_draws,
    random_state: Seed = SplitSettings.random_state,
    n_jobs: int | None = 1,
    progress: bool = False,
) -> SelectiveResult:
    """Cluster the rows of X and test whether two clusters have the same mean.

    Parameters
    ----------
    X : array-like of shape (n, d)
        Independent Gaussian rows.
    clustering : str, scikit-learn clusterer or callable
        Exact: "energy", "ward", "single", "average", "weighted", "centroid", "median", "kmeans".
        Sampled: "complete", "pam", an object with `fit_predict`, or a function from X to labels.
    sigma : float
        The known standard deviation of every entry. If you do not know it, leave it out and set
        `covariance="estimated"`: a wrong sigma can make nearly every data set significant.
    covariance : {"known", "estimated"}
        "known" takes the covariance as `sigma^2 I`. "estimated" whitens X and runs the
        finite-sample test, for two clusters.
    n_clusters : int
        For a named clustering; an object or function decides its own number.
    pair : (int, int)
        The clusters to test, numbered from 1 by falling size. Choose it before seeing the means.
    inference : {"auto", "exact", "sampler"}
        "auto" samples only where no exact truncation set exists.
    n_draws : int
        The sampler's number of reclusterings.
    random_state : int, RandomState, Generator or None
        Seeds the sampler and the start of k-means.
    n_jobs : int or None
        Cores to use; -1 for all, -2 for all but one. The result does not depend on it.
    progress : bool
        Show the sampler's progress bar.

    Raises
    ------
    InputError
        For unusable data or settings, and when no draw of the sampler keeps the clusters.

    Examples
    --------
    >>> X = np.random.default_rng(2).standard_normal((60, 3))
    >>> result = psimf.selective_test(X, clustering="ward", sigma=1.0, n_clusters=3, pair=(1, 3))
    >>> print(f"{result.pvalue:.3f}")
    0.158
    """
    X = as_matrix(X)
    check_settings(SplitSettings(**pick(SplitSettings, locals())), len(X), sigma)
    seed, n_jobs = resolve_seed(random_state), resolve_jobs(n_jobs)
    clusterer = make_clusterer(clustering, n_clusters, seed)
    caveats = duplicate_caveats(X)
    if covariance == "estimated":
        X = whiten(X)
    # One clustering takes threads; the many reclusterings below take a process each.
    partition = make_clusterer(clustering, n_clusters, seed, n_jobs)(X)
    labels = _number_by_size(X, partition.labels)
    shift = _shift_between(X, labels, pair)
    if covariance == "known":
        caveats += scale_caveats(X, labels, sigma)

    law: pvalues.Law
    truncation = estimate = None
    if covariance == "estimated":
        if not (shift.first | shift.second).all():
            raise InputError("covariance='estimated' needs a clustering into exactly two clusters.")
        method, law = "finite_sample", pvalues.finite_sample_law(shift, *X.shape)
        truncation = pvalues.search_truncation(X, clusterer, shift, law, n_jobs)
    elif partition.excluded is not None and inference != "sampler":
        method, law = "exact", pvalues.ScaledChi(sigma * shift.contrast_norm, X.shape[1])
        truncation = complement(partition.excluded(shift) + shift.statistic)
    elif inference == "exact":
        raise InputError(
            f"The {clustering_name(clustering)} clustering has no exact test; use inference='auto'."
        )
    else:
        method, law = "sampler", pvalues.ScaledChi(sigma * shift.contrast_norm, X.shape[1])
        estimate = pvalues.sample_pvalue(
            X, clusterer, partition, shift, law, n_draws, seed, n_jobs, progress
        )
        log_pvalue = estimate.log_pvalue
        caveats += sampler_caveats(estimate)
    if truncation is not None:
        # Intervals that touch leave slivers of rounding error, which far out would outweigh S.
        truncation = truncation[np.diff(truncation)[:, 0] > _TIE_TOLERANCE * shift.statistic]
        log_pvalue, edge_caveats = _truncated_pvalue(law, shift.statistic, truncation)
        caveats += edge_caveats

    for caveat in caveats:
        warnings.warn(caveat, stacklevel=3)
    return SelectiveResult(
        labels=labels,
        pair=(int(pair[0]), int(pair[1])),
        statistic=shift.statistic,
        truncation=truncation,
        log10_pvalue=float(log_pvalue / np.log(10)),
        log10_wald_pvalue=float(pvalues.log_survival(law, shift.statistic) / np.log(10)),
        clustering=clustering_name(clustering),
        method=method,
        standard_error=estimate.standard_error if estimate else None,
        effective_sample_size=estimate.effective_draws if estimate else None,
        warnings=tuple(map(str, caveats)),
        _points=X,
    )


def _number_by_size(X: Floats, labels: Ints) -> Ints:
    """Number clusters from 1, largest first; equal sizes go by their means, not by row order."""
    members = [labels == name for name in np.unique(labels[labels >= 0])]
    members.sort(key=lambda rows: (-rows.sum(), *X[rows].mean(axis=0)))
    numbered = np.zeros(len(labels), np.int64)
    for number, rows in enumerate(members, start=1):
        numbered[rows] = number
    return numbered


def _shift_between(X: Floats, labels: Ints, pair: Sequence[int]) -> Shift:
    if max(pair) > labels.max():
        raise UntestableError(
            f"Cluster {max(pair)} cannot be tested: the clustering found {labels.max()}. "
            "Choose another pair, n_clusters or random_state.",
            "no_split",
        )
    first, second = labels == pair[0], labels == pair[1]
    centred = X - X[0]
    difference = centred[first].mean(axis=0) - centred[second].mean(axis=0)
    statistic = float(np.linalg.norm(difference))
    if statistic == 0:
        raise UntestableError(
            "The two clusters have the same mean, as when all rows are identical; check the data.",
            "no_split",
        )
    return Shift(first, second, difference / statistic, statistic)


def _truncated_pvalue(
    law: pvalues.Law, statistic: float, truncation: Floats
) -> tuple[float, list[PsimfWarning]]:
    margin = _TIE_TOLERANCE * statistic
    if ((truncation[:, 0] < statistic - margin) & (statistic + margin < truncation[:, 1])).any():
        return pvalues.log_truncated_survival(law, statistic, truncation), []
    message = (
        "Tied distances put the statistic on an edge of its truncation set: the clusters depend "
        "on how a tie was broken, so the p-value is set to 1."
    )
    return 0.0, [TieWarning(message)]


@dataclass(frozen=True, eq=False, repr=False)
class SplitTree:
    """A group of rows, the test of its split, and its two halves if that was significant.

    Attributes
    ----------
    name : str
        "all" at the root, then the path of cluster numbers, such as "1.2".
    rows : ndarray
        The group's positions in the whole data.
    result : SelectiveResult or None
    status : str
        "ok" if the group was tested, else why not, such as "max_depth" or "too_few".
    children : tuple of SplitTree
    """

    name: str
    rows: Ints
    result: SelectiveResult | None
    status: str
    children: tuple["SplitTree", ...] = ()

    def walk(self) -> Iterator["SplitTree"]:
        """Yield this group, then all below it."""
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def labels(self) -> Ints:
        """For each of `rows`, the number of the unsplit group that holds it, from 1."""
        labels = np.empty(len(self.rows), np.int64)
        leaves = (group for group in self.walk() if not group.children)
        for number, leaf in enumerate(leaves, start=1):
            labels[np.searchsorted(self.rows, leaf.rows)] = number
        return labels

    def to_records(self) -> list[dict[str, Any]]:
        return [
            {"group": group.name, "n": len(group.rows), "status": group.status}
            | {
                name: getattr(group.result, name, None)
                for name in ("n1", "n2", "pvalue", "log10_pvalue")
            }
            | {"split": bool(group.children)}
            for group in self.walk()
        ]

    def __repr__(self) -> str:
        outcome = f"not tested ({self.status})"
        if self.result:
            outcome = f"p = {format_p(self.result.log10_pvalue)}"
        below = [f"  {line}" for child in self.children for line in repr(child).splitlines()]
        return "\n".join([f"{self.name}: {len(self.rows):,} subjects, {outcome}", *below])


def whitened_test(X: Floats, **options: Any) -> SelectiveResult:
    """Steps II to IV of the paper's algorithm: whiten, cluster and test."""
    is_estimated = options.get("covariance") == "estimated"
    return selective_test(X if is_estimated else whiten(X), **options)


@takes_doubles
def recursive_test(
    X: ArrayLike, *, max_depth: int = 3, alpha: float = TreeSettings.alpha, **options: Any
) -> SplitTree:
    """Split X in two, and each half again while the selective p-value is at most `alpha`.

    Each group is whitened afresh. `options` are those of `selective_test`, except `sigma`.
    A p-value below the root allows for its own split only, not for the splits above it.

    Examples
    --------
    >>> X = np.random.default_rng(0).standard_normal((200, 2))
    >>> X[:80, 0] += 12
    >>> psimf.recursive_test(X, max_depth=2)
    all: 200 subjects, p = 2.4e-22
      1: 119 subjects, p = 0.3366
      2: 81 subjects, p = 0.4343
    """
    X = as_matrix(X)
    require_integer("max_depth", max_depth, 1)
    require_between("alpha", alpha, 0, 1)
    if "sigma" in options:
        raise InputError("recursive_test whitens each group itself; leave sigma out.")

    def grow(name: str, rows: Ints, depth: int) -> SplitTree:
        if depth == max_depth:
            return SplitTree(name, rows, None, "max_depth")
        try:
            result = whitened_test(X[rows], **options)
        except UntestableError as error:
            if depth == 0:
                raise
            return SplitTree(name, rows, None, error.status)
        is_binary = result.n1 + result.n2 == result.n
        if not is_binary and max_depth > 1:
            raise InputError("Recursive splitting needs two clusters; set max_depth to 1.")
        if not is_binary or result.pvalue > alpha:
            return SplitTree(name, rows, result, "ok")
        prefix = f"{name}." if depth else ""
        halves = (grow(f"{prefix}{k}", rows[result.labels == k], depth + 1) for k in (1, 2))
        return SplitTree(name, rows, result, "ok", tuple(halves))

    return grow("all", np.arange(len(X)), 0)
