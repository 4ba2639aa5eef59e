"""The mixed model's kernels: sums against the splines, and each subject's posterior.

A value that gives only a range for its latent value is a cell (low, high); a count is (count, NaN).
"""

import math

import numpy as np

from psimf.core.arrays import Floats, Ints, kernel, vector_kernel

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
# In SD. Further out a range's probability underflows, and its near end stands in for it.
_FAR = 25.0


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


@kernel
def evaluate(subjects: Ints, first: Ints, splines: Floats, coefficients: Floats) -> Floats:
    """Each value's row of B, times its subject's row of `coefficients`."""
    values = np.zeros(len(first))
    for i, subject in enumerate(subjects):
        for a in range(min(splines.shape[1], coefficients.shape[1] - first[i])):
            values[i] += coefficients[subject, first[i] + a] * splines[i, a]
    return values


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


@kernel
def _range(low: float, high: float, mean: float, variance: float) -> tuple[float, float, float]:
    sd = math.sqrt(variance)
    sign = -1.0 if low - mean > mean - high else 1.0  # the lower tail keeps its digits
    near, far = ((low if sign < 0 else high) - mean), ((high if sign < 0 else low) - mean)
    near, far = min(sign * near / sd, 40.0), max(sign * far / sd, -40.0)
    mass = (math.erfc(-near / math.sqrt(2)) - math.erfc(-far / math.sqrt(2))) / 2
    if near < -_FAR or not mass > 0:
        return -near * near / 2 - math.log(_FAR * _ROOT_TWO_PI), sign * near / sd, 1 / variance
    upper, lower = math.exp(-near * near / 2), math.exp(-far * far / 2)
    slope = (lower - upper) / (_ROOT_TWO_PI * mass)
    curvature = slope * slope + (near * upper - far * lower) / (_ROOT_TWO_PI * mass)
    return math.log(mass), sign * slope / sd, min(max(curvature, 0.0), 1.0) / variance


@kernel
def _count(count: float, mean: float, variance: float) -> tuple[float, float, float]:
    """By Gauss-Hermite quadrature around the mode."""
    mode = (mean / variance + (count + 0.5) * math.log(count + 0.5)) / (1 / variance + count + 0.5)
    for _ in range(50):
        rate = math.exp(mode)
        step = (count - rate - (mode - mean) / variance) / (rate + 1 / variance)
        mode += step
        if abs(step) < 1e-3:
            break
    sd = 1 / math.sqrt(rate + 1 / variance)
    peak = count * mode - rate - (mode - mean) ** 2 / (2 * variance)
    mass = first = second = 0.0
    for k in range(len(_NODES)):
        z = mode + sd * _NODES[k]
        height = count * z - math.exp(z) - (z - mean) ** 2 / (2 * variance) - peak
        weight = math.exp(height + _LOG_WEIGHTS[k])
        mass += weight
        first += weight * _NODES[k]
        second += weight * _NODES[k] ** 2
    first, second = first / mass, second / mass
    log_mass = peak + math.log(mass * sd / _ROOT_TWO_PI / math.sqrt(variance))
    shrunk = max(1 - sd * sd * (second - first * first) / variance, 0.0)
    return (
        log_mass - math.lgamma(count + 1),
        (mode + sd * first - mean) / variance,
        shrunk / variance,
    )


@kernel
def _cell(low: float, high: float, mean: float, variance: float) -> tuple[float, float, float]:
    return _count(low, mean, variance) if math.isnan(high) else _range(low, high, mean, variance)


@kernel
def cell_terms(cells: Floats, means: Floats, variances: Floats) -> Floats:
    """Return three rows, for Gaussian latent values with these moments.

    They are each cell's log probability, its slope in the mean, and minus its curvature.
    """
    terms = np.empty((3, len(means)))
    for i in range(len(means)):
        terms[0, i], terms[1, i], terms[2, i] = _cell(
            cells[0, i], cells[1, i], means[i], variances[i]
        )
    return terms


@kernel
def _log_overlap(mean: float, variance: float, precision: float, shift: float) -> float:
    """Return the log mean of exp(shift x - precision x^2 / 2) for a normal x."""
    scale = 1 + precision * variance
    return (
        (shift * (2 * mean + shift * variance) - precision * mean**2) / scale - math.log(scale)
    ) / 2


@vector_kernel
def propagate(
    subject: Ints,
    first: Ints,
    splines: Floats,
    values: Floats,
    means: Floats,
    covariances: Floats,
    owner: Ints,
    sweeps: int,
) -> tuple[Floats, float]:
    """Update the posteriors in place by expectation propagation (Minka 2001).

    The rows of `values` are the two of the cells, the mean curve and the noise. `owner` has each
    spline's feature. The six rows returned are each value's Gaussian stand-in (precision, and
    precision times mean), its latent mean and variance given the other values, and the slope and
    curvature there. The values' log likelihood follows.
    """
    size, sites, likelihood = means.shape[1], np.zeros((6, len(first))), 0.0
    curve = subject * size + owner[first]
    for sweep in range(sweeps):
        stop = 0
        while (start := stop) < len(first):
            while stop < len(first) and curve[stop] == curve[start]:
                stop += 1
            mean, covariance = means[subject[start]], covariances[subject[start]]
            low = np.searchsorted(owner, owner[first[start]])
            k = np.searchsorted(owner, owner[first[start]] + 1) - low
            given = (start, stop, first, splines, values, sites, sweep == sweeps - 1)
            if stop - start <= k or size <= 3 * k:
                likelihood += _absorb(mean, covariance, 0, given)
                continue
            # A long curve updates just its feature's k splines. Another k entries gather the
            # changes, which then reach the other features at the cost of k values.
            rows, own_mean = covariance[low : low + k].copy(), np.zeros(2 * k)
            own = np.zeros((2 * k, 2 * k))
            for a in range(k):
                own_mean[a], own[a, k + a], own[k + a, a] = mean[low + a], 1.0, 1.0
                for b in range(k):
                    own[a, b] = rows[a, low + b]
            likelihood += _absorb(own_mean, own, low, given)
            for b in range(size):
                for a in range(k):
                    mean[b] += own_mean[k + a] * rows[a, b]
                    factor = 0.0
                    for c in range(k):
                        factor += own[k + a, k + c] * rows[c, b]
                    for c in range(size):
                        covariance[b, c] += factor * rows[a, c]
    return sites, likelihood


@vector_kernel
def _absorb(mean: Floats, covariance: Floats, low: int, given: tuple) -> float:
    """Update one posterior, of the splines from `low` on, by the values from `start` to `stop`."""
    start, stop, first, splines, values, sites, is_last = given
    size, gain, likelihood = len(mean), np.zeros(len(mean)), 0.0
    for i in range(start, stop):
        gain[:] = 0
        value = variance = 0.0
        place = first[i] - low
        width = min(splines.shape[1], size - place)
        for a in range(width):
            value += splines[i, a] * mean[place + a]
            for b in range(size):
                gain[b] += splines[i, a] * covariance[place + a, b]
        for a in range(width):
            variance += splines[i, a] * gain[place + a]
        others = max(1 - sites[0, i] * variance, 1e-9)
        value_left, variance_left = (value - variance * sites[1, i]) / others, variance / others
        sites[2, i], sites[3, i] = values[2, i] + value_left, variance_left + values[3, i]
        log_mass, slope, curvature = _cell(values[0, i], values[1, i], sites[2, i], sites[3, i])
        sites[4, i], sites[5, i] = slope, curvature
        rest = 1 - curvature * variance_left
        precision = curvature / rest - sites[0, i]
        shift = (slope + curvature * value_left) / rest - sites[1, i]
        sites[0, i] += precision
        sites[1, i] += shift
        likelihood += _log_overlap(value, variance, precision, shift)
        if is_last:
            likelihood += log_mass - _log_overlap(
                value_left, variance_left, sites[0, i], sites[1, i]
            )
        scale = 1 / (1 + precision * variance)
        for a in range(size):
            mean[a] += gain[a] * (shift - precision * value) * scale
            factor = gain[a] * precision * scale
            for b in range(size):
                covariance[a, b] -= factor * gain[b]
    return likelihood
