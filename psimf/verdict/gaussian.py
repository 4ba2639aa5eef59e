"""Are the scores Gaussian?"""

import numpy as np
from scipy.special import chdtrc
from scipy.stats import normaltest

from psimf.core.arrays import Floats
from psimf.verdict.exact import SMALLEST_P


def p_gaussian(points: Floats, p_log_concave: float) -> float:
    """Bonferroni's combination of three tests, since a Gaussian is log-concave too.

    D'Agostino and Pearson's test looks at each score, and Mardia's skewness between them.
    """
    each = points.shape[1] * normaltest(points).pvalue.min()
    return float(np.clip(3 * min(each, p_mardia_skewness(points), p_log_concave), SMALLEST_P, 1))


def p_mardia_skewness(points: Floats) -> float:
    """With the correction for small samples of Mardia (1974)."""
    n, d = points.shape
    white = np.sqrt(n) * np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0]
    skewness = sum(np.square((white.T * column) @ white / n).sum() for column in white.T)
    correction = (d + 1) * (n + 1) * (n + 3) / (n * ((n + 1) * (d + 1) - 6))
    return float(chdtrc(d * (d + 1) * (d + 2) / 6, correction * n * skewness / 6))
