import numpy as np
import pandas as pd

from psimf.curves.shown import binned_means
from psimf.curves.trajectories import Subjects, Trajectories
from psimf.figures import study as figures
from psimf.study.disclosure import mean_curves
from psimf.study.groupings import Grouping

TIMES, VALUES = np.random.default_rng(0).random((2, 24, 9))
STAYS = Subjects(
    Trajectories.from_rows(np.sort(TIMES), VALUES),
    np.arange(24),
    np.array(["S1"] * 20 + ["S2"] * 4),
)


def means(stays, labels, is_concealed=False):
    clusters = Grouping("S1", "clusters", pd.Series(labels), pd.DataFrame(), is_concealed)
    return mean_curves(stays, pd.Series(True, stays.curves.subjects), [clusters], 4)


def drawn(axes):
    return [line for line in axes.lines if len(line.get_xdata())]


def test_bands_count_each_stay_once_and_need_five():
    curves, bins = STAYS.curves, 40
    rows = pd.DataFrame(
        {
            "stay": curves.subject_of_value,
            "bin": (curves.times * bins).astype(int),
            "y": curves.values,
        }
    )
    expected = rows.groupby(["bin", "stay"])["y"].mean().groupby("bin").agg(["mean", "sem", "size"])
    expected = expected[expected["size"] >= 5].reindex(range(bins))
    assert 0 < expected["mean"].isna().sum() < bins
    np.testing.assert_allclose(binned_means(curves, 0, bins)[1:], expected[["mean", "sem"]].T)


def test_no_curve_is_drawn_for_a_small_stage_or_concealed_clusters():
    halves = 1 + np.arange(20) % 2
    [line] = drawn(figures.stratum_means(means(STAYS, halves)).axes[0])
    assert line.get_label() == "S1 (n = 20)"
    assert len(drawn(figures.cluster_means(means(STAYS, halves)).axes[0])) == 2
    assert not drawn(figures.cluster_means(means(STAYS, halves, is_concealed=True)).axes[0])


def test_a_day_with_few_stays_of_one_cluster_is_hidden_in_the_other_too():
    times, values = np.tile([0.1, 0.3, 0.6, 0.9], (20, 1)), np.ones((20, 4))
    values[:4, 2] = values[:6, 3] = np.nan
    stays = Subjects(Trajectories.from_rows(times, values), np.arange(20), np.repeat("S1", 20))
    larger, _ = drawn(figures.cluster_means(means(stays, 1 + (np.arange(20) < 6))).axes[0])
    assert np.isnan(larger.get_ydata()).tolist() == [False, False, True, False]
