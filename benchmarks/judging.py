"""How often `Subtypes.judge` is wrong: python -m benchmarks.judging [COHORTS_PER_CELL]"""

import sys
import warnings
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.mixture import GaussianMixture

from benchmarks.verdict import table_of
from psimf import InputError, LatentClasses, Subtypes
from psimf.simulation.cohorts import COHORTS
from psimf.simulation.cohorts.untuned import UNTUNED

_KINDS = COHORTS | UNTUNED
_SINGLE = (
    "Gaussian",
    "Uniform level",
    "Skewed level",
    "Injury",
    "Peak time, widely",
    "Recovery",
    "Logistic growth",
    "Damped swings",
    "Injury in 3 labs",
    "Recovery in 4 labs",
    "Peak time in 6 labs",
)
_GROUPED = ("Two groups, 4 SD", "4 SD, one a fifth", "4 SD in shape")


def clusterings(frame: pd.DataFrame, scores: np.ndarray, count: int) -> dict[str, np.ndarray]:
    labels = {
        "k-means": KMeans(count, random_state=0).fit_predict(scores),
        "Ward": AgglomerativeClustering(count).fit_predict(scores),
        "Gaussian mixture": GaussianMixture(count, random_state=0).fit_predict(scores),
    }
    try:
        return labels | {"LatentClasses": LatentClasses(count, n_starts=3).fit(frame).labels_}
    except InputError:
        return labels


def false_claims(runs: int) -> None:
    rows = []
    for run, name, n in product(range(runs), _SINGLE, (200, 1000, 5000)):
        rng = np.random.default_rng([run, _SINGLE.index(name), n])
        frame = table_of(_KINDS[name].draw(n, rng)[0])
        model = Subtypes(random_state=run).fit(frame)
        for method, labels in clusterings(frame, model.scores_[:, :3], 2 + run % 4).items():
            judged = model.judge(pd.Series(labels, model.subjects_))
            rows.append({"cohort": name, "n": n, "method": method, "separate": judged.n_groups > 1})
    table = pd.DataFrame(rows)
    for column in ("n", "method", "cohort"):
        print(table.groupby(column)["separate"].agg(["sum", "size"]).to_string(), flush=True)


def power(runs: int) -> None:
    for name in _GROUPED:
        findings = Counter[str]()
        for run in range(runs):
            curves, truth = _KINDS[name].draw(1000, np.random.default_rng([run, 1]))
            judged = Subtypes(random_state=run).fit(table_of(curves)).judge(pd.Series(truth))
            findings.update(judged.pairs["finding"])
        print(name, dict(findings), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count = int(sys.argv[1]) if sys.argv[1:] else 4
    power(10 * count)
    false_claims(count)
