import numpy as np
import pandas as pd

from psimf.cohort.stays import Stays
from psimf.core.privacy import reveals_small_group
from psimf.curves.trajectories import Trajectories
from psimf.figures import cohort as figures
from psimf.figures.curves import binned_means

TIMES, VALUES = np.random.default_rng(0).random((2, 24, 9))
STAYS = Stays(
    Trajectories.from_rows(np.sort(TIMES), VALUES),
    np.arange(24),
    np.array(["S1"] * 20 + ["S2"] * 4),
)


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


def test_a_cluster_that_is_a_stage_and_one_stay_is_hidden():
    stages = np.repeat(["S1", "S2"], 20)
    hidden = [reveals_small_group(np.arange(40) < size, stages) for size in (20, 21, 24, 25)]
    assert hidden == [False, True, True, False]


def test_no_curve_is_drawn_for_a_small_stage_or_beside_a_small_cluster():
    assert [line.get_color() for line in drawn(figures.stage_means(STAYS).axes[0])] == [
        figures.STAGE_COLOURS["S1"]
    ]
    for smaller, curves in ((4, 0), (5, 2)):
        figure = figures.cluster_means(STAYS, {"S1": 1 + (np.arange(20) < smaller)})
        assert len(drawn(figure.axes[0])) == curves
    assert not drawn(figures.cluster_means(STAYS, {"S1+S2": 1 + np.arange(24) % 2}).axes[0])
