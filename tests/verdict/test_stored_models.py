"""Models that released versions saved or pickled; stored/write.py wrote them."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from psimf import Subtypes

STORED = Path(__file__).with_name("stored")


@pytest.fixture(params=["0.1.0", "0.2.0"])
def version(request):
    return request.param


@pytest.fixture
def stored(version):
    return pickle.loads((STORED / f"{version}.pickle").read_bytes())


@pytest.mark.parametrize("form", ["pickled", "saved", "saved again"])
def test_an_old_model_predicts_exactly_as_it_did(stored, version, form, tmp_path):
    model = stored["model"] if form != "saved" else Subtypes.load(STORED / f"{version}.json")
    if form == "saved again":
        model.save(tmp_path / "model.json")
        model = Subtypes.load(tmp_path / "model.json")
    new = pd.DataFrame(stored["new"])
    assert (model.n_subtypes_, model.summary()["scales"]) == (3, ["raw", "log"])
    np.testing.assert_allclose(model.predict_proba(new), stored["probabilities"], atol=1e-10)
    np.testing.assert_allclose(model.transform(new), stored["scores"], atol=1e-9, rtol=1e-9)
    assert model.mean_curves().to_dict("list") == stored["curves"]
    sentence, summary = stored["summary"].pop("sentence"), model.summary()
    assert summary.items() >= stored["summary"].items()
    assert summary["sentence"].split(").", 1)[1] == sentence.split(").", 1)[1], "but for its p"


def test_an_old_pickle_still_plots_and_refits(stored):
    model, frame = stored["model"], pd.DataFrame(stored["frame"])
    assert model.plot_windows().axes and model.plot_density().axes
    assert model.detectable_separation() is None and len(model.axes())
    assert model.judge(pd.Series(model.labels_)).n_groups == 3
    assert clone(model).fit(frame).n_subtypes_ == model.fit(frame).n_subtypes_ == 3


def test_an_old_judgement_says_what_it_did():
    stored = pickle.loads((STORED / "0.2.0.pickle").read_bytes())
    judged = stored["judged"]
    pd.testing.assert_frame_equal(judged.pairs, pd.DataFrame(stored["pairs"]), check_dtype=False)
    assert judged.n_groups == 3 and judged.plot().axes
    assert all("3 groups (0; 1; 2 + 3)" in text for text in (judged.sentence, stored["said"]))
