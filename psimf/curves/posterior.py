"""The mixed model's kernels: what a subject's values say about its spline coefficients."""

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel


@kernel
def summarise(
    starts: Ints, features: int, first: Ints, splines: Floats, values: Floats, size: int
) -> tuple[Floats, Floats]:
    """Each subject's B'B, as its upper diagonals, and B'y.

    A value's row of B is zero but for `splines[value]`, which starts at column `first[value]`.
    """
    n, width = (len(starts) - 1) // features, splines.shape[1]
    bands, projections = np.zeros((n, size, width)), np.zeros((n, size))
    for subject in range(n):
        for i in range(starts[subject * features], starts[(subject + 1) * features]):
            for a in range(min(width, size - first[i])):
                projections[subject, first[i] + a] += splines[i, a] * values[i]
                for b in range(a, width):
                    bands[subject, first[i] + a, b - a] += splines[i, a] * splines[i, b]
    return bands, projections


@kernel
def condition(
    bands: Floats, projections: Floats, weights: Floats, precision: Floats, covariances: Floats
) -> tuple[Floats, Floats, float]:
    """Posterior means under a prior of mean 0, where `weights` are 1 / noise by coefficient.

    Adds subject i's posterior covariance to `covariances[i]`, or to its only row, which then holds
    their sum. Also returns the diagonal of the sum of B'B times those covariances, and the sum of
    the log determinants of the posterior precisions.
    """
    n, size, width = len(bands), len(weights), bands.shape[2]
    means, traces, log_determinant = np.zeros((n, size)), np.zeros(size), 0.0
    lower, inverse = np.zeros((size, size)), np.zeros((size, size))
    for subject in range(n):
        for a in range(size):  # Cholesky's factor, and its inverse transposed, a row at a time
            for b in range(a + 1):
                rest = precision[a, b]
                if a - b < width:
                    rest += weights[a] * bands[subject, b, a - b]
                for k in range(b):
                    rest -= lower[a, k] * lower[b, k]
                if b < a:
                    lower[a, b] = rest * inverse[b, b]
                else:
                    inverse[a, a] = 1 / np.sqrt(rest)
                    log_determinant += np.log(rest)
            for b in range(a):
                rest = 0.0
                for k in range(b, a):
                    rest -= lower[a, k] * inverse[b, k]
                inverse[b, a] = rest * inverse[a, a]
        row = min(subject, len(covariances) - 1)
        for a in range(size):
            for b in range(a + 1):
                entry = 0.0
                for k in range(a, size):
                    entry += inverse[a, k] * inverse[b, k]
                covariances[row, a, b] += entry
                means[subject, a] += entry * weights[b] * projections[subject, b]
                if b < a:
                    covariances[row, b, a] += entry
                    means[subject, b] += entry * weights[a] * projections[subject, a]
                if a - b < width:
                    traces[a] += (2 if b < a else 1) * entry * bands[subject, b, a - b]
    return means, traces, log_determinant


@kernel
def banded_product(bands: Floats, vectors: Floats) -> Floats:
    """Each subject's B'B times its own row of `vectors`."""
    n, size = vectors.shape
    products = np.zeros((n, size))
    for subject in range(n):
        for a in range(size):
            products[subject, a] += bands[subject, a, 0] * vectors[subject, a]
            for step in range(1, min(bands.shape[2], size - a)):
                products[subject, a] += bands[subject, a, step] * vectors[subject, a + step]
                products[subject, a + step] += bands[subject, a, step] * vectors[subject, a]
    return products
