"""The simulated cohorts as long tables."""

import numpy as np
import pandas as pd

from psimf.simulation.cohorts import COHORTS


def cohort_table(name, n, seed=0):
    """The table, and each subject's true group."""
    curves, groups = COHORTS[name].draw(n, np.random.default_rng(seed))
    return table_of(curves), groups


def table_of(curves):
    columns = {"subject": curves.subject_of_value, "time": curves.times, "value": curves.values}
    if len(curves.features) > 1:
        columns["feature"] = np.array(curves.features)[curves.feature_of_value]
    return pd.DataFrame(columns)
