"""Writes the stored model, from made-up data. Run it with a released version on the path."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import psimf

rng, stem = np.random.default_rng(0), Path(__file__).with_name(psimf.__version__)
subject = np.arange(40).repeat(4)
columns = dict(subject=subject, time=rng.random(160), value=rng.normal(3 * (subject % 2)))
model = psimf.LatentClasses(2).fit(frame := pd.DataFrame(columns))
model.save(f"{stem}.json")
stored = {"model": model, "frame": columns, "probabilities": model.predict_proba(frame).to_numpy()}
Path(f"{stem}.pickle").write_bytes(pickle.dumps(stored | {"summary": model.summary()}))
