"""How often the label is said to add to the scores: under smooth risks, and under a true step.

python -m benchmarks.outcomes
"""

from collections.abc import Callable

import fastcluster
import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster
from scipy.special import expit
from sklearn.cluster import KMeans

from psimf.core.arrays import Floats, Ints
from psimf.study.endpoints import Outcome
from psimf.study.regression import Terms, against_first, regress, with_scores

RUNS = {600: 40, 3000: 16, 10_000: 6}  # by cohort size
# Each cohort's scores and labels are given every risk, which spares clustering it again.
Cohort = Callable[[np.random.Generator, int], tuple[Floats, Ints]]


def top(share: float, shape: Callable[[Floats], Floats] = np.asarray) -> Cohort:
    def cohort(rng: np.random.Generator, n: int) -> tuple[Floats, Ints]:
        scores = shape(rng.normal(size=(n, 3)))
        return scores, 1 + (scores[:, 0] > np.quantile(scores[:, 0], 1 - share))

    return cohort


def ward(rng: np.random.Generator, n: int) -> tuple[Floats, Ints]:
    scores = rng.standard_t(6, size=(n, 3))
    return scores, fcluster(fastcluster.linkage_vector(scores, "ward"), 2, "maxclust")


def skewed_ward(rng: np.random.Generator, n: int) -> tuple[Floats, Ints]:
    scores = (rng.gamma(4, size=(n, 4)) - 4) / 2
    return scores, fcluster(fastcluster.linkage_vector(scores, "ward"), 3, "maxclust")


def kmeans(rng: np.random.Generator, n: int) -> tuple[Floats, Ints]:
    scores = rng.normal(size=(n, 6)) * np.linspace(1.3, 0.5, 6)
    return scores, 1 + KMeans(4, random_state=0).fit_predict(scores)


COHORTS: dict[str, Cohort] = {
    "top fifth": top(0.2),
    "top third": top(1 / 3),
    "top 7%": top(0.07),
    "top quarter, skewed": top(0.25, lambda z: np.sinh(np.arcsinh(z) + 0.6) - 0.7),
    "Ward, heavy tails": ward,
    "4 k-means, 6 scores": kmeans,
    "3 Ward, 4 skewed scores": skewed_ward,
}
# The model was designed with the sigmoid on the top fifth, and with the bump, wave and radial
# risks on Ward's two clusters. No other cell was tuned on.
SMOOTH: dict[str, Callable[[Floats], Floats]] = {
    "sigmoid": lambda z: 0.1 + 0.3 * expit(3 * (z[:, 0] - 0.8)),
    "bump": lambda z: 0.15 + 0.3 * np.exp(-((z[:, 0] - 0.5) ** 2)),
    "hinge": lambda z: expit(-1.6 + 0.9 * (z[:, 0] - 0.3).clip(0)),
    "wave": lambda z: 0.3 + 0.15 * np.sin(1.5 * z[:, 0] + z[:, 1]),
    "radial": lambda z: 0.5 - 0.4 * np.exp(-(z[:, :3] ** 2).sum(axis=1) / 4),
    "saddle": lambda z: 0.3 + 0.2 * np.tanh(0.7 * z[:, 0] * z[:, 1] + 0.5 * z[:, 2]),
}
STEPS = (2, 3)  # odds ratios


def pvalues(cohort: Cohort, n: int, rng: np.random.Generator) -> dict[str, float]:
    """The p-value given the scores for each risk; NaN where there is none."""
    scores, groups = cohort(rng, n)
    labels, patients = pd.Series(groups), pd.Series(np.arange(n))
    nothing = pd.DataFrame(index=labels.index)
    terms = with_scores(Terms(nothing, nothing), pd.DataFrame(scores), labels)
    risks = {name: risk(scores) for name, risk in SMOOTH.items()}
    for ratio in STEPS:
        risks[f"step of {ratio}"] = expit(-1.4 + 0.3 * scores[:, 0] + np.log(ratio) * (groups == 2))
    found = {}
    for name, risk in risks.items():
        outcome = Outcome("death", pd.Series(rng.random(n) < risk), {"none": labels == 0})
        log10_p = regress(outcome, against_first(labels), terms, patients).log10_pvalue
        found[name] = np.nan if log10_p is None else 10**log10_p
    return found


if __name__ == "__main__":
    generator = np.random.default_rng(2026)
    table = pd.DataFrame(
        {"stays": size, "labels": kind} | pvalues(draw, size, generator)
        for size, runs in RUNS.items()
        for kind, draw in COHORTS.items()
        for _ in range(runs)
    ).set_index(["stays", "labels"])
    rejected = (table <= 0.05).astype(float).where(table.notna())
    rejected.insert(len(SMOOTH), "all smooth", rejected[list(SMOOTH)].mean(axis=1))
    rejected["tested"] = table.notna().mean(axis=1)
    print(f"Percent rejected at 5%, of those tested. Cohorts per row, by size: {RUNS}")
    for levels in (["stays", "labels"], ["stays"]):
        print((100 * rejected.groupby(levels, sort=False).mean()).round(1).to_string())
