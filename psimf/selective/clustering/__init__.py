"""Clusterings by name. To add one, write a function that returns a `Partition` and list it here."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from psimf.core.arrays import Floats
from psimf.core.errors import InputError, require_choice
from psimf.selective.clustering.hierarchical import hierarchical
from psimf.selective.clustering.kmeans import kmeans
from psimf.selective.clustering.pam import pam
from psimf.selective.clustering.partition import Clusterer, Partition
from psimf.selective.settings import EXACT_LINKAGES


def make_clusterer(clustering: Any, n_clusters: int, seed: int, threads: int = 1) -> Clusterer:
    """Resolve a name, a scikit-learn clusterer or a function from data to labels."""
    if hasattr(clustering, "fit_predict") and not isinstance(clustering, type):
        return partial(_labelled_by, _seeded_copy(clustering, seed))
    if callable(clustering) and not isinstance(clustering, type):
        return partial(_labelled_by, clustering)
    linkages = (*EXACT_LINKAGES, "complete")
    named: dict[str, Callable[..., Partition]] = {
        **{
            linkage: partial(hierarchical, linkage=linkage, threads=threads) for linkage in linkages
        },
        "kmeans": partial(kmeans, seed=seed),
        "pam": pam,
    }
    require_choice("clustering", clustering, named)
    return partial(named[clustering], n_clusters=n_clusters)


def clustering_name(clustering: Any) -> str:
    if isinstance(clustering, str):
        return clustering
    return getattr(clustering, "__name__", type(clustering).__name__)


def _seeded_copy(estimator: Any, seed: int) -> Callable[[Floats], Any]:
    """Every reclustering must be the same function of the data, so unset seeds are fixed."""
    from sklearn.base import clone  # slow to import

    template = clone(estimator, safe=False)
    settings = template.get_params() if hasattr(template, "get_params") else {}
    for name, value in settings.items():
        if name.endswith("random_state") and value is None:
            template.set_params(**{name: seed % 2**32})
    return lambda X: clone(template, safe=False).fit_predict(X)


def _labelled_by(function: Callable[[Floats], Any], X: Floats) -> Partition:
    labels = np.asarray(function(X.copy()))
    if labels.shape != (len(X),):
        raise InputError(
            f"The clustering returned shape {labels.shape} for {len(X)} rows; "
            "it must return one label per row."
        )
    codes = np.unique(labels, return_inverse=True)[1]
    # scikit-learn marks rows in no cluster with -1; labels of just -1 and 1 are two clusters.
    has_noise = labels.dtype.kind == "i" and (labels == 0).any()
    return Partition(np.where(labels == -1, -1, codes) if has_noise else codes)
