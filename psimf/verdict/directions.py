"""Learning where to look for a gap. No choice made here can invalidate a held-out test."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from psimf.core.arrays import Floats
from psimf.curves.basis import bspline
from psimf.curves.grid import GRID
from psimf.verdict.bends import margin_for_bend
from psimf.verdict.exact import p_log_concave
from psimf.verdict.probes import Probe
from psimf.verdict.sample import Sample
from psimf.verdict.windows import best_windows, steadied

_LEADING = 3
_DECISIVE_Z, _NOTABLE_Z, _MOST_TRIED, _MIXTURE_STEPS = 7, 2, 12, 10
_POLISHED, _POLISH_STEPS = 3, 8
# What each fitted coordinate adds to a squared z-score by chance alone.
_MIXTURE_OPTIMISM, _POLISH_OPTIMISM = 1.5, 2.5


class _Rated(NamedTuple):
    evidence: float
    probe: Probe


def learn_probe(sample: Sample) -> Probe:
    """Return the direction with the clearest two humps, unless a bend makes them and not others."""
    points, d = sample.points, sample.points.shape[1]
    ranked = _rated(sample, np.eye(d), 0) + _rated(sample, _levels(sample), _MIXTURE_OPTIMISM, 1)
    if d > 1 and max(own.evidence for own in ranked) < _DECISIVE_Z**2:
        ranked += _rated(sample, _mixture_directions(points), _MIXTURE_OPTIMISM)
    ranked = _with_polished(sample, ranked)
    for evidence, probe in ranked[:_MOST_TRIED]:
        if evidence < _NOTABLE_Z**2:
            break
        counts = probe.log_concave.count(points @ probe.direction)
        if p_log_concave(counts, margin_for_bend(sample, probe)) < ndtr(-_NOTABLE_Z):
            return _steadied(points, probe)
    return _steadied(points, ranked[0].probe)


def refine_probe(sample: Sample, starts: Iterable[Floats]) -> Probe:
    return _steadied(sample.points, _with_polished(sample, _rated(sample, starts, 0))[0].probe)


def _with_polished(sample: Sample, rated: list[_Rated]) -> list[_Rated]:
    """Add the best ones' polished directions, and sort all from the best."""
    best = sorted(rated, key=lambda own: -own.evidence)[: _POLISHED * (len(sample.sizes) > 1)]
    polished = _rated(sample, [_polish(sample.points, own.probe) for own in best], _POLISH_OPTIMISM)
    return sorted(rated + polished, key=lambda own: -own.evidence)


def _rated(
    sample: Sample, directions: Iterable[Floats], optimism: float, fitted: int = 0
) -> list[_Rated]:
    """Rate the directions, less near repeats, with this optimism for each `fitted` coordinate."""
    rated: list[_Rated] = []
    for direction in directions:
        if all(abs(direction @ own.probe.direction) < 0.998 for own in rated):
            z, log_concave, unimodal = best_windows(sample.points @ direction)
            luck = optimism * (fitted or int(np.count_nonzero(direction)) - 1)
            rated.append(_Rated(z * abs(z) - luck, Probe(direction, log_concave, unimodal)))
    return rated


def _steadied(points: Floats, probe: Probe) -> Probe:
    found = probe.log_concave, probe.unimodal
    return Probe(probe.direction, *steadied(points @ probe.direction, found))


def _levels(sample: Sample) -> Iterator[Floats]:
    """Yield the direction that best follows each feature's level."""
    centred = sample.points - sample.points.mean(axis=0)
    for own in np.split(sample.coefficients, sample.starts, axis=1):
        levels = own @ bspline(GRID, own.shape[1]).mean(axis=0)
        direction = np.linalg.lstsq(centred, levels)[0] + 1e-12
        yield direction / np.linalg.norm(direction)


def _mixture_directions(points: Floats) -> Iterator[Floats]:
    """Discriminants of two Gaussian groups, in the leading scores and in all; outliers aside."""
    d = points.shape[1]
    core = points[np.square(points).sum(axis=1) < d + 4 * np.sqrt(2 * d)]
    for size in sorted({min(_LEADING, d), d} - {1}):
        cuts = (0, 0.8, -0.8) if size <= _LEADING else (0,)
        sides = np.hstack([core[:, :size] > cut for cut in cuts])
        if len(core) > 2 * size:
            yield from np.pad(_fit_mixtures(core[:, :size], sides), ((0, 0), (0, d - size)))


def _fit_mixtures(points: Floats, sides: np.ndarray) -> Floats:
    """EM from each column of `sides`. Once whitened, a discriminant is the means' difference."""
    centred = points - points.mean(axis=0)
    covariance = centred.T @ centred / len(points) + 1e-6 * np.eye(points.shape[1])
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    white, signs = whitener @ centred.T, 2.0 * sides.T - 1
    for _ in range(_MIXTURE_STEPS):
        share = np.clip((1 + signs.mean(axis=1, keepdims=True)) / 2, 0.03, 0.97)
        difference = signs @ white.T / (2 * len(points) * share * (1 - share)) + 1e-9
        distance = np.square(difference).sum(axis=1, keepdims=True)
        # Capping the groups' variance keeps them from merging, where EM would crawl.
        variance = np.clip(1 - share * (1 - share) * distance, 0.02, 0.25)
        offset = np.log(share / (1 - share)) / 2 - (0.5 - share) * distance / variance
        signs = np.tanh(difference / (2 * variance) @ white + offset / 2)
    directions = difference @ whitener
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _polish(points: Floats, probe: Probe) -> Floats:
    """Climb the windows' own contrast, with soft edges: unequal spreads mislead the mixture."""
    windows, d = probe.log_concave, points.shape[1]
    size = min(max(_LEADING, np.flatnonzero(probe.direction)[-1] + 1), d)
    rows = np.vstack([points.T[:size], np.full(len(points), -1)])
    softness, offsets = max(0.4 * windows.width, 0.16), windows.centres[:, None] - windows.centre
    plane = best = np.append(probe.direction[:size], windows.centre)
    record, step = -np.inf, 0.25
    for _ in range(_POLISH_STEPS):
        distances = (plane @ rows - offsets) / softness
        nearness = np.exp(-np.minimum(distances**2, 100) / 2)
        left, middle, right = nearness.sum(axis=1) + 1
        sides = (left * right) ** 0.25
        if sides - middle**0.5 > record:
            record, best = sides - middle**0.5, plane
            slopes = np.array([-sides / left, 2 / middle**0.5, -sides / right])
            uphill = rows @ (slopes @ (nearness * distances))
            uphill[:-1] -= best[:-1] * (uphill[:-1] @ best[:-1])
            uphill /= np.linalg.norm(uphill) + 1e-12
        else:
            step /= 2
        plane = best + step * uphill
        plane /= np.linalg.norm(plane[:-1])
    return np.pad(best[:-1], (0, d - size))
