"""The mixed model's kernels: what a subject's values say about its spline coefficients."""

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel, vector_kernel


@kernel
def summarise(
    subjects: Ints, n: int, first: Ints, splines: Floats, values: Floats, size: int
) -> tuple[Floats, Floats]:
    """Each subject's B'B, as its upper diagonals, and B'y.

    A value's row of B is zero but for `splines[value]`, which starts at column `first[value]`.
    """
    width = splines.shape[1]
    bands, projections = np.zeros((n, size, width)), np.zeros((n, size))
    for i, subject in enumerate(subjects):
        for a in range(min(width, size - first[i])):
            projections[subject, first[i] + a] += splines[i, a] * values[i]
            for b in range(a, width):
                bands[subject, first[i] + a, b - a] += splines[i, a] * splines[i, b]
    return bands, projections


@vector_kernel
def _dot(left: Floats, right: Floats, start: int, stop: int) -> float:
    total = 0.0
    for k in range(np.uint64(start), np.uint64(stop)):  # unsigned, so that the loop vectorises
        total += left[k] * right[k]
    return total


@vector_kernel
def condition(
    bands: Floats, projections: Floats, weights: Floats, precision: Floats
) -> tuple[Floats, Floats, float]:
    """Return posterior means and covariances under a prior of mean 0.

    `weights` are 1 / noise by coefficient. The last result is the sum of the log determinants of
    the posterior precisions.
    """
    n, size, width = len(bands), len(weights), bands.shape[2]
    means, covariances, log_determinant = np.zeros((n, size)), np.empty((n, size, size)), 0.0
    lower, inverse = np.zeros((size, size)), np.zeros((size, size))
    for subject in range(n):
        for a in range(size):  # Cholesky's factor, and its inverse transposed, a row at a time
            for b in range(a + 1):
                rest = precision[a, b] - _dot(lower[a], lower[b], 0, b)
                if a - b < width:
                    rest += weights[a] * bands[subject, b, a - b]
                if b < a:
                    lower[a, b] = rest * inverse[b, b]
                else:
                    inverse[a, a] = 1 / np.sqrt(rest)
                    log_determinant += np.log(rest)
            for b in range(a):
                inverse[b, a] = -_dot(lower[a], inverse[b], b, a) * inverse[a, a]
        for a in range(size):
            for b in range(a + 1):
                entry = _dot(inverse[a], inverse[b], a, size)
                covariances[subject, a, b] = covariances[subject, b, a] = entry
                means[subject, a] += entry * weights[b] * projections[subject, b]
                if b < a:
                    means[subject, b] += entry * weights[a] * projections[subject, a]
    return means, covariances, log_determinant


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
