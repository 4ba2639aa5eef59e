"""Models that version 0.1.0 saved or pickled; stored/write.py wrote them."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from psimf import Subtypes

STORED = Path(__file__).with_name("stored")


@pytest.fixture
def stored():
    return pickle.loads((STORED / "0.1.0.pickle").read_bytes())


@pytest.mark.parametrize("form", ["pickled", "saved", "saved again"])
def test_an_old_model_predicts_exactly_as_it_did(stored, form, tmp_path):
    model = stored["model"] if form != "saved" else Subtypes.load(STORED / "0.1.0.json")
    if form == "saved again":
        model.save(tmp_path / "model.json")
        model = Subtypes.load(tmp_path / "model.json")
    new = pd.DataFrame(stored["new"])
    assert (model.n_subtypes_, model.summary()["scales"]) == (3, ["raw", "log"])
    np.testing.assert_allclose(model.predict_proba(new), stored["probabilities"], atol=1e-10)
    np.testing.assert_allclose(model.transform(new), stored["scores"], atol=1e-9, rtol=1e-9)
    assert model.mean_curves().to_dict("list") == stored["curves"]
    assert model.summary().items() >= stored["summary"].items()


def test_an_old_pickle_still_plots_and_refits(stored):
    model, frame = stored["model"], pd.DataFrame(stored["frame"])
    assert model.plot_windows().axes and model.plot_density().axes
    assert model.detectable_separation() is None
    assert clone(model).fit(frame).n_subtypes_ == model.fit(frame).n_subtypes_ == 3
