"""How often `Subtypes.judge` is wrong: python -m benchmarks.judging [COHORTS_PER_CELL]"""

import sys
import warnings
from collections import Counter
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.mixture import GaussianMixture

from benchmarks.blurred_classes import KINDS, blurred_classes
from benchmarks.verdict import table_of
from psimf import InputError, LatentClasses, Subtypes
from psimf.simulation.cohorts import COHORTS
from psimf.simulation.untuned import UNTUNED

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
            is_split = (judged.n_groups or 1) > 1
            rows.append({"cohort": name, "n": n, "method": method, "separate": is_split})
    table = pd.DataFrame(rows)
    for column in ("n", "method", "cohort"):
        print(table.groupby(column)["separate"].agg(["sum", "size"]).to_string(), flush=True)


def false_joins(runs: int) -> None:
    rows = []
    for run, kind, visits, n in product(range(runs), KINDS, (1, 2, 3, 4, 8, 12), (500, 2000)):
        rng = np.random.default_rng([run, KINDS.index(kind), visits, n])
        curves, truth = blurred_classes(kind, visits).draw(n, rng)
        model = Subtypes(random_state=run).fit(frame := table_of(curves))
        labels = {"true": truth}
        with suppress(InputError):
            labels["fitted"] = (
                LatentClasses(2, degree=min(visits - 1, 1), n_starts=3).fit(frame).labels_
            )
        for name, own in labels.items():
            [finding] = model.judge(pd.Series(own)).pairs["finding"]
            rows.append({"kind": kind, "visits": visits, "labels": name, "finding": finding})
    table = pd.DataFrame(rows)
    for column in ("kind", "visits", "labels"):
        print(pd.crosstab(table[column], table["finding"], margins=True).to_string(), flush=True)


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
    false_joins(count)
    false_claims(count)
