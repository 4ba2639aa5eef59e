"""What a test can itself see to be wrong with its data or its accuracy."""

import numpy as np
from scipy import special

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import PsimfWarning, SamplerWarning, ScaleWarning, TieWarning
from psimf.selective.clustering.partition import row_order
from psimf.selective.inference.sampler import Estimate

_FEW_EFFECTIVE_DRAWS = 30
# A spread contradicts sigma if it is off by this factor, and would be by chance this seldom.
_SCALE_FACTOR, _SCALE_CHANCE = 1.2, 1e-4


def scale_caveats(X: Floats, labels: Ints, sigma: float) -> list[PsimfWarning]:
    """Clustering shrinks the spread inside clusters, and true clusters widen the whole spread.

    So the first should not exceed sigma, nor the second fall short of it. Whitened rows pass both.
    """
    (n, d), clusters = X.shape, range(1, labels.max() + 1)
    free = max(np.count_nonzero(labels) - len(clusters), 1)
    squares = np.sum([X[labels == k].var(axis=0) * np.sum(labels == k) for k in clusters], axis=0)
    whole = np.sqrt(X.var(axis=0, ddof=1).mean())
    remedy = "Give the true sigma, or use covariance='estimated'."
    for where, total, count in (
        ("", squares.sum(), free * d),
        (" of one column", squares.max(), free),
    ):
        spread = np.sqrt(total / count)
        least = max(_SCALE_FACTOR, np.sqrt(special.chdtri(count, _SCALE_CHANCE / d) / count))
        if spread > least * sigma:
            message = (
                f"Inside the clusters the standard deviation{where} is {spread:.3g}, but sigma is "
                f"{sigma:.3g}. Unless there are more clusters, the p-value is too small."
            )
            return [ScaleWarning(f"{message} {remedy}")]
    count = (n - 1) * d
    most = min(1 / _SCALE_FACTOR, np.sqrt(special.chdtri(count, 1 - _SCALE_CHANCE) / count))
    if whole < most * sigma:
        message = f"The standard deviation is {whole:.3g}, but sigma is {sigma:.3g}"
        return [ScaleWarning(f"{message}, so the p-value is too large. {remedy}")]
    return []


def duplicate_caveats(X: Floats) -> list[PsimfWarning]:
    rows = X[row_order(X)]
    if repeats := np.count_nonzero((rows[1:] == rows[:-1]).all(axis=1)):
        return [TieWarning(f"Duplicate rows ({repeats:,}) contradict the continuous model.")]
    return []


def sampler_caveats(estimate: Estimate) -> list[PsimfWarning]:
    if not estimate.kept_below:
        problem = "No draw below the statistic kept the clusters"
    elif estimate.effective_draws < _FEW_EFFECTIVE_DRAWS:
        problem = f"The effective sample size is only {estimate.effective_draws:.0f}"
    else:
        return []
    remedy = "so neither the p-value nor its standard error is reliable. Raise n_draws."
    return [SamplerWarning(f"{problem}, {remedy}")]
