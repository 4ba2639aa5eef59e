"""Clusterings by SciPy and by plain loops, which share no code with psimf."""

from contextlib import contextmanager
from importlib import import_module
from unittest import mock

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

import psimf
from psimf.selective.clustering import crossings, rounds

hierarchical = import_module("psimf.selective.clustering.hierarchical")  # a function hides it
EXACT_LINKAGES = ["energy", "ward", "single", "average", "weighted", "centroid", "median"]


def scipy_labels(X, name, k=2):
    distances = pdist(X)
    if name == "energy":
        name, distances = "ward", np.sqrt(distances)
    elif name in ("average", "weighted"):
        distances = distances**2
    members = {row: [row] for row in range(len(X))}
    for step, (a, b) in enumerate(linkage(distances, name)[: len(X) - k, :2].astype(int)):
        members[len(X) + step] = members.pop(a) + members.pop(b)
    labels = np.empty(len(X), int)
    for label, rows in enumerate(members.values()):
        labels[rows] = label
    return labels


def lloyd_history(X, k, seed):
    centres = X[np.random.default_rng(seed).choice(len(X), k, replace=False)]
    history = []
    while len(history) < 2 or history[-1] != history[-2]:
        nearest = ((X[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
        history.append(nearest.tolist())
        centres = np.array(
            [X[nearest == j].mean(0) if j in nearest else centres[j] for j in range(k)]
        )
    return history


def groups(labels):
    return {frozenset(np.flatnonzero(labels == label)) for label in set(labels)}


def moved(X, result, distance):
    """The data with the tested pair's means `distance` apart, by Gao, Bien and Witten's formula."""
    first, second = (result.labels == k for k in result.pair)
    contrast = first / first.sum() - second / second.sum()
    difference = X.T @ contrast
    length = np.linalg.norm(difference)
    return X + np.outer(contrast / (contrast @ contrast), difference) * (distance - length) / length


def inside(truncation, x):
    return bool(((truncation[:, 0] < x) & (x < truncation[:, 1])).any())


def probes(result):
    """Both sides of every endpoint, and a grid."""
    edges = result.truncation[np.isfinite(result.truncation) & (result.truncation > 0)]
    edges = edges[edges < 1e4 * result.statistic]
    return [*edges * (1 - 1e-7), *edges * (1 + 1e-7), *result.statistic * np.geomspace(0.05, 5, 16)]


def assert_set_matches_reclustering(X, name, k, pair):
    result = psimf.selective_test(X, name, n_clusters=k, pair=pair)
    assert groups(result.labels) == groups(scipy_labels(X, name, k))
    tested = {frozenset(np.flatnonzero(result.labels == label)) for label in pair}
    for distance in probes(result):
        kept = tested <= groups(scipy_labels(moved(X, result, distance), name, k))
        assert kept == inside(result.truncation, distance)


@contextmanager
def as_if_large(search):
    """Send a small sample down the paths of a large one, by "tree" or by "panel"."""

    def tree_prunes(n, d):
        return search == "tree"

    with (
        mock.patch.object(hierarchical, "_MANY_ROWS", 0),
        mock.patch.object(rounds, "tree_prunes", tree_prunes),
        mock.patch.multiple(
            crossings, tree_prunes=tree_prunes, _NODES_PER_TASK=40, _SHORTEST_EPOCH=16
        ),
    ):
        yield
