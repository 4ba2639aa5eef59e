"""`PSIMF`: the whole method as a scikit-learn estimator."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin

from psimf.core.arguments import Seed, resolve_seed, takes_doubles, whole
from psimf.core.errors import require_integer, warn_of
from psimf.curves.observation_model import discrete_features
from psimf.curves.shown import mean_table
from psimf.reading.frame import Columns, to_trajectories
from psimf.reading.suspects import warn_of_left_out
from psimf.selective.method import Method, analyse, analysis_of
from psimf.selective.settings import pick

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
        "hermite" spans no constant, so its result depends on where the values' zero lies.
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
        By default the first and last time of all, without any that lie far beyond the rest.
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

    Examples
    --------
    Clustering cuts one population in two. The Wald test is fooled, and the selective test is not.

    >>> import numpy as np, pandas as pd, psimf
    >>> from psimf.simulation import gaussian_process, rational_quadratic_kernel
    >>> times = np.random.default_rng(0).random((300, 15))
    >>> values = 10 + gaussian_process(times, rational_quadratic_kernel, random_state=1)
    >>> frame = pd.DataFrame({"time": times.ravel(), "value": values.ravel()})
    >>> frame["subject"] = frame.index // 15
    >>> model = psimf.PSIMF().fit(frame)
    >>> model.result_
    Selective test of cluster 1 against cluster 2 (energy)
      subjects      300 (204 against 96)
      distance      1.572
      selective p   0.8203 (exact, covariance taken as known)
      Wald p        9.2e-35 (ignores the clustering: invalid)
    """

    def __init__(
        self,
        n_basis: int = Method.n_basis,
        clustering: Any = Method.clustering,
        *,
        basis: Any = Method.basis,
        rho: float = Method.rho,
        ridge: float | str = Method.ridge,
        log: bool = Method.log,
        covariance: str = Method.covariance,
        n_clusters: int = Method.n_clusters,
        pair: Sequence[int] = Method.pair,
        inference: str = Method.inference,
        n_draws: int = Method.n_draws,
        max_depth: int = Method.max_depth,
        alpha: float = Method.alpha,
        min_visits: int | None = None,
        time_range: Sequence[float] | None = None,
        align: str = "auto",
        subject: str = "subject",
        time: str = "time",
        value: str = "value",
        feature: str | None = None,
        random_state: Seed = Method.random_state,
        n_jobs: int | None = 1,
        progress: bool = False,
    ) -> None:
        self.__dict__.update({name: given for name, given in locals().items() if name != "self"})

    def fit(self, X: Any, y: None = None) -> Self:
        """Run the method on a long table (pandas, Polars or Arrow): a row per measurement."""
        settings = {name: whole(given) for name, given in self.get_params(deep=False).items()}
        require_integer("n_basis", settings["n_basis"], 1)
        # The seed is drawn once, so that the checks repeat this very clustering.
        settings["random_state"] = resolve_seed(settings["random_state"])
        method, columns = Method(**pick(Method, settings)), Columns(**pick(Columns, settings))
        min_visits = method.n_basis if self.min_visits is None else settings["min_visits"]
        require_integer("min_visits", min_visits, 1)
        curves, left_out = to_trajectories(X, columns, min_visits, self.time_range, self.align)
        warn_of_left_out(left_out)
        if np.median(curves.follow_up) < _LITTLE_OF_THE_RANGE:
            message = (
                "A typical subject covers under a fifth of the time range. For calendar times "
                "set align to first_visit; for a few very late visits set time_range."
            )
            warn_of([message])
        if discrete := discrete_features(curves):
            message = (
                f"The values of {', '.join(map(repr, discrete))} are grades or counts, or crowd at "
                "a limit. The paper's test takes them as Gaussian, so do not rely on its p-value."
            )
            warn_of([message])
        coefficients, ridge = method.embed(curves)
        self._analysis = analyse(method, curves, coefficients, settings["n_jobs"], self.progress)
        self.subjects_, self.features_ = curves.subjects, curves.features
        self.embedding_, self.ridge_, self.left_out_ = coefficients, ridge, left_out
        self.tree_, self.result_ = self._analysis.tree, self._analysis.result
        self.labels_ = self.result_.labels
        return self

    @takes_doubles
    def mean_curves(self, n_bins: int = 8) -> pd.DataFrame:
        """Tabulate each cluster's mean by feature and bin of time, as in `result_.plot_curves()`.

        `lower` and `upper` lie 1.96 standard errors away. They ignore the clustering, so bands
        that do not meet are no evidence of subtypes. A bin with under 5 subjects is empty.
        """
        require_integer("n_bins", n_bins, 1)
        return mean_table(analysis_of(self).curves, self.labels_, n_bins)

    def subject_labels(self) -> pd.Series:
        """Give `labels_`, indexed by `subjects_`.

        Examples
        --------
        >>> model.subject_labels().value_counts().to_dict()
        {1: 204, 2: 96}
        """
        subjects = pd.Index(analysis_of(self).curves.subjects, name=self.subject)
        return pd.Series(self.labels_, subjects, name="cluster")
