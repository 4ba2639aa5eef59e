"""Writes the stored models, from made-up data. Run it with a released version on the path."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import psimf

rng, stem = np.random.default_rng(0), Path(__file__).with_name(psimf.__version__)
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
model.save(f"{stem}.json")
stored = {
    "model": model,
    "frame": frame.to_dict("list"),
    "new": new.to_dict("list"),
    "probabilities": model.predict_proba(new).to_numpy(),
    "scores": model.transform(new).to_numpy(),
    "curves": model.mean_curves().to_dict("list"),
    "summary": model.summary(),
}
if hasattr(model, "judge"):
    judged = model.judge(pd.Series(np.digitize(level[::4], [4.5, 13.5, 18])))
    stored |= {"judged": judged, "pairs": judged.pairs.to_dict("list"), "said": judged.sentence}
Path(f"{stem}.pickle").write_bytes(pickle.dumps(stored))
