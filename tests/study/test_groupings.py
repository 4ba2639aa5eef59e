"""What may be said of groups, and what is said."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kruskal

from psimf.core.privacy import hiding_ranges, isolates_few
from psimf.curves.trajectories import Trajectories
from psimf.study.disclosure import curve_endings, explained_shares, stage_criteria
from psimf.study.groupings import Grouping, suppress_small_groups

STAYS = pd.DataFrame({"stratum": np.repeat(["S1", "S2"], 40), "analysed": True})
STAYS["subject_id"] = STAYS.index


def grouping(combination, second, stays=STAYS):
    index = stays.index[stays["stratum"].isin(combination.split("+"))]
    labels = pd.Series(1 + index.isin(second), index)
    return Grouping(combination, "clusters", labels, pd.DataFrame(index=index))


def concealed(*groupings):
    return [own.is_concealed for own in suppress_small_groups(groupings, STAYS)]


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_isolation_agrees_with_trying_every_few_people(seed, groups):
    rng = np.random.default_rng(seed)
    marks = (rng.random((groups, 5)) < 0.6)[:, rng.integers(5, size=11)]
    marks[:, 0] = True
    rank = np.linalg.matrix_rank(marks.astype(int))
    rest = np.array([marks[:, list(kept)] for kept in combinations(range(11), 7)], int)
    assert isolates_few(marks) == (np.linalg.matrix_rank(rest) < rank).any()


@given(st.integers(9, 99), st.lists(st.integers(5, 8), max_size=2))
def test_ranges_are_the_same_whichever_the_small_count(total, others):
    shown = {tuple(hiding_ranges([total + 4 - few, few, *others])) for few in (1, 2, 3, 4)}
    assert shown == {((total, total + 3), (1, 4), *((n, n) for n in others))}


def test_a_cluster_that_is_small_or_nearly_a_stage_is_concealed():
    sizes = {4: True, 5: False, 40: False, 41: True, 44: True, 45: False}
    assert {n: concealed(grouping("S1+S2", range(n)))[0] for n in sizes} == sizes


def test_many_overlapping_groups_are_searched_in_full():
    rng = np.random.default_rng(0)
    points, centres = rng.normal(size=(1500, 3)), 0.5 * rng.normal(size=(5, 8, 1, 3))
    labels = np.square(points - centres).sum(axis=3).argmin(axis=1)
    groups = [own == k for own in labels for k in range(8) if (own == k).sum() > 20]
    assert not isolates_few(groups)
    assert isolates_few([*groups, groups[0] ^ (np.arange(1500) < 3)])


def test_a_cluster_that_is_nearly_the_sum_of_two_others_is_concealed():
    apart = grouping("S1", range(10)), grouping("S2", range(40, 50))
    for extra, expected in ((0, False), (2, True), (5, False)):
        together = grouping("S1+S2", [*range(10 + extra), *range(40, 50)])
        assert concealed(*apart, together) == [False, False, expected]


@pytest.mark.parametrize(("lacking", "described"), [(2, 38), (10, 40)])
def test_a_few_stays_that_only_the_verdict_takes_are_dropped(lacking, described):
    stays = STAYS.assign(analysed=STAYS.index >= lacking)
    [found] = suppress_small_groups([grouping("S1", range(20, 30))], stays)
    assert (len(found.labels), found.is_concealed) == (described, False)


def test_small_counts_turn_their_neighbours_into_ranges():
    reasons = pd.Series(["death"] * 3 + ["discharge"] * 7 + [None] * 10 + ["death"] * 6)
    table = curve_endings(STAYS.assign(end_reason=reasons), [grouping("S1", range(20, 40))])
    assert [list(row.cells.values()) for row in table] == [
        ["<5", 7, 0, "10 to 14"],
        ["5 to 8", 0, 0, "5 to 9"],
    ]
    stays = STAYS.assign(stage=STAYS["stratum"], stage_creatinine=1, stage_dialysis=None)
    stays["stage_urine"] = np.repeat([1, 0, None, 2], [2, 30, 8, 40])
    assert stage_criteria(stays) == [
        ("S1", ["creatinine", "urine"], "<5"),
        ("S1", ["creatinine"], "36 to 39"),
        ("S2", ["urine"], 40),
    ]


def test_a_features_share_is_kruskal_and_wallis_effect_size():
    labels = pd.Series(1 + np.arange(60) % 2)
    values = np.random.default_rng(0).normal(size=(60, 2)) + np.outer(labels, [2, 0])
    curves = Trajectories(np.arange(60), ("a", "b"), np.arange(121), np.zeros(120), values.ravel())
    expected = [kruskal(own[labels == 1], own[labels == 2]).statistic / 59 for own in values.T]
    assert list(explained_shares(curves, labels, 1).values()) == pytest.approx(expected, abs=5e-4)
