import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.cluster import KMeans
from support.cohorts import cohort_table

from psimf import InputError, PsimfWarning, Subtypes
from psimf.verdict.windows import Counts, depth_ceiling


@pytest.fixture(scope="module")
def line():
    frame, truth = cohort_table("Three in a line, 6 SD", 900)
    return Subtypes().fit(frame), pd.Series(truth)


def findings(judged):
    return judged.pairs.set_index(["class_1", "class_2"])["finding"].to_dict()


def test_true_classes_are_separate_and_only_neighbours_are_compared(line):
    model, truth = line
    judged = model.judge(truth.map({0: "low", 1: "mid", 2: "top"}).to_dict())
    assert findings(judged) == {
        ("low", "mid"): "gap",
        ("low", "top"): "not_neighbours",
        ("mid", "top"): "gap",
    }
    assert judged.groups.to_dict() == {"low": 1, "mid": 2, "top": 3} and judged.n_groups == 3
    gaps = judged.pairs.dropna()
    assert (gaps["depth_lower"] > 0.5).all() and (gaps["p_gap"] < 1e-6).all()
    assert gaps["depth"].between(gaps["depth_lower"], gaps["depth_upper"]).all()
    assert [axes.get_title(loc="left") or axes.get_title() for axes in judged.plot().axes] == [
        "low and mid: a gap",
        "mid and top: a gap",
    ]


def test_a_true_group_cut_in_two_is_put_together_again(line):
    model, truth = line
    first = pd.Series(model.scores_[:, 0])
    judged = model.judge(truth.mask((truth == 2) & (first > first[truth == 2].median()), 3))
    assert judged.groups.to_dict() == {0: 1, 1: 2, 2: 3, 3: 3}
    assert "3 groups (0; 1; 2 + 3)" in judged.sentence


@pytest.mark.parametrize("count", [2, 5])
@pytest.mark.parametrize("name", ["Gaussian", "Skewed level", "Peak time, widely", "Ring"])
def test_slices_of_one_mass_are_not_separate(name, count):
    model = Subtypes().fit(cohort_table(name, 1000)[0])
    labels = KMeans(count, random_state=0).fit_predict(model.scores_[:, :2])
    judged = model.judge(pd.Series(labels, model.subjects_))
    assert judged.n_groups == 1 and "gap" not in set(judged.pairs["finding"])
    assert name != "Gaussian" or "slices of one mass" in judged.sentence


@pytest.mark.parametrize(
    "name", ["Two groups, 4 SD", "A 3% group, 10 SD", "Narrow or wide peak, at any time"]
)
def test_shallow_rare_and_bent_classes_are_told_apart(name):
    frame, truth = cohort_table(name, 1000)
    assert Subtypes().fit(frame).judge(pd.Series(truth)).n_groups == 2


def test_tiny_classes_and_stray_labels_are_accounted_for(line):
    model, truth = line
    classes = pd.concat([truth.mask(truth.index < 4, 9).iloc[:-20], pd.Series(1, [5000, 5001])])
    with pytest.warns(PsimfWarning) as caught:
        judged = model.judge(classes.set_axis(classes.index.astype(str)))
    text = " ".join(str(warning.message) for warning in caught)
    assert "2 labels of unknown subjects" in text and "20 subjects have no class" in text
    assert "not judged: 9" in text and judged.sentence.endswith("Too small to judge: 9.")
    assert judged.n_groups == 3 and np.isnan(judged.groups[9])


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        (pd.Series(1, range(900)), "1 different classes"),
        (pd.Series(range(900)), "900 different classes"),
        ({"x": 1, "y": 2}, "No labelled subject"),
        (pd.Series([1, 2, 1], [0, 0, 1]), "several classes"),
        ([1, 2], "Series or a mapping"),
    ],
)
def test_unusable_classes_are_refused(line, classes, message):
    with pytest.raises(InputError, match=message):
        line[0].judge(classes)


def test_too_few_subjects_leave_it_undecided():
    judged = Subtypes().fit(cohort_table("Gaussian", 30)[0]).judge(pd.Series(np.arange(30) % 2))
    assert list(judged.pairs["finding"]) == ["undecided"] and "too few" in judged.sentence
    assert judged.n_groups is None


def test_the_depths_upper_bound_is_clopper_and_pearsons():
    share = stats.binomtest(50, 50 + 40).proportion_ci(0.95).low
    assert depth_ceiling(Counts(90, 50, 40), 0.05) == pytest.approx(1 - share / (1 - share))


def test_lcmms_classes_of_real_creatinine_join(reference):
    folder = reference / "oracle" / "lcmm"
    pprob = pd.read_csv(folder / "pprob.csv")
    model = Subtypes().fit(pd.read_csv(folder / "creatinine.csv"))
    judged = model.judge(pprob.set_index("subject")["class"])
    assert judged.n_groups == 1 and "4 classes are slices of one mass" in judged.sentence
