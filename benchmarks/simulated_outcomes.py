"""Scores, classes cut from them, and an outcome that truly follows the one or the other."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.cluster import KMeans

from psimf.core.arrays import Floats, Ints
from psimf.study.endpoints import Outcome
from psimf.study.prediction import round_horizon

# The log odds or log hazard, from the scores and the class.
TRUTHS = {
    "linear in the scores": lambda x, k: 0.9 * x[:, 0] + 0.5 * x[:, 1],
    "U-shaped in a score": lambda x, k: 0.5 * x[:, 0] ** 2 - 0.5,
    "rising past the median": lambda x, k: 1.5 * np.maximum(x[:, 0], 0) - 0.6,
    "a step at each class": lambda x, k: np.array([-1.0, 1.0, -0.3, 0.3])[k],
    "unrelated": lambda x, k: np.zeros(len(k)),
}


def outcome_of(events: Any, times: Any = None, horizon: Any = None, known: Any = True) -> Outcome:
    """Cut at the `horizon`, as a user's outcome is."""
    left_out = {"unknown": ~pd.Series(known, range(len(events)))}
    if times is None:
        return Outcome("death", pd.Series(events), left_out)
    horizon = horizon or round_horizon(times)
    happened = pd.Series(events & (times <= horizon))
    return Outcome("death", happened, left_out, pd.Series(times).clip(upper=horizon), "", horizon)


def draw_outcome(
    truth: str, n: int, is_timed: bool, rng: np.random.Generator
) -> tuple[Floats, Ints, Outcome]:
    """Return three Gaussian scores, four k-means classes, and an outcome of about one in four."""
    scores = rng.standard_normal((n, 3))
    classes = KMeans(4, n_init=1, random_state=0).fit_predict(scores * [2, 1, 0.5])
    effect = TRUTHS[truth](scores, classes)
    if not is_timed:
        return scores, classes, outcome_of(rng.random(n) < expit(effect - 1.3))
    death, censoring = 3 * (rng.exponential(size=n) / np.exp(effect)) ** 1.3, rng.uniform(0, 2, n)
    return scores, classes, outcome_of(death < censoring, np.minimum(death, censoring))
