"""Covariances of times s and t, as the paper's "text" or its authors' "scripts" define them."""

import numpy as np

from psimf.core.arrays import Floats
from psimf.core.errors import require_choice

_SOURCES = ("text", "scripts")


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
