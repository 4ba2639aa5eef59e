"""What version 0.1.0 pickled opens whole, and works with today's functions."""

import pickle
from pathlib import Path

import joblib
import pandas as pd
import pytest
from sklearn.base import clone
from support.stored import assert_holds, observe

import psimf

FOLDER = Path(__file__).parent / "stored"


@pytest.fixture(params=["pickle", "joblib"])
def stored(request):
    path = FOLDER / f"0.1.0.{request.param}"
    return pickle.loads(path.read_bytes()) if request.param == "pickle" else joblib.load(path)


def test_every_attribute_and_summary_is_as_it_was_also_after_saving_again(stored):
    for objects in (stored["objects"], pickle.loads(pickle.dumps(stored["objects"]))):
        assert_holds(observe(objects), stored["seen"])
        assert type(objects["model"]) is psimf.PSIMF
        assert all(map(str, objects.values()))


def test_a_stored_model_goes_through_every_check_and_fits_again(stored):
    model, seen, frame = stored["objects"]["model"], stored["seen"], pd.DataFrame(stored["frame"])
    refitted = clone(model).fit(frame)
    assert_holds(observe(refitted), seen["model"])
    assert_holds(observe(psimf.diagnose(model)), seen["diagnostics"])
    assert_holds(observe(psimf.stability(model, n_subsamples=5)), seen["stability"])
    old, new = (psimf.calibrate(either, n_runs=3).pvalues for either in (model, refitted))
    assert old == pytest.approx(new)
    assert psimf.sensitivity(model, frame, {})["pvalue"][0] == pytest.approx(model.result_.pvalue)
    people = pd.DataFrame({"age": range(30)})
    assert psimf.describe_clusters(model, people).equals(psimf.describe_clusters(refitted, people))
    pd.testing.assert_frame_equal(model.mean_curves(), refitted.mean_curves())
    assert model.subject_labels().tolist() == model.labels_.tolist()
    assert stored["objects"]["unfitted"].fit(frame).embedding_.shape == (30, 8)


def test_a_stored_result_draws_its_plots():
    result = joblib.load(FOLDER / "0.1.0.joblib")["objects"]["exact"]
    assert [axes.get_ylabel() for axes in result.plot_curves().axes[:2]] == ["a", "b"]
    assert sum(len(dots.get_offsets()) for dots in result.plot_scatter().axes[0].collections) == 30
    assert result.plot_truncation().axes[0].lines[0].get_xdata()[0] == result.statistic
