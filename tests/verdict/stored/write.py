"""Writes the stored models, from made-up data. Run it with version 0.1.0 on the path."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import psimf

assert psimf.__version__ == "0.1.0" and "adjust" not in psimf.Subtypes().get_params()
rng, folder = np.random.default_rng(0), Path(__file__).parent
subject, time = np.arange(150).repeat(4), rng.random(600)
level = (9 * (np.arange(150) % 3) + rng.standard_normal(150))[subject]
values = {"a": level + rng.normal(0, 0.3, 600), "b": np.exp(rng.normal(time, 0.5))}
frame = pd.concat(
    pd.DataFrame(dict(subject=subject, time=time, feature=name, value=value))
    for name, value in values.items()
)
new = frame.query("time < 0.5").reset_index(drop=True)
new.loc[3, "value"] = -999
model = psimf.Subtypes().fit(frame)
model.save(folder / "0.1.0.json")
stored = {
    "model": model,
    "frame": frame.to_dict("list"),
    "new": new.to_dict("list"),
    "probabilities": model.predict_proba(new).to_numpy(),
    "scores": model.transform(new).to_numpy(),
    "curves": model.mean_curves().to_dict("list"),
    "summary": model.summary(),
}
(folder / "0.1.0.pickle").write_bytes(pickle.dumps(stored))
