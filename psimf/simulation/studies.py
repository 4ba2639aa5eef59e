"""The studies by name. Each maps the sources and the largest sample size to its settings."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import isotonic_regression

from psimf.core.arrays import Floats, Ints, Mask
from psimf.selective.embedding import whiten
from psimf.selective.inference.selective import selective_test
from psimf.selective.method import Method
from psimf.simulation.cohorts import COHORTS, Cohort
from psimf.simulation.design import (
    ALPHA,
    SOURCES,
    Model,
    Outcomes,
    PaperVersion,
    Setting,
    Study,
    accuracy,
    pvalue_of,
    subtype_means,
    subtype_of,
)
from psimf.simulation.random_continua import RANDOM
from psimf.simulation.untuned import UNTUNED

_SUBSET = 100
_REPLICATES = 100
_ACCURATE = 0.9

# The paper's tables, by eta and by scenario.
_HETEROGENEITY_METRICS = ("mean_accuracy", "accurate", "rejection_given_accurate")
_HETEROGENEITY = {
    0.0: (0.966, 0.94, 0.713),
    0.1: (0.980, 1.00, 0.840),
    0.2: (0.984, 1.00, 0.770),
    0.3: (0.983, 0.97, 0.814),
    0.4: (0.983, 0.96, 0.771),
    0.5: (0.978, 0.95, 0.863),
}
_STAGE_METRICS = (
    "stage1_correct",
    "rejection_stage1",
    "stage2_attempted",
    "stage2_correct",
    "rejection_stage2",
)
_STAGES = {
    "null": (0.0, 0.0, 0.0),
    "coarse_only": (1.0, 0.93, 0.93, 0.0, 0.043),
    "three_cluster": (0.46, 0.49, 0.23, 1.0, 0.957),
}
# Ours, as (level, slope): the paper gives none. The level is its power study's, and so is the
# size of the branch B and C. The slope sets B as far from C as A is from the two.
_MEANS = {"null": (0, 0), "coarse_only": (10, 0), "three_cluster": (10, 10)}
_THREE_CLUSTER_SUBJECTS = 160
_NULL_SAMPLES = 999
# Cohorts by size, for the random paths without and with a gap, and then for each named kind.
_RANDOM = {300: (500, 220), 1000: (500, 150), 4000: (300, 70)}
_NAMED = {200: 22, 1000: 15, 4000: 3}
_NEW_SUBJECTS = 500


def _cell(model: Model, run: Any, runs: int = _REPLICATES, **labels: Any) -> Setting:
    """The labels, in their order, seed the replicates."""
    return Setting({"source": model.source.name, **labels}, runs, model, run)


def wald(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    """Figure 1 of the paper, which names no kernel."""

    def run(model: Model, rng: Generator) -> Outcomes:
        result = selective_test(whiten(model.coefficients(rng)), "kmeans")
        return {"p_wald": result.wald_pvalue, "p_selective": result.pvalue}

    models = [Model(source, min(500, most), visits=11, has_noise=False) for source in sources]
    return [_cell(model, run, clustering="kmeans", n=model.n) for model in models]


def type_one_error(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    return _large_samples(sources, most, ("rational_quadratic", "periodic", "local_periodic"))


def misspecification(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    processes = ("wiener_process", "exponential_brownian_motion", "ornstein_uhlenbeck")
    return _large_samples(sources, most, processes)


def _large_samples(
    sources: Sequence[PaperVersion], most: int, processes: Sequence[str]
) -> list[Setting]:
    def run(model: Model, rng: Generator) -> Outcomes:
        white = whiten(model.coefficients(rng))
        # The text tests all subjects. The scripts whiten them all, and test a random 100.
        samples = {"p_all": white, "p_subset": rng.choice(white, _SUBSET, replace=False)}
        return {
            name: selective_test(X, model.source.clustering).pvalue for name, X in samples.items()
        }

    models = [Model(source, min(10_000, most), name) for source in sources for name in processes]
    return [_cell(model, run, **_labels(model)) for model in models]


def visit_loss(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    """The paper gives no sample size: at 500, estimating the covariance hardly matters."""

    def run(model: Model, rng: Generator) -> Outcomes:
        return {"p_selective": pvalue_of(model.coefficients(rng), model.source.clustering)[0]}

    models = [
        Model(source, min(500, most), process, visits=100, loss=loss)
        for source in sources
        for process in ("gaussian", "rational_quadratic", "local_periodic")
        for loss in (0.1, 0.3, 0.5, 0.7)
    ]
    return [_cell(model, run, **_labels(model), loss=model.loss) for model in models]


def visits(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    """Ours: few visits give some subjects far noisier coefficients than others."""

    def run(model: Model, rng: Generator) -> Outcomes:
        coefficients = model.coefficients(rng)
        return {f"p_{name}": pvalue_of(coefficients, name)[0] for name in ("ward", "energy")}

    return [
        _cell(Model(source, 100, visits=count), run, 2000, n=100, visits=count)
        for source in sources
        for count in (5, 7, 9, 12, 15, 20, 30)
    ]


def _labels(model: Model) -> dict[str, Any]:
    return {"clustering": model.source.clustering, "process": model.process, "n": model.n}


def flattening(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    """Whitening caps the distance between two equal groups at 2, and flattens each instead."""

    def run(model: Model, rng: Generator) -> Outcomes:
        white, first = whiten(model.coefficients(rng, n_basis=2)), subtype_of(model.n) == 0
        difference = white[first].mean(axis=0) - white[~first].mean(axis=0)
        distance = float(np.linalg.norm(difference))
        return {
            "mean_distance": distance,
            "mean_width": (white[first] @ difference).std() / distance,
        }

    return [
        _cell(Model(source, n, visits=20, mean=subtype_means(level)), run, 20, n=n, level=level)
        for source in sources
        for n, level in ((min(500, most), 5), (min(1000, most), 10), (min(2000, most), 50))
    ]


def by_size(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    return [
        _power_setting(source, n, 10, source.visits_in_size_study, replicates=1500)
        for source in sources
        for n in range(40, 101, 10)
    ]


def by_difference(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    return [
        _power_setting(source, 80, halves / 2, 15, replicates=15_000)
        for source in sources
        for halves in range(7, 14)
    ]


def _power_setting(
    source: PaperVersion, n: int, level: float, visits: int, replicates: int
) -> Setting:
    """The replicate counts are the scripts'; the text gives none."""

    def run(model: Model, rng: Generator) -> Outcomes:
        p, labels = pvalue_of(model.coefficients(rng), source.clustering)
        recovered = accuracy(labels, subtype_of(n) == 0) == 1
        return {
            "p_given_recovery": p if recovered else np.nan,
            "p_overall": p,
            "recovery": recovered,
        }

    model, clustering = (
        Model(source, n, visits=visits, mean=subtype_means(level)),
        source.clustering,
    )
    return _cell(model, run, replicates, clustering=clustering, n=n, level=level, visits=visits)


def finite_sample(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    """Ours. The level is measured on Gaussian rows, for which the finite-sample test is exact."""

    def run(clustering: str, is_null: bool, model: Model, rng: Generator) -> Outcomes:
        X = rng.standard_normal((model.n, 3)) if is_null else model.coefficients(rng)
        return {
            "p_paper": pvalue_of(X, clustering)[0],
            "p_finite_sample": pvalue_of(X, clustering, covariance="estimated")[0],
        }

    return [
        Setting(
            {"source": "gaussian rows" if is_null else "scripts", "clustering": clustering, "n": n}
            | {"level": 0 if is_null else 10},
            2000 if is_null else 300,
            Model(SOURCES["scripts"], n, mean=subtype_means(10)),
            partial(run, clustering, is_null),
        )
        for is_null in (True, False)
        for clustering in ("ward", "energy")
        for n in ((20, 40, 100) if is_null else (20, 30, 40, 60, 100))
    ]


def heterogeneity(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    def run(model: Model, rng: Generator) -> Outcomes:
        p, labels = pvalue_of(model.coefficients(rng), "ward")
        share = accuracy(labels, subtype_of(model.n) == 0)
        accurate = share >= _ACCURATE
        return {
            "mean_accuracy": share,
            "accurate": accurate,
            "p_given_accurate": p if accurate else np.nan,
        }

    return [
        Setting(
            {"source": source.name, "clustering": "ward", "eta": eta},
            _REPLICATES,
            Model(source, 80, mean=subtype_means(4.5, 4.5 * eta)),
            run,
            dict(zip(_HETEROGENEITY_METRICS, published, strict=True)),
        )
        for source in sources
        for eta, published in _HETEROGENEITY.items()
    ]


def three_clusters(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    def run(model: Model, rng: Generator) -> Outcomes:
        coefficients, subtype = model.coefficients(rng), subtype_of(model.n)
        first_p, first = pvalue_of(coefficients, "ward")
        correct = accuracy(first, subtype == 0) >= _ACCURATE
        # The published rates fit this reading: stage 2 follows a correct, significant stage 1.
        attempted, second_correct, second_p = correct and first_p <= ALPHA, np.nan, np.nan
        if attempted:
            branch, second_p, second = split_branch(coefficients, first)
            second_correct = accuracy(second, subtype[branch] == 1) >= _ACCURATE
        return dict(
            stage1_correct=correct,
            p_stage1=first_p,
            stage2_attempted=attempted,
            stage2_correct=second_correct,
            p_stage2=second_p,
            p_stage2_given_exact_stage1=second_p if accuracy(first, subtype == 0) == 1 else np.nan,
        )

    return [
        Setting(
            {"source": source.name, "clustering": "ward", "scenario": scenario},
            _REPLICATES,
            Model(source, _THREE_CLUSTER_SUBJECTS, mean=subtype_means(*_MEANS[scenario])),
            run,
            dict(zip(_STAGE_METRICS, published, strict=False)),
        )
        for source in sources
        for scenario, published in _STAGES.items()
    ]


def split_branch(coefficients: Floats, first: Ints) -> tuple[Mask, float, Ints]:
    """Stage 2: the whole test again, on the cluster that holds most of B and C."""
    branch = first == np.bincount(first[subtype_of(len(first)) > 0]).argmax()
    return branch, *pvalue_of(coefficients[branch], "ward")


def dip(values: Floats) -> float:
    """How far the distribution function of distinct values is from the nearest unimodal one.

    The usual package has a GPL licence, so it serves only to check this, in the benchmarks.
    """
    x, n, worst = np.sort(values), len(values), 1.0
    while len(x) > 1:
        steps = np.arange(len(x))
        (below, low_corners), (above, high_corners) = _hull(x, True), _hull(x, False)
        gap = above + 1 - below
        widest = int(gap.argmax())
        if gap[widest] <= worst:
            break
        # The mode lies between the corners around the widest gap. Outside them, the hulls fit.
        low, high = low_corners[low_corners <= widest][-1], high_corners[high_corners >= widest][0]
        worst = max(worst, 1 + (steps - below)[: low + 1].max(), 1 + (above - steps)[high:].max())
        if high - low + 1 == len(x):
            break
        x = x[low : high + 1]
    return float(worst / (2 * n))


def _hull(x: Floats, is_convex: bool) -> tuple[Floats, Ints]:
    """The convex minorant or concave majorant of the points (x[i], i), and its corners."""
    widths = np.diff(x)
    corners = isotonic_regression(1 / widths, weights=widths, increasing=is_convex).blocks
    return np.interp(x, x[corners], corners), corners


def dip_pvalue(values: Floats) -> float:
    """Against uniform samples, the least favourable unimodal ones."""
    return float((1 + np.count_nonzero(_null(len(values)) >= dip(values))) / (_NULL_SAMPLES + 1))


@cache
def _null(n: int) -> Floats:
    rng = np.random.default_rng(n)
    return np.array([dip(rng.random(n)) for _ in range(_NULL_SAMPLES)])


def subtypes(sources: Sequence[PaperVersion], most: int) -> list[Setting]:
    named = dict(COHORTS)
    if most >= min(_NAMED):  # a quick run, as in the tests, would open them to tuning
        named |= {f"{name} (untuned)": cohort for name, cohort in UNTUNED.items()}
    settings = []
    for name, cohort in sorted((RANDOM | named).items(), key=lambda item: item[1].subtypes > 1):
        counts = {n: own[cohort.subtypes > 1] for n, own in _RANDOM.items()}
        counts = counts if name in RANDOM else _NAMED
        for n, count in sorted({min(n, most): counts[n] for n in reversed(counts)}.items()):
            labels = {"cohort": name, "true_subtypes": cohort.subtypes, "n": n}
            settings.append(Setting(labels, count, cohort, partial(_run, n)))
    return settings


def _run(n: int, cohort: Cohort, rng: Generator) -> Outcomes:
    from sklearn.metrics import adjusted_rand_score  # slow imports, which other studies do without

    from psimf.verdict.finding import doubts
    from psimf.verdict.fitting import fit_verdict
    from psimf.verdict.settings import VerdictSettings

    # New subjects come from the same draw, as a random path differs in each.
    everyone, truth = cohort.draw(n + _NEW_SUBJECTS * (cohort.subtypes > 1), rng)
    curves, new = (everyone.take(rows) for rows in np.split(np.arange(len(truth)), [n]))
    seed = int(rng.integers(2**32))
    verdict = fit_verdict(curves, VerdictSettings(max_subtypes=12, random_state=seed))
    model, paper = verdict.model, Method().replicate(Method().embed(curves)[0])
    outcomes: Outcomes = {
        "not_gaussian": model.finding.verdict != "gaussian",
        "subtypes": len(model.groups) > 1,
        "unclear": bool(doubts(model.finding)),
        "separate": model.finding.verdict == "separate",
        "count_right": len(model.groups) == cohort.subtypes,
        "p_paper": paper.pvalue if paper else 1,
        "bic_over_1": classes_by_bic(verdict.scores[:, :3], 3, 1, seed) > 1,
        "p_dip": dip_pvalue(verdict.scores[:, 0]),
    }
    if cohort.subtypes > 1:
        labels = model.probabilities(model.scores(new)).argmax(axis=1)
        outcomes["mean_rand_on_new"] = adjusted_rand_score(truth[n:], labels)
    return outcomes


def classes_by_bic(scores: Floats, most: int, starts: int, seed: int) -> int:
    from sklearn.mixture import GaussianMixture

    mixtures = [GaussianMixture(k + 1, n_init=starts, random_state=seed) for k in range(most)]
    return 1 + int(np.argmin([mixture.fit(scores).bic(scores) for mixture in mixtures]))


STUDIES: dict[str, Study] = {
    "wald": wald,
    "flattening": flattening,
    "type_one_error": type_one_error,
    "power_by_size": by_size,
    "power_by_difference": by_difference,
    "misspecification": misspecification,
    "visit_loss": visit_loss,
    "heterogeneity": heterogeneity,
    "three_clusters": three_clusters,
    "finite_sample": finite_sample,
    "visits": visits,
    "subtypes": subtypes,
}
