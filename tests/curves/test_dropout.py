import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from psimf.curves.cautions import dropout_aucs
from psimf.curves.trajectories import Trajectories


def test_the_auc_is_that_of_the_last_value():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((2000, 2))
    has_left = values[:, 0] + rng.standard_normal(2000) > 1
    values[has_left, 1] = np.nan
    curves = Trajectories.from_rows(np.tile([0.1, 0.9], (2000, 1)), values)
    assert dropout_aucs(curves) == {"value": round(roc_auc_score(has_left, values[:, 0]), 2)}


@settings(max_examples=30)
@given(st.integers(0, 999), st.integers(50, 3000), st.floats(-20, 20))
def test_dropout_at_random_is_not_cautioned_whatever_the_trend(seed, n, slope):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.random((n, 10)))
    values = slope * times + rng.standard_normal((n, 1)) + rng.standard_normal((n, 10))
    values[times > rng.uniform(0.1, 1.2, (n, 1))] = np.nan
    assert not dropout_aucs(Trajectories.from_rows(times, values))
