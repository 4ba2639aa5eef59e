"""Bases on [0, 1]. Each maps r times and a size q to an (r, q) matrix."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from psimf.core.arrays import Floats
from psimf.core.errors import InputError, require_between, require_choice, require_integer


def hermite(times: Floats, size: int, rho: float) -> Floats:
    """Equation `e30`: the eigenfunctions of the Gaussian kernel, of orders 0 to size - 1."""
    rows = np.empty((size, len(times)))
    rows[0] = ((1 + rho) / (1 - rho)) ** 0.25 * np.exp(-rho / (1 + rho) * times * times)
    # Hermite's recurrence, divided through by the norms so that no factorial overflows.
    for order in range(1, size):
        rows[order] = np.sqrt(2 / order) * times * rows[order - 1]
        if order > 1:
            rows[order] -= np.sqrt((order - 1) / order) * rows[order - 2]
    return rows.T


def bspline(times: Floats, size: int) -> Floats:
    """Equally spaced knots; cubic, or of degree size - 1 if that is less."""
    return sparse_bspline(times, size).toarray()


def sparse_bspline(times: Floats, size: int) -> Any:
    """As a CSR array, with degree + 1 adjacent entries in every row."""
    from scipy.interpolate import BSpline  # slow to import

    degree = min(3, size - 1)
    knots = np.pad(np.linspace(0, 1, size - degree + 1), degree, mode="edge")
    # Nothing is extrapolated; the option skips a range check that is slower than the splines.
    return BSpline.design_matrix(times, knots, degree, extrapolate=True)


def fourier(times: Floats, size: int) -> Floats:
    """1, then sine and cosine of each frequency."""
    order = np.arange(size)
    angles = 2 * np.pi * np.outer(times, (order + 1) // 2)
    return np.where(order % 2, np.sin(angles), np.cos(angles)) * np.where(order, np.sqrt(2), 1)


def legendre(times: Floats, size: int) -> Floats:
    """Orthonormal on [0, 1]."""
    norms = np.sqrt(2 * np.arange(size) + 1)
    return np.asarray(np.polynomial.legendre.legvander(2 * times - 1, size - 1) * norms, np.float64)


def evaluate_basis(basis: Any, times: Floats, size: int, rho: float) -> Floats:
    """`basis` is a name, or the user's own function of (times, size)."""
    require_integer("n_basis", size, 1)
    if callable(basis):
        return _evaluate_own(basis, times, size)
    require_between("rho", rho, 0, 1)
    named: dict[str, Callable[[Floats, int], Floats]] = {
        "hermite": partial(hermite, rho=rho),
        "bspline": bspline,
        "fourier": fourier,
        "legendre": legendre,
    }
    require_choice("basis", basis, named)
    return named[basis](times, size)


def _evaluate_own(basis: Callable[..., Any], times: Floats, size: int) -> Floats:
    contract = "basis(times, n_basis) must return finite numbers, of shape (len(times), n_basis)"
    try:
        matrix = np.asarray(basis(times.copy(), size), dtype=np.float64)
    except TypeError as error:
        raise InputError(f"The call failed ({error}): {contract}.") from error
    if matrix.shape != (len(times), size) or not np.isfinite(matrix).all():
        raise InputError(f"The basis has shape {matrix.shape} for {len(times)} times: {contract}.")
    return matrix
