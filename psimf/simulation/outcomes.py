"""Scores, classes cut from them, and an outcome that truly follows the one or the other."""

import numpy as np
from scipy.special import expit
from sklearn.cluster import KMeans

from psimf.analysis.prediction import Endpoint
from psimf.core.arrays import Floats, Ints

# The log odds or log hazard, from the scores and the class.
TRUTHS = {
    "linear in the scores": lambda x, k: 0.9 * x[:, 0] + 0.5 * x[:, 1],
    "U-shaped in a score": lambda x, k: 0.5 * x[:, 0] ** 2 - 0.5,
    "rising past the median": lambda x, k: 1.5 * np.maximum(x[:, 0], 0) - 0.6,
    "a step at each class": lambda x, k: np.array([-1.0, 1.0, -0.3, 0.3])[k],
    "unrelated": lambda x, k: np.zeros(len(k)),
}


def draw_outcome(
    truth: str, n: int, is_timed: bool, rng: np.random.Generator
) -> tuple[Floats, Ints, Endpoint]:
    """Return three Gaussian scores, four k-means classes, and an outcome of about one in four."""
    scores = rng.standard_normal((n, 3))
    classes = KMeans(4, n_init=1, random_state=0).fit_predict(scores * [2, 1, 0.5])
    effect = TRUTHS[truth](scores, classes)
    if not is_timed:
        return scores, classes, Endpoint("death", rng.random(n) < expit(effect - 1.3))
    death, censoring = 3 * (rng.exponential(size=n) / np.exp(effect)) ** 1.3, rng.uniform(0, 2, n)
    return scores, classes, Endpoint("death", death < censoring, np.minimum(death, censoring))
