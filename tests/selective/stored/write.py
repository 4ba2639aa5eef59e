"""Writes the stored files, from made-up data. Run it with version 0.1.0 and `tests` on the path."""

import pickle
from pathlib import Path

import joblib
import pandas as pd
from support.curves import long_table
from support.stored import observe

import psimf

assert Path(psimf.__file__).with_name("estimator.py").exists(), "this is not version 0.1.0"
frame = pd.concat(
    long_table(n=30, visits=5, gap=gap, seed=gap).assign(feature=name)
    for name, gap in (("a", 40), ("b", 0))
)
model = psimf.PSIMF(2, "ward", basis="legendre", max_depth=2, alpha=0.9).fit(frame)
X = model.embedding_[:, :2]
objects = {
    "model": model,
    "unfitted": psimf.PSIMF(4, log=True),
    "exact": model.result_,
    "sampled": psimf.selective_test(X, "complete", n_draws=100),
    "finite": psimf.selective_test(X, covariance="estimated"),
    "tree": psimf.recursive_test(X, alpha=0.9),
    "diagnostics": psimf.diagnose(model),
    "stability": psimf.stability(model, n_subsamples=5),
    "calibration": psimf.calibrate(model, n_runs=5),
}
objects["rate"] = objects["calibration"].rate
stored = {
    "frame": frame.to_dict("list"),
    "objects": objects,
    "seen": {name: observe(value) for name, value in objects.items()},
}
folder = Path(__file__).parent
(folder / "0.1.0.pickle").write_bytes(pickle.dumps(stored))
joblib.dump(stored, folder / "0.1.0.joblib", compress=3)
