"""Many random starts, for one number of classes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from psimf.classes.climbing import FINE, ROUGH, Summit, climb, em_step
from psimf.classes.likelihood import Mixture
from psimf.classes.sums import Sums
from psimf.core.arrays import Floats

_EM_STEPS, _RIDGE = 5, 0.3
# Starts whose log likelihoods are this close reached the same fit.
_SAME_FIT = 0.01


def fit_one_class(chunks: Sequence[Sums], random_terms: int) -> Summit:
    features, size, _ = chunks[0].projections.shape
    effects = np.zeros((len(chunks[0].covariates), features, size))
    count = features * random_terms
    loadings = np.eye(count).reshape(count, features, random_terms) / 2
    mixture = Mixture(
        np.zeros(1), np.zeros(features), np.zeros((1, features, size)), effects, loadings
    )
    for _ in range(_EM_STEPS):
        mixture = em_step(mixture, chunks[0])
    return climb(mixture, chunks, FINE)


def search(
    single: Summit, chunks: Sequence[Sums], n_classes: int, n_starts: int, rng: np.random.Generator
) -> list[Summit]:
    """Return where each start ends.

    Each climbs on the first chunk, and each distinct summit goes on to all subjects.
    """
    if n_classes == 1:
        return [single]
    deviations, summits = _own_deviations(single.mixture, chunks[0]), []
    for number in range(n_starts):
        mixture = _start(single.mixture, deviations, n_classes, number, rng)
        for _ in range(_EM_STEPS):
            mixture = em_step(mixture, chunks[0])
        summits.append(climb(mixture, chunks[:1], ROUGH))
    return _continued(summits, chunks) if len(chunks) > 1 else summits


def is_same_fit(one: Summit, other: Summit) -> bool:
    return abs(one.log_likelihood - other.log_likelihood) < _SAME_FIT


def _continued(summits: list[Summit], chunks: Sequence[Sums]) -> list[Summit]:
    """Go on to all subjects, once for the starts that have met."""
    continued: list[Summit] = []
    for own in summits:
        met = (
            end for other, end in zip(summits, continued, strict=False) if is_same_fit(own, other)
        )
        continued.append(next(met, None) or climb(own.mixture, chunks, ROUGH))
    return continued


def _own_deviations(single: Mixture, sums: Sums) -> Floats:
    """Return each subject's coefficients less its expected ones, by ridge regression."""
    grams = np.moveaxis(sums.grams, -1, 0)
    expected = single.means + np.tensordot(sums.covariates, single.effects, (0, 0))
    residuals = np.moveaxis(sums.projections, -1, 0)[..., None] - grams @ expected[..., None]
    deviations = np.linalg.solve(grams + _RIDGE * np.eye(grams.shape[-1]), residuals)
    return np.asarray(deviations[..., 0], np.float64)


def _start(
    single: Mixture, deviations: Floats, n_classes: int, number: int, rng: np.random.Generator
) -> Mixture:
    """Centre each class on a subject. Every other start prefers distant ones, as k-means++ does."""
    points = deviations.reshape(len(deviations), -1)
    chosen: list[int] = []
    distances = np.full(len(points), np.inf)
    for _ in range(n_classes):
        weights = (
            distances + 1e-12 if chosen and number % 2 else np.minimum(distances, 1e-6) + 1e-12
        )
        chosen.append(int(rng.choice(len(points), p=weights / weights.sum())))
        distances = np.minimum(distances, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    # One class's random effects may have absorbed the classes, so half the starts shrink them.
    loadings = single.loadings * (0.2 if number % 4 in (1, 2) else 1)
    # A direction without variance would otherwise never gain any.
    loadings += 0.01 * rng.standard_normal(single.loadings.shape)
    means = single.means + deviations[chosen]
    return replace(single, logits=np.zeros(n_classes), means=means, loadings=loadings)
