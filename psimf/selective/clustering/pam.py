"""Partitioning around medoids (Kaufman and Rousseeuw): BUILD, then the best SWAP each round."""

import numpy as np
from scipy.spatial.distance import cdist

from psimf.core.arrays import Floats, kernel
from psimf.selective.clustering.memory import require_matrix_fits
from psimf.selective.clustering.partition import Partition


def pam(X: Floats, n_clusters: int) -> Partition:
    require_matrix_fits("pam", len(X), bytes_per_pair=16)
    distances = cdist(X, X)
    medoids: list[int] = []
    for _ in range(n_clusters):
        cost, medoids = _extend(distances, medoids)
    while True:
        swaps = (_extend(distances, medoids[:k] + medoids[k + 1 :]) for k in range(n_clusters))
        best_cost, best = min(swaps)
        if best_cost >= cost * (1 - 1e-14):
            return Partition(distances[medoids].argmin(axis=0))
        cost, medoids = best_cost, best


def _extend(distances: Floats, medoids: list[int]) -> tuple[float, list[int]]:
    """Add the medoid that lowers the total distance most; return that total and the medoids."""
    costs = _costs_with_each(distances, distances[medoids].min(axis=0, initial=np.inf))
    return float(costs.min()), [*medoids, int(costs.argmin())]


@kernel
def _costs_with_each(distances: Floats, nearest: Floats) -> Floats:
    costs = np.zeros(len(nearest))
    for row in range(len(nearest)):
        for candidate in range(len(nearest)):
            costs[candidate] += min(nearest[row], distances[row, candidate])
    return costs
