"""`PSIMF`: the whole method as a scikit-learn estimator."""

import warnings
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin

from psimf.core.errors import LeftOutWarning, PsimfWarning, require_integer
from psimf.reading.frame import Columns, to_trajectories
from psimf.selective.method import Method, analyse

_LITTLE_OF_THE_RANGE = 0.2


class PSIMF(ClusterMixin, BaseEstimator):
    """Embed each subject's curves, whiten, cluster, and test whether two clusters differ.

    Parameters
    ----------
    n_basis : int
        Basis functions per feature.
    clustering, covariance, n_clusters, pair, inference, n_draws, random_state, n_jobs, progress
        As in `selective_test`. The coefficients are always whitened: `covariance="known"` then
        treats their covariance as known, as the paper does.
    basis : {"hermite", "bspline", "fourier", "legendre"} or callable
        A callable takes times in [0, 1] and `n_basis`, and returns (len(times), n_basis) values.
    rho : float
        The Hermite basis's parameter, between 0 and 1.
    ridge : float or "cv"
        The penalty lambda. "cv" chooses one per feature by leaving out one visit at a time.
    log : bool
        Embed the logarithm of the values.
    max_depth, alpha
        Above a depth of 1, each split with a p-value of at most `alpha` is split again.
    min_visits : int, optional
        Subjects with fewer distinct times of any feature are left out. By default `n_basis`.
    time_range : (float, float), optional
        The times that become 0 and 1 (days, for dates); rows outside are left out.
        By default the first and last time of all.
    align : {"auto", "first_visit", "none"}
        Whether time counts from each subject's first visit. "auto" does so for dates only.
    subject, time, value, feature : str
        Column names. A column named "feature" is used if there is one.

    Attributes
    ----------
    subjects_ : ndarray of shape (n,)
        The analysed subjects, sorted. All other attributes follow this order.
    labels_ : ndarray of shape (n,)
        Each subject's cluster in the first split, numbered from 1 by falling size.
    result_ : SelectiveResult
    tree_ : SplitTree
    embedding_ : ndarray of shape (n, features * n_basis)
    features_ : tuple of str
    ridge_ : ndarray of shape (features,)
    left_out_ : dict
        The numbers of rows and subjects left out, by reason.
    """

    def __init__(
        self,
        n_basis: int = 3,
        clustering: Any = "energy",
        *,
        basis: Any = "hermite",
        rho: float = 0.999,
        ridge: float | str = 1e-7,
        log: bool = False,
        covariance: str = "known",
        n_clusters: int = 2,
        pair: Sequence[int] = (1, 2),
        inference: str = "auto",
        n_draws: int = 2000,
        max_depth: int = 1,
        alpha: float = 0.05,
        min_visits: int | None = None,
        time_range: Sequence[float] | None = None,
        align: str = "auto",
        subject: str = "subject",
        time: str = "time",
        value: str = "value",
        feature: str | None = None,
        random_state: int | None = 0,
        n_jobs: int = 1,
        progress: bool = False,
    ) -> None:
        self.n_basis = n_basis
        self.clustering = clustering
        self.basis = basis
        self.rho = rho
        self.ridge = ridge
        self.log = log
        self.covariance = covariance
        self.n_clusters = n_clusters
        self.pair = pair
        self.inference = inference
        self.n_draws = n_draws
        self.max_depth = max_depth
        self.alpha = alpha
        self.min_visits = min_visits
        self.time_range = time_range
        self.align = align
        self.subject = subject
        self.time = time
        self.value = value
        self.feature = feature
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: pd.DataFrame, y: None = None) -> Self:
        """Run the method on a long table, with one row per measurement."""
        require_integer("n_basis", self.n_basis, 1)
        method = Method(**{field.name: getattr(self, field.name) for field in fields(Method)})
        columns = Columns(self.subject, self.time, self.value, self.feature)
        min_visits = self.n_basis if self.min_visits is None else self.min_visits
        curves, left_out = to_trajectories(X, columns, min_visits, self.time_range, self.align)
        if counts := [f"{n:,} {why.replace('_', ' ')}" for why, n in left_out.items() if n]:
            warnings.warn(LeftOutWarning(f"Left out: {'; '.join(counts)}."), stacklevel=2)
        if np.median(curves.follow_up) < _LITTLE_OF_THE_RANGE:
            message = (
                "A typical subject covers under a fifth of the time range. For calendar times "
                "set align to first_visit; for a few very late visits set time_range."
            )
            warnings.warn(PsimfWarning(message), stacklevel=2)
        coefficients, ridge = method.embed(curves)
        self._analysis = analyse(method, curves, coefficients, self.n_jobs, self.progress)
        self.subjects_, self.features_ = curves.subjects, curves.features
        self.embedding_, self.ridge_, self.left_out_ = coefficients, ridge, left_out
        self.tree_, self.result_ = self._analysis.tree, self._analysis.result
        self.labels_ = self.result_.labels
        return self
