import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from support.cohorts import cohort_table

from psimf import InputError, PsimfWarning, Subtypes


@pytest.fixture(scope="module")
def frame():
    return cohort_table("Two groups, 4 SD", 300)[0]


@pytest.fixture(scope="module")
def model(frame):
    return Subtypes().fit(frame)


@settings(max_examples=4)
@given(st.floats(1e-6, 1e6), st.floats(1e-3, 1e3), st.integers(0, 99))
def test_units_row_order_and_names_do_not_matter(frame, model, unit, time_unit, seed):
    names = np.array([f"s{k:03}" for k in np.random.default_rng(seed).permutation(300)])
    other = frame.assign(
        subject=names[frame["subject"]], time=frame["time"] * time_unit, value=frame["value"] * unit
    )
    again = Subtypes().fit(other.sample(frac=1, random_state=seed))
    assert again.pvalues_ == pytest.approx(model.pvalues_, rel=1e-6)
    assert list(pd.Series(again.labels_, again.subjects_)[names]) == list(model.labels_)


def test_units_do_not_matter_for_rounded_values_either():
    frame = cohort_table("Steady, rounded to 0.1", 300)[0]
    one, two = (Subtypes().fit(frame.assign(value=frame["value"] * k)) for k in (1, 88.4))
    assert one.pvalues_ == pytest.approx(two.pvalues_, rel=1e-6)


def test_one_stray_zero_does_not_decide_the_scale():
    frame = cohort_table("Log-normal", 300)[0]
    frame = frame.assign(value=frame["value"].replace(frame["value"].min(), 0))
    offset = frame["value"].median() / 10
    stray = Subtypes().fit(frame)
    shifted = Subtypes(scale="log").fit(frame.assign(value=frame["value"] + offset))
    assert stray.summary()["scales"] == ["log"]
    np.testing.assert_allclose(stray.mean_curves()["mean"], shifted.mean_curves()["mean"] - offset)


def test_scikit_learns_conventions(frame, model):
    assert clone(model).get_params() == Subtypes().get_params()
    with pytest.raises(NotFittedError):
        clone(model).predict(frame)
    assert (
        list(clone(model).fit_predict(frame)) == list(model.predict(frame)) == list(model.labels_)
    )
    np.testing.assert_allclose(model.transform(frame), model.scores_, atol=1e-9)
    np.testing.assert_allclose(model.predict_proba(frame).sum(axis=1), 1)
    assert pickle.loads(pickle.dumps(model)).summary() == model.summary()
    assert Subtypes(random_state=np.random.RandomState(0)).fit(frame).n_subtypes_ == 2
    assert model.summary()["sizes"] == sorted(np.bincount(model.labels_)[1:], reverse=True)


def test_one_new_value_is_enough_and_late_ones_are_counted_out(model):
    new = pd.DataFrame({"subject": ["b", "a", "a"], "time": [0.5, 0.5, 3], "value": [17, 9, 99]})
    with pytest.warns(PsimfWarning, match="1 rows outside time range"):
        labels = model.predict(new)
    assert list(labels.index) == ["a", "b"] and sorted(labels) == [1, 2]


def test_a_saved_model_predicts_alike_and_holds_no_subject(frame, model, tmp_path):
    model.save(tmp_path / "model.json")
    loaded = Subtypes.load(tmp_path / "model.json")
    pd.testing.assert_frame_equal(loaded.predict_proba(frame), model.predict_proba(frame))
    pd.testing.assert_frame_equal(loaded.mean_curves(), model.mean_curves())
    assert (loaded.summary(), loaded.get_params()) == (model.summary(), model.get_params())
    text, lengths = (tmp_path / "model.json").read_text(), []
    json.loads(
        text,
        object_hook=lambda d: lengths.extend(len(v) for v in d.values() if isinstance(v, list)),
    )
    assert max(lengths) < 100
    assert not any(repr(x) in text for x in frame["value"].tolist())
    with pytest.raises(InputError, match="holds no subjects"):
        loaded.plot_windows()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 3', '"format_version": 4', "later psimf"),
        ('"sizes": [', '"sizes": [3, ', "damaged"),
        ('"direction": [', '"direction": [NaN, ', "damaged"),
        ('"kind"', "", "not a saved"),
        ('"context": {"reading": {', '"context": {"reading": 1, "x": {', "damaged"),
    ],
)
def test_a_damaged_model_is_refused(model, tmp_path, old, new, message):
    model.save(path := tmp_path / "model.json")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        Subtypes.load(path)


@pytest.mark.parametrize("n", [1, 39])
def test_too_few_subjects_are_one_subtype_with_no_pvalue(frame, n, tmp_path):
    few = frame.query("subject < @n")
    Subtypes().fit(few).save(tmp_path / "model.json")
    model = Subtypes.load(tmp_path / "model.json")
    assert model.verdict_ == "too_few" and np.isnan(list(model.pvalues_.values())).all()
    assert list(model.predict(few)) == [1] * n and model.mean_curves().empty


@pytest.mark.parametrize(
    "options",
    [
        {"n_splines": 1},
        {"n_splines": 40, "n_components": 12},
        {"n_components": 1},
        {"scale": "log"},
    ],
)
def test_the_ends_of_the_settings(frame, options):
    summary = Subtypes(**options).fit(frame).summary()
    assert summary["n_subtypes"] == 2
    assert summary["n_splines"] == [options.get("n_splines", summary["n_splines"][0])]
    assert summary["n_components"] == options.get("n_components", summary["n_components"])


def test_a_cap_on_the_number_is_said():
    model = Subtypes(max_subtypes=2).fit(cohort_table("Three in a line, 6 SD", 300)[0])
    assert "at least 2 subtypes" in model.summary()["sentence"]


ODD = {
    "one value each": lambda f: f.groupby("subject").head(1),
    "two times": lambda f: f.assign(time=f["time"].round()),
    "no noise": lambda f: f.assign(value=f.groupby("subject")["value"].transform("mean")),
    "yes or no": lambda f: f.assign(value=(f["value"] > 12).astype(int)),
    "identical subjects": lambda f: pd.concat(
        f.query("subject == 0").assign(subject=k) for k in range(50)
    ),
    "mostly zero": lambda f: f.assign(value=(f["value"] - 13).clip(lower=0)),
    "one wild value": lambda f: f.assign(value=f["value"].mask(f.index == 5, -1e9)),
}


@pytest.mark.filterwarnings("ignore:Wild values", "error::RuntimeWarning")
@pytest.mark.parametrize("kind", ODD)
def test_odd_data_gives_a_finite_answer_and_no_subtypes(kind, tmp_path):
    model = Subtypes().fit(ODD[kind](cohort_table("Gaussian", 300)[0]))
    model.save(tmp_path / "model.json")  # it refuses NaN
    assert model.n_subtypes_ == 1 and np.isfinite(model.scores_).all()


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"alpha": 1}, {}, "alpha"),
        ({"n_splines": "many"}, {}, "n_splines"),
        ({"n_components": 41}, {}, "at most 40"),
        ({"scale": "log"}, {"value": lambda f: f["value"] - 10}, "no log"),
        ({}, {"value": 1.0}, "constant"),
        ({}, {"feature": lambda f: f["subject"].lt(3).map({True: "rare", False: "a"})}, "'rare'"),
        ({"patient": "who"}, {}, "no column 'who'"),
        ({"patient": "who"}, {"who": lambda f: f.index}, "or several"),
    ],
)
def test_bad_input_is_named(frame, options, change, message):
    with pytest.raises(InputError, match=message):
        Subtypes(**options).fit(frame.assign(**change))


def test_dates_cannot_stand_in_for_the_numbers_that_were_fitted(frame, model):
    dated = frame.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta(frame["time"], "D"))
    with pytest.raises(InputError, match="first visit"):
        model.predict(dated)
