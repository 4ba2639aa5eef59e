"""Studies with two equal groups, whose means are +level and -level."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from psimf.selective.whitening import whiten
from psimf.simulation.design import (
    SOURCES,
    Model,
    Outcomes,
    Setting,
    Source,
    accuracy,
    pvalue_of,
    subtype_means,
    subtype_of,
)


def flattening(sources: Sequence[Source], most: int) -> list[Setting]:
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
        Setting(
            {"source": source.name, "n": min(n, most), "level": level},
            20,
            Model(source, min(n, most), visits=20, mean=subtype_means(level)),
            run,
        )
        for source in sources
        for n, level in ((500, 5), (1000, 10), (2000, 50))
    ]


def by_size(sources: Sequence[Source], most: int) -> list[Setting]:
    return [
        _power_setting(source, n, 10, source.visits_in_size_study, replicates=1500)
        for source in sources
        for n in range(40, 101, 10)
    ]


def by_difference(sources: Sequence[Source], most: int) -> list[Setting]:
    return [
        _power_setting(source, 80, halves / 2, 15, replicates=15_000)
        for source in sources
        for halves in range(7, 14)
    ]


def _power_setting(source: Source, n: int, level: float, visits: int, replicates: int) -> Setting:
    """The replicate counts are the scripts'; the text gives none."""

    def run(model: Model, rng: Generator) -> Outcomes:
        p, labels = pvalue_of(model.coefficients(rng), source.clustering)
        recovered = accuracy(labels, subtype_of(n) == 0) == 1
        return {
            "p_given_recovery": p if recovered else np.nan,
            "p_overall": p,
            "recovery": recovered,
        }

    labels = dict(source=source.name, clustering=source.clustering, n=n, level=level, visits=visits)
    return Setting(
        labels, replicates, Model(source, n, visits=visits, mean=subtype_means(level)), run
    )


def finite_sample(sources: Sequence[Source], most: int) -> list[Setting]:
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
