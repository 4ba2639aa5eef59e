"""The simulated cohorts as long tables."""

import numpy as np
import pandas as pd

from psimf.simulation.cohorts import COHORTS


def cohort_table(name, n, seed=0):
    """The table, and each subject's true group."""
    curves, groups = COHORTS[name].draw(n, np.random.default_rng(seed))
    columns = {"subject": curves.subject_of_value, "time": curves.times, "value": curves.values}
    return pd.DataFrame(columns), groups
