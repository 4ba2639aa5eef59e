"""Step I, each curve's coefficients; and step II, whitening them."""

import numpy as np

from psimf.core.arrays import Floats, Ints, vector_kernel
from psimf.core.errors import InputError, UntestableError, require_between
from psimf.curves.trajectories import Trajectories

RIDGE_GRID = np.logspace(-8, 4, 25)
# Below this, a direction holds little but the rounding error of the coefficients.
_SMALLEST_RELATIVE_SPREAD = 1e-11


def embed(curves: Trajectories, design: Floats, ridge: float | str) -> tuple[Floats, Floats]:
    """Coefficients as (subjects, features * q), and each feature's penalty.

    `design` is the basis at `curves.times`. A ridge of "cv" is chosen for each feature by leaving
    out one visit at a time.
    """
    n, m = curves.visits.shape
    columns, most = np.ascontiguousarray(design.T), int(curves.visits.max())

    def fit(penalties: Floats, with_errors: bool) -> tuple[Floats, Floats]:
        return _fit_curves(columns, curves.values, curves.starts, most, penalties, with_errors)

    if ridge == "cv":
        errors = [fit(np.full(m, penalty), True)[1] for penalty in RIDGE_GRID]
        penalties = RIDGE_GRID[np.nan_to_num(errors, nan=np.inf).argmin(axis=0)]
    else:
        if ridge != 0:
            require_between("ridge (or 'cv')", ridge, 0)
        penalties = np.full(m, float(ridge))
    coefficients = fit(penalties, False)[0].reshape(n, -1)
    if not np.isfinite(coefficients).all():
        raise InputError(
            "Some subject's visits do not determine its coefficients. "
            "Raise ridge or min_visits, or lower n_basis."
        )
    return coefficients, penalties


@vector_kernel
def _fit_curves(
    columns: Floats,
    values: Floats,
    starts: Ints,
    most_visits: int,
    penalties: Floats,
    with_errors: bool,
) -> tuple[Floats, Floats]:
    """Minimise |y - B a|^2 + penalty |a|^2 per curve; also sum each feature's left-out errors.

    Gram-Schmidt on [B y; sqrt(penalty) I 0] avoids B'B, whose condition number is B's squared.
    """
    q, m = len(columns), len(penalties)
    coefficients, errors = np.empty((len(starts) - 1, q)), np.zeros(m)
    work, triangle = np.empty((q + 1, most_visits + q)), np.empty((q, q + 1))
    for curve in range(len(coefficients)):
        first, visits = starts[curve], starts[curve + 1] - starts[curve]
        feature = curve % m  # not under a condition below: see `kernel`
        root = np.sqrt(penalties[feature])
        for j in range(q + 1):
            for i in range(visits):
                work[j, i] = columns[j, first + i] if j < q else values[first + i]
            for i in range(q):
                work[j, visits + i] = root if i == j else 0.0
        for j in range(q):
            square = 0.0
            for i in range(visits + q):
                square += work[j, i] * work[j, i]
            triangle[j, j] = np.sqrt(square)
            if j and triangle[j, j] < 1e-13 * triangle[0, 0]:
                triangle[j, j] = np.nan
            inverse = 1 / triangle[j, j]
            for i in range(visits + q):
                work[j, i] *= inverse
            for k in range(j + 1, q + 1):
                product = 0.0
                for i in range(visits + q):
                    product += work[j, i] * work[k, i]
                triangle[j, k] = product
                for i in range(visits + q):
                    work[k, i] -= product * work[j, i]
        for j in range(q - 1, -1, -1):
            rest = triangle[j, q]
            for k in range(j + 1, q):
                rest -= triangle[j, k] * coefficients[curve, k]
            coefficients[curve, j] = rest / triangle[j, j]
        for i in range(visits if with_errors else 0):
            leverage = 0.0
            for j in range(q):
                leverage += work[j, i] * work[j, i]
            errors[feature] += (work[q, i] / (1 - leverage)) ** 2
    return coefficients, errors


def whiten(X: Floats) -> Floats:
    """Centre X and multiply by the symmetric inverse square root of its sample covariance.

    With centred X = U S V', that product is sqrt(n - 1) U V'. Forming the covariance instead
    would square a condition number that is already large.
    """
    n, d = X.shape
    if n < d + 2:
        raise UntestableError(
            f"{n} subjects are too few to whiten {d} coefficients: at least {d + 2} are needed. "
            "Add subjects, or use fewer basis functions or features.",
            "too_few",
        )
    centred = X - X.mean(axis=0)
    # Rank is judged column by column, so that features in very different units pass.
    magnitude = np.linalg.norm(X, axis=0)
    if (
        not magnitude.all()
        or np.linalg.svd(centred / magnitude, compute_uv=False)[-1] < _SMALLEST_RELATIVE_SPREAD
    ):
        raise UntestableError(
            "The covariance is singular: a column or feature is constant, repeats another, or has "
            "fewer distinct times than basis functions. Remove it, or use fewer basis functions.",
            "singular",
        )
    left, _, right = np.linalg.svd(centred, full_matrices=False)
    return np.sqrt(n - 1) * (left @ right)
