"""Checks of the arguments that the tests share."""

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Floats
from psimf.core.errors import (
    InputError,
    UntestableError,
    require_between,
    require_choice,
    require_integer,
)
from psimf.selective.settings import SplitSettings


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
