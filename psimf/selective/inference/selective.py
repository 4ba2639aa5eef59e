"""`selective_test`: cluster a matrix, then test two of its clusters."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Floats, Ints
from psimf.core.doubles import takes_doubles
from psimf.core.errors import (
    InputError,
    PsimfWarning,
    TieWarning,
    UntestableError,
)
from psimf.core.parallel import resolve_jobs
from psimf.core.seeds import Seed, resolve_seed
from psimf.selective.clustering import clustering_name, make_clusterer
from psimf.selective.clustering.intervals import complement
from psimf.selective.clustering.partition import Shift
from psimf.selective.inference.arguments import as_matrix, check_settings
from psimf.selective.inference.caveats import duplicate_caveats, sampler_caveats, scale_caveats
from psimf.selective.inference.finite_sample import finite_sample_law, search_truncation
from psimf.selective.inference.result import SelectiveResult
from psimf.selective.inference.sampler import sample_pvalue
from psimf.selective.inference.tails import Law, ScaledChi, log_survival, log_truncated_survival
from psimf.selective.settings import SplitSettings, pick
from psimf.selective.whitening import whiten

# Distances closer than this share of the statistic differ by rounding alone.
_TIE_TOLERANCE = 1e-11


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

    law: Law
    truncation = estimate = None
    if covariance == "estimated":
        if not (shift.first | shift.second).all():
            raise InputError("covariance='estimated' needs a clustering into exactly two clusters.")
        method, law = "finite_sample", finite_sample_law(shift, *X.shape)
        truncation = search_truncation(X, clusterer, shift, law, n_jobs)
    elif partition.excluded is not None and inference != "sampler":
        method, law = "exact", ScaledChi(sigma * shift.contrast_norm, X.shape[1])
        truncation = complement(partition.excluded(shift) + shift.statistic)
    elif inference == "exact":
        raise InputError(
            f"The {clustering_name(clustering)} clustering has no exact test; use inference='auto'."
        )
    else:
        method, law = "sampler", ScaledChi(sigma * shift.contrast_norm, X.shape[1])
        estimate = sample_pvalue(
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
        log10_wald_pvalue=float(log_survival(law, shift.statistic) / np.log(10)),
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
    law: Law, statistic: float, truncation: Floats
) -> tuple[float, list[PsimfWarning]]:
    margin = _TIE_TOLERANCE * statistic
    if ((truncation[:, 0] < statistic - margin) & (statistic + margin < truncation[:, 1])).any():
        return log_truncated_survival(law, statistic, truncation), []
    message = (
        "Tied distances put the statistic on an edge of its truncation set: the clusters depend "
        "on how a tie was broken, so the p-value is set to 1."
    )
    return 0.0, [TieWarning(message)]
