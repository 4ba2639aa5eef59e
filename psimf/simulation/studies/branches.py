"""Studies with three subtypes: A, against B and C. The paper clusters them by `ward`."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from psimf.core.arrays import Floats, Ints, Mask
from psimf.simulation.design import (
    ALPHA,
    Model,
    Outcomes,
    Setting,
    Source,
    accuracy,
    pvalue_of,
    subtype_means,
    subtype_of,
)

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


def heterogeneity(sources: Sequence[Source], most: int) -> list[Setting]:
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


def three_clusters(sources: Sequence[Source], most: int) -> list[Setting]:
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
