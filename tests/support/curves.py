"""Long tables for tests."""

import numpy as np
import pandas as pd


def long_table(n=60, visits=12, gap=0.0, seed=0):
    """Random quadratics with noise; the second half of the subjects is raised by `gap`."""
    rng = np.random.default_rng(seed)
    times = rng.random((n, visits))
    a, b, c = rng.standard_normal((3, n, 1))
    values = 20 + a + b * times + 4 * c * (times - 0.5) ** 2 + rng.normal(0, 0.02, times.shape)
    values[n // 2 :] += gap
    return frame_of(times, values)


def frame_of(times, values):
    subjects = np.repeat(np.arange(len(times)), times.shape[1])
    return pd.DataFrame({"subject": subjects, "time": times.ravel(), "value": values.ravel()})
