import doctest
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from support.classes import class_table

from psimf import InputError, LatentClasses, PsimfWarning
from psimf.classes import likelihood
from psimf.classes.comparisons import twin_cohorts

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def frame():
    return class_table(features="ab")


@pytest.fixture(scope="module")
def fit(frame):
    return LatentClasses(2, random="intercept", adjust=["age", "site"], n_starts=4).fit(frame)


def test_bic_finds_true_classes(frame):
    fit = LatentClasses(max_classes=3).fit(frame)
    assert np.array_equal(fit.labels_, frame.groupby("subject")["truth"].first())
    table = fit.comparison_.set_index("n_classes")
    assert table.loc[2, ["sizes", "n_at_best", "smallest_share"]].tolist() == ["80, 40", 20, 1 / 3]
    assert table.loc[2, "bic"] == fit.bic_ == LatentClasses(2).fit(frame).bic_
    curves = fit.mean_curves()
    truth = 20 + 4 * (curves["class"] - 1) * (1 + curves["time"] / 10)
    assert (abs(curves["mean"] - truth) < curves["upper"] - curves["lower"]).all()
    assert (curves["upper"] - curves["lower"]).median() < 0.5


def test_adjusting_removes_the_classes_that_a_site_makes():
    frame = class_table(gap=0)
    frame["value"] += 5 * (frame["site"] == "x")
    assert LatentClasses(max_classes=2).fit(frame).n_classes_ == 2
    assert LatentClasses(max_classes=2, adjust="site").fit(frame).n_classes_ == 1


def test_order_names_and_units_change_nothing(frame, fit):
    other = frame.sample(frac=1, random_state=0)
    other = other.assign(
        subject=-other["subject"], time=other["time"] * 24, value=other["value"] * 9
    )
    again = clone(fit).fit(other)
    np.testing.assert_allclose(again.probabilities_[::-1], fit.probabilities_, atol=1e-6)
    assert again.log_likelihood_ == pytest.approx(fit.log_likelihood_ - len(frame) * np.log(9))


def test_the_twin_has_the_same_visits_and_spread_but_one_hump():
    fit = LatentClasses(2, n_starts=2).fit(class_table(600, gap=8))
    real, twin = fit._fit.curves, twin_cohorts(fit._fit)(len(fit.subjects_))
    assert np.array_equal(np.sort(twin.times), np.sort(real.times))
    assert twin.values.std() == pytest.approx(real.values.std(), rel=0.1)
    assert np.mean(abs(real.values - 26) < 2) < 0.01 < 0.2 < np.mean(abs(twin.values - 26) < 2)
    assert list(fit.twin_comparison()) == list(fit.comparison_)


def test_the_summary_never_calls_unjudged_classes_subtypes(fit):
    summary = json.loads(json.dumps(fit.summary(), allow_nan=False))
    assert "not shown to be subtypes" in summary["sentence"] and summary["n_groups"] is None
    judged = fit.summary(SimpleNamespace(sentence="A gap parts them.", n_groups=2))
    assert judged["sentence"].endswith("reached this fit). A gap parts them.")
    with pytest.raises(InputError, match="judge"):
        fit.summary(True)


@pytest.mark.parametrize(
    ("change", "caution"),
    [
        (lambda values: (values > 22) * 1.0, "discrete"),
        (lambda values: values.round(), "discrete"),
        (lambda values: values.clip(20), "floor or ceiling"),
        (
            lambda values: values.mask(values.index == 7, -950),
            "Wild values .*: <5\\. They were kept",
        ),
    ],
)
def test_unsuitable_values_are_cautioned(change, caution):
    frame = class_table()
    with pytest.warns(PsimfWarning, match=caution):
        fit = LatentClasses(1).fit(frame.assign(value=change(frame["value"])))
    assert len(fit.summary()["cautions"]) == 1


def test_a_tiny_class_is_never_shared(tmp_path):
    frame = class_table(gap=0)
    frame.loc[frame["subject"] < 2, "value"] += 8
    with pytest.warns(PsimfWarning, match="fewer than 5 patients"):
        fit, auto = LatentClasses(2).fit(frame), LatentClasses(max_classes=2).fit(frame)
    assert np.bincount(fit.labels_).tolist() == [0, 118, 2]
    assert fit.summary()["estimates"] is None and fit.summary()["sizes"] == ["116 to 119", "<5"]
    assert set(fit.mean_curves()["class"]) == {1} and len(fit.plot_curves().axes[0].lines) == 1
    assert auto.n_classes_ == 1 and auto.comparison_["status"][1] == "tiny_class"
    with pytest.raises(InputError, match="fewer than 5 patients"):
        fit.save(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


def test_no_class_is_empty():
    frame = class_table(6)
    with pytest.raises(InputError, match="left a class without subjects"):
        LatentClasses(7, n_starts=3).fit(frame)
    with pytest.warns(PsimfWarning):
        table = LatentClasses(max_classes=7, n_starts=3).fit(frame).comparison_
    assert table["status"].iloc[-1] == "empty_class" and np.isnan(table["bic"].iloc[-1])


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(likelihood, "_ROUNDS", 1)
    monkeypatch.setattr(likelihood, "_STEPS_PER_ROUND", 1)
    with pytest.raises(InputError, match="no start converged"):
        LatentClasses(2, random="line", n_starts=2).fit(class_table(spread=2))


def test_curves_without_noise_are_cautioned():
    frame = class_table().assign(value=lambda table: table["truth"] * table["time"])
    with pytest.warns(PsimfWarning, match="almost no noise|Only 1 of"):
        fit = LatentClasses(2, n_starts=4).fit(frame)
    assert "almost no noise" in fit.summary()["cautions"][0]
    assert fit.summary()["sizes"] == [80, 40]


@pytest.mark.parametrize(
    ("settings", "change", "message"),
    [
        (dict(n_classes=2.5), {}, "whole number"),
        (dict(n_classes=True), {}, "whole number"),
        (dict(n_classes=21), {}, "at most 20"),
        (dict(degree=0, random="line"), {}, "needs a degree of at least 1"),
        (dict(random="slope"), {}, "none, intercept, line"),
        (dict(scale="ordinal"), {}, "raw, log, auto"),
        (dict(scale={"c": "log"}), {}, "the features are a, b"),
        (dict(adjust="time"), {}, "or several"),
        (dict(scale="log"), dict(value=lambda table: table["value"] - 20), "no log"),
        ({}, dict(value=1.0), "constant"),
        ({}, dict(time=lambda table: table["time"] // 5), "degree of at most 1"),
        ({}, dict(subject=lambda table: table["subject"] % 4), "Fewer than 5 patients"),
        (dict(random="intercept"), dict(subject=lambda table: table.index), "random='none'"),
        (dict(random="line"), dict(value=lambda table: table["age"]), "never changes"),
    ],
)
def test_a_refused_fit_names_the_cause_and_leaves_no_answer(frame, settings, change, message):
    model = LatentClasses(1).fit(frame).set_params(**settings)
    with pytest.raises(InputError, match=message):
        model.fit(frame.assign(**change))
    assert not hasattr(model, "labels_")
    with pytest.raises(NotFittedError):
        model.summary()


def test_whole_numbers_may_be_doubles(frame):
    given = dict(n_classes=2, max_classes=3, degree=1, n_starts=3, random_state=1)
    doubles = LatentClasses(**{name: float(x) for name, x in given.items()})
    assert doubles.fit(frame).summary() == LatentClasses(**given).fit(frame).summary()


@pytest.mark.parametrize("settings", [dict(degree=0), dict(degree=6, random="line", adjust="age")])
def test_a_saved_model_gives_the_same_answers(frame, settings, tmp_path):
    named = frame.assign(subject=frame["subject"] + 7_654_000).rename(columns={"time": "day"})
    fit = LatentClasses(2, time="day", scale={"a": "log"}, n_starts=4, **settings).fit(named)
    fit.save(tmp_path / "model.json")
    assert not re.search(r"(?<![\w.])7654\d{3}\b", (tmp_path / "model.json").read_text())
    for again in (LatentClasses.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert again.summary() == fit.summary()
        pd.testing.assert_frame_equal(again.predict_proba(named), fit.predict_proba(named))
        pd.testing.assert_frame_equal(again.mean_curves(), fit.mean_curves())
    with pytest.raises(InputError, match="holds no subjects"):
        LatentClasses.load(tmp_path / "model.json").twin_comparison()


def test_damaged_files_are_refused(fit, tmp_path):
    fit.save(path := tmp_path / "model.json")
    text = path.read_text()
    changed = text.replace('"n_subjects": 120', '"n_subjects": 121')
    for damaged in ("", "[]", "{}", text[:-40], changed, text.replace("latent class", "subtype")):
        path.write_text(damaged)
        with pytest.raises(InputError, match="damaged"):
            LatentClasses.load(path)
    path.write_text(text.replace('"format_version": 2', '"format_version": 3'))
    with pytest.raises(InputError, match="later psimf"):
        LatentClasses.load(path)
    with pytest.raises(InputError, match="cannot be read"):
        LatentClasses.load(tmp_path / "absent.json")


def test_a_model_of_the_first_format_opens_whole():
    stem = Path(__file__).with_name("stored") / "0.2.0"
    stored = pickle.loads(Path(f"{stem}.pickle").read_bytes())
    for model in (stored["model"], LatentClasses.load(f"{stem}.json")):
        found = model.predict_proba(pd.DataFrame(stored["frame"]))
        np.testing.assert_allclose(found, stored["probabilities"], atol=1e-12)
        assert model.summary()["sentence"] == stored["summary"]["sentence"]
        assert model.summary()["cautions"] == stored["summary"]["cautions"]


def test_one_feature_is_enough_to_predict(frame, fit):
    labels = fit.predict(frame[frame["feature"] == "b"])
    assert np.array_equal(labels, fit.labels_)
    with pytest.raises(InputError, match="durations or dates"):
        fit.predict(frame.assign(time=pd.to_timedelta(frame["time"].clip(3, 8), "D")))


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = [name for name in vars(LatentClasses) if name[0] != "_" and "request" not in name]
    methods = [name for name in public if callable(getattr(LatentClasses, name))]
    texts = [LatentClasses.__doc__, *(getattr(LatentClasses, name).__doc__ for name in methods)]
    assert all(">>>" in text for text in texts)
    examples = doctest.DocTestParser().get_doctest("\n\n".join(texts), {}, "classes", None, 0)
    assert not doctest.DocTestRunner().run(examples).failed


def test_the_core_needs_neither_pandas_nor_scikit_learn():
    code = "import sys, psimf.classes.fitting, psimf.classes.summary, psimf.classes.model;"
    code += "sys.exit(bool({'pandas', 'sklearn'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_zero_does_not_rule_out_the_log_scale():
    frame = class_table(gap=0, spread=2)
    frame["value"] = np.exp(frame["value"] / 2 - 10).mask(frame.index == 0, 0)
    fit = LatentClasses(1, scale="auto").fit(frame)
    offset = frame["value"].median() / 10
    assert fit.summary()["scales"] == {"a": f"log(value + {offset:g})"}
    shifted = LatentClasses(1, scale="log").fit(frame.assign(value=frame["value"] + offset))
    assert fit.bic_ == pytest.approx(shifted.bic_)
    assert fit.twin_comparison()["bic"][0] == pytest.approx(shifted.twin_comparison()["bic"][0])


def test_a_class_of_outliers_gives_way_to_a_fit_without_one():
    frame = class_table(gap=2)
    frame.loc[frame["subject"] == 1, "value"] -= 25
    with pytest.warns(PsimfWarning) as caught:
        fit = LatentClasses(2).fit(frame)
    assert any("reached a higher likelihood" in str(own.message) for own in caught)
    assert np.mean(fit.labels_ == frame.groupby("subject")["truth"].first()) > 0.9
