"""Gaussian processes and their kernels, as the paper simulates them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from psimf.core.arrays import Floats
from psimf.core.errors import InputError, require_between, require_choice

_SOURCES = ("text", "scripts")
Kernel = Callable[[Floats, Floats], Floats]
Seed = int | np.random.Generator | None

# Relative to the variance. Smooth kernels are singular to rounding error.
_JITTER = 1e-10


def gaussian_kernel(s: Floats, t: Floats, rho: float = 0.99) -> Floats:
    """The kernel whose eigenfunctions are the Hermite basis."""
    return np.exp(-rho / (1 - rho**2) * (s - t) ** 2)


def rational_quadratic_kernel(s: Floats, t: Floats) -> Floats:
    """The text leaves the length scale open; this is the scripts'."""
    return 1 / np.sqrt(1 + 4 / 3 * (s - t) ** 2)


def periodic_kernel(s: Floats, t: Floats, source: str = "scripts") -> Floats:
    require_choice("source", source, _SOURCES)
    # sin(a - b), expanded so that sines are taken of each time and not of each pair.
    a, b = 2 * np.pi * s, 2 * np.pi * t
    sine = np.sin(a) * np.cos(b) - np.cos(a) * np.sin(b)
    return np.exp(-(8 if source == "text" else 4 / 3) * sine**2)


def local_periodic_kernel(s: Floats, t: Floats, source: str = "scripts") -> Floats:
    """The text's is not a covariance: it gives variances of 0.01 and covariances of up to 0.6."""
    periodic, gap = periodic_kernel(s, t, source), np.abs(s - t)
    if source == "text":
        return np.where((gap > 1 / 3) & (gap < 2 / 3), periodic * np.exp(-2 * gap**2), 0.01)
    both_inside = (np.minimum(s, t) > 1 / 3) & (np.maximum(s, t) <= 2 / 3)
    return periodic * np.exp(-(gap**2) / 3) * np.where(both_inside, 1, 0.01)


def gaussian_process(
    times: ArrayLike, kernel: Kernel, *, repair: bool = False, random_state: Seed = None
) -> Floats:
    """Mean zero, and covariance `kernel(s, t)`, which must broadcast.

    A kernel that is not positive semi-definite is refused, unless `repair` is set. Each subject's
    negative eigenvalues are then set to zero, which gives the nearest valid covariance.
    """
    times = _checked(times)
    distinct = times[:1] if (times == times[0]).all() else times
    covariance = kernel(distinct[:, :, None], distinct[:, None, :])
    if not np.isfinite(covariance).all():
        raise InputError("The kernel returned NaN or infinity; correct it.")
    try:
        jitter = _JITTER * np.abs(covariance).max() * np.eye(times.shape[1])
        factor = np.linalg.cholesky(covariance + jitter)
    except np.linalg.LinAlgError:
        if not repair:
            raise InputError(
                "The kernel is not a valid covariance at these times. "
                "Correct it, or pass repair=True for the nearest valid one."
            ) from None
        variances, axes = np.linalg.eigh(covariance)
        # The symmetric root does not depend on the signs that LAPACK gives the eigenvectors.
        factor = axes * np.sqrt(variances.clip(0))[:, None, :] @ axes.transpose(0, 2, 1)
    normals = np.random.default_rng(random_state).standard_normal((*times.shape, 1))
    return (factor @ normals)[..., 0]


def wiener_process(times: ArrayLike, *, random_state: Seed = None) -> Floats:
    """Standard Brownian motion W, from 0 at time 0."""
    return _markov_path(_checked(times), lambda gap: (np.ones_like(gap), gap), random_state)


def exponential_brownian_motion(
    times: ArrayLike, drift: float = 0.1, volatility: float = 0.1, *, random_state: Seed = None
) -> Floats:
    """exp(drift t + volatility W(t))."""
    path = wiener_process(times, random_state=random_state)
    return np.exp(drift * _checked(times) + volatility * path)


def ornstein_uhlenbeck(
    times: ArrayLike,
    rate: float = 1.5,
    mean: float = 0.5,
    volatility: float = 0.3,
    *,
    random_state: Seed = None,
) -> Floats:
    """dX = rate (mean - X) dt + volatility dW, from 0 at time 0."""
    times = _checked(times)
    require_between("rate", rate, 0)

    def transition(gap: Floats) -> tuple[Floats, Floats]:
        return np.exp(-rate * gap), -np.expm1(-2 * rate * gap) / (2 * rate)

    expected = -mean * np.expm1(-rate * times)
    return expected + volatility * _markov_path(times, transition, random_state)


def _markov_path(
    times: Floats, transition: Callable[[Floats], tuple[Floats, Floats]], random_state: Seed
) -> Floats:
    """`transition` gives, for a gap in time, the share of the last value kept and the variance."""
    if (times < 0).any():
        raise InputError("The process starts at time 0; give no negative times.")
    order = np.argsort(times, axis=1)
    kept, variance = transition(np.diff(np.take_along_axis(times, order, 1), prepend=0))
    path = np.sqrt(variance) * np.random.default_rng(random_state).standard_normal(times.shape)
    for visit in range(1, times.shape[1]):
        path[:, visit] += kept[:, visit] * path[:, visit - 1]
    return np.take_along_axis(path, np.argsort(order, axis=1), 1)


def _checked(times: ArrayLike) -> Floats:
    times = np.asarray(times, dtype=np.float64)
    if times.ndim != 2 or not times.size or not np.isfinite(times).all():
        raise InputError("times must be finite numbers of shape (subjects, visits).")
    return times
