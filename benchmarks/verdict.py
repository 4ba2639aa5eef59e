"""The subtype verdict: its speed beside a search by BIC, and its stability on real creatinine.

python -m benchmarks.verdict speed
python -m benchmarks.verdict features REFERENCE_DIR [OTHER_CHECKOUT]
python -m benchmarks.verdict stability REFERENCE_DIR
python -m benchmarks.verdict dip        # needs the extra "benchmark"
"""

import json
import subprocess
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import compare, measure_process, print_machine, report, seconds
from psimf import PSIMF, Subtypes
from psimf.curves.trajectories import Trajectories
from psimf.simulation.cohorts import COHORTS
from psimf.simulation.studies import classes_by_bic, dip

_COHORTS = ("Gaussian", "Injury", "Two groups, 4 SD", "Four groups, 6 SD")
_DISCRETE = ("Yes or no", "Three grades", "Counts")
_RERUNS, _ROUNDS = 100, 5
# Run in a checkout's own folder, so that it takes psimf from there.
_TIME_FEATURES = """
import json, sys, timeit, warnings, pandas, psimf
warnings.simplefilter("ignore")
frame = pandas.read_csv(sys.argv[1])
parts = dict(list(frame.groupby("feature"))) | {"together": frame}
for part in list(parts.values())[:3]:  # loads the kernels
    psimf.Subtypes().fit(part)
fit = lambda name: timeit.timeit(lambda: psimf.Subtypes().fit(parts[name]), number=1)
print(json.dumps({name: fit(name) for name in parts}))
"""


def table_of(curves: Trajectories) -> pd.DataFrame:
    columns = {"subject": curves.subject_of_value, "time": curves.times, "value": curves.values}
    return pd.DataFrame(columns).assign(feature=pd.Categorical(curves.feature_of_value))


def table(name: str, n: int) -> pd.DataFrame:
    return table_of(COHORTS[name].draw(n, np.random.default_rng(0))[0])


def speed() -> None:
    for name in _COHORTS:
        frame = table(name, 5000)
        scores = Subtypes().fit(frame).scores_
        peer = seconds(partial(classes_by_bic, scores, 4, 10, 0))
        compare(f"{name}, n = 5,000 / BIC", seconds(partial(Subtypes().fit, frame)), peer, 1)
    continuous = seconds(partial(Subtypes().fit, table("Gaussian", 5000)))
    for name in _DISCRETE:
        discrete = seconds(partial(Subtypes().fit, table(name, 5000)))
        compare(f"{name}, n = 5,000 / Gaussian", discrete, continuous, 10)
    for name in (*_COHORTS[1:3], _DISCRETE[-1]):
        small, large = (seconds(partial(Subtypes().fit, table(name, n)), 1) for n in (10**4, 10**5))
        compare(f"{name}, n = 100,000 / n = 10,000", large, small, 12)
    fit = "from benchmarks.verdict import *; Subtypes().fit(table('Two groups, 4 SD', 10**5))"
    report("n = 100,000: GB", measure_process(["-c", fit])[1], 2)


def features(reference: str, other: str = "") -> None:
    file = Path(reference, "data", "challenge-2012", "set-a.csv.gz").absolute()
    command, folders = [sys.executable, "-c", _TIME_FEATURES, str(file)], filter(None, [".", other])
    turns = [
        json.loads(subprocess.check_output(command, cwd=folder)) | {"folder": folder}
        for folder in [*folders] * _ROUNDS
    ]
    times = pd.DataFrame(turns).groupby("folder").median().T
    alone = times["."].drop("together").sum()
    compare("14 features together / one by one", times["."]["together"], alone, 1)
    for name in times.index if other else ():
        compare(f"{name} / the other checkout", times["."][name], times[other][name], 1)


def stability(reference: str, reruns: str = str(_RERUNS)) -> None:
    data = Path(reference, "data")
    eicu = pd.read_csv(data / "eicu-demo-extra" / "hourly-labs.csv.gz")
    frames = {
        "eICU demo": eicu.rename(columns={"stay_id": "subject", "hour": "time"}),
        "Challenge 2012": pd.read_csv(data / "challenge-2012" / "set-a-labs.csv"),
    }
    for name, labs in frames.items():
        frame = labs[labs["feature"].str.lower() == "creatinine"]
        frame = frame[frame.groupby("subject")["value"].transform("size") >= 5]
        stays = frame["subject"].drop_duplicates()
        fewer = [
            frame[frame["subject"].isin(stays.sample(frac=0.99, random_state=run))]
            for run in range(int(reruns))
        ]
        dropped = Counter(Subtypes().fit(part).verdict_ for part in fewer)
        seeded = Counter(
            Subtypes(random_state=k + 1).fit(frame).verdict_ for k in range(int(reruns))
        )
        paper = [PSIMF().fit(part).result_.pvalue for part in fewer]
        print(f"{name}, {len(stays)} stays: {Subtypes().fit(frame).verdict_}")
        print(f"  without 1% of stays {dict(dropped)}; with other seeds {dict(seeded)}")
        print(f"  the paper's p-value without 1% of stays: {min(paper):.3f} to {max(paper):.3f}")


def dip_against_diptest() -> None:
    from diptest import dipstat

    rng = np.random.default_rng(0)
    samples = [
        rng.standard_normal(n) + rng.uniform(0, 5) * rng.integers(rng.integers(1, 5), size=n)
        for n in rng.integers(5, 2000, 1000)
    ]
    report("dip: largest difference", max(abs(dip(x) - dipstat(x)) for x in samples), 1e-12)


if __name__ == "__main__":
    print_machine()
    part, *arguments = sys.argv[1:] or ["speed"]
    parts = {
        "speed": speed,
        "features": features,
        "stability": stability,
        "dip": dip_against_diptest,
    }
    parts[part](*arguments)  # type: ignore[operator]
