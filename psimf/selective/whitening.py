"""Whitening by the sample covariance (section 3.2 of the paper)."""

import numpy as np

from psimf.core.arrays import Floats
from psimf.core.errors import UntestableError

# Below this, a direction holds little but the rounding error of the coefficients.
_SMALLEST_RELATIVE_SPREAD = 1e-11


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
