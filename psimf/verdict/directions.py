"""Learning where to look for a gap. No choice made here can invalidate a held-out test."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from psimf.core.arrays import Floats
from psimf.verdict.bends import margin_for_bend
from psimf.verdict.links import chains
from psimf.verdict.pieces import cover, piece_count
from psimf.verdict.probes import Probe
from psimf.verdict.sample import Sample, unit_rows
from psimf.verdict.windows import best_windows, steadied

_LEADING = 3
_DECISIVE_Z, _MOST_FOR_PIECES = 7, 400
_TILT = np.pi / 12
_MIXTURE_STEPS = 10
_UNEQUAL_STEPS, _UNEQUAL_SDS = 3, 1.3
_POLISHED, _POLISH_STEPS = 3, 8
# What each fitted coordinate adds to a squared z-score by chance alone.
_MIXTURE_OPTIMISM, _POLISH_OPTIMISM = 1.5, 2.5


class _Rated(NamedTuple):
    evidence: float
    probe: Probe
    margin: float


def learn_probe(sample: Sample, rng: np.random.Generator) -> Probe:
    """Return the direction with the clearest gap, after allowing for bends."""
    points, d = sample.points, sample.points.shape[1]
    candidates = [(u, 0.0) for u in np.eye(d)]
    candidates += [(u, _MIXTURE_OPTIMISM) for u in (*_tilted(d), *sample.peaks)]
    best = _best(sample, candidates, _POLISHED)
    if d > 1 and best[0].evidence < _DECISIVE_Z**2:
        fitted = [*_mixture_directions(points), *_piece_directions(sample, rng)]
        best = _best(sample, [(u, _MIXTURE_OPTIMISM * _fitted(u)) for u in fitted], _POLISHED, best)
    return _polished(sample, best)


def refine_probe(sample: Sample, starts: Sequence[Floats]) -> Probe:
    return _polished(sample, _best(sample, [(direction, 0.0) for direction in starts], _POLISHED))


def _polished(sample: Sample, best: list[_Rated]) -> Probe:
    points = sample.points
    if points.shape[1] > 1:
        least = _within_reach(best[0].evidence)
        hopeful = [probe for evidence, probe, _ in best if evidence >= least]
        polished = [_polish(points, probe) for probe in hopeful]
        improved = [(u, _POLISH_OPTIMISM * _fitted(u)) for u in polished]
        improved += [(u, _MIXTURE_OPTIMISM * _fitted(u)) for u in _unequal(points, hopeful)]
        best = _best(sample, improved, 1, best[:1])
    _, probe, margin = best[0]
    found = probe.log_concave, probe.unimodal
    return Probe(probe.direction, *steadied(points @ probe.direction, found, margin))


def most_humped(sample: Sample) -> tuple[float, Probe]:
    """The direction with the clearest two humps, whatever makes them, and its z-score."""
    directions = [*np.eye(sample.points.shape[1]), *_mixture_directions(sample.points)]
    found = [best_windows(sample.points @ direction) for direction in directions]
    best = int(np.argmax([z for z, _, _ in found]))
    return found[best][0], Probe(directions[best], *found[best][1:])


def _within_reach(evidence: float) -> float:
    """The least evidence from which polishing could still overtake this one."""
    return min(evidence, evidence / 3 - 1)


def _fitted(direction: Floats) -> int:
    return int(np.count_nonzero(direction)) - 1


def _best(
    sample: Sample, candidates: list[tuple[Floats, float]], count: int, known: Sequence[_Rated] = ()
) -> list[_Rated]:
    """Return the best of those `known` and of directions with their optimism, less near repeats."""

    def rate(direction: Floats, optimism: float, margin: float = 1) -> _Rated:
        z, log_concave, unimodal = best_windows(sample.points @ direction, margin)
        return _Rated(z * abs(z) - optimism, Probe(direction, log_concave, unimodal), margin)

    directions = np.array([direction for direction, _ in candidates]).reshape(-1, len(sample.sizes))
    is_repeat = np.triu(np.abs(directions @ directions.T) > 0.998, 1).any(axis=0)
    plain = [(rate(*candidates[i]), candidates[i][1]) for i in np.flatnonzero(~is_repeat)]
    best = list(known)
    for rated, optimism in sorted(plain, key=lambda pair: -pair[0].evidence):
        if best and rated.evidence < (
            best[-1].evidence if len(best) == count else _within_reach(best[0].evidence)
        ):
            break  # a margin can only lower a evidence
        # On so few subjects the margin is noisy, so it gets half its weight here.
        margin = margin_for_bend(sample, rated.probe) ** 0.5
        best.append(rated if margin == 1 else rate(rated.probe.direction, optimism, margin))
        best = sorted(best, key=lambda rated: -rated.evidence)[:count]
    return best


def _piece_directions(sample: Sample, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield the discriminant of each piece against the rest, and of each chain of joined pieces."""
    points = sample.points[:_MOST_FOR_PIECES]
    pieces = cover(points, sample.sizes, piece_count(2 * len(points)), rng, steps=1)
    inverse = np.linalg.pinv(np.atleast_2d(np.cov(points.T)), 1e-9)
    yield from unit_rows((pieces.means - points.mean(axis=0)) @ inverse)
    if len(pieces) > 2 and len(points) > 2 * points.shape[1] > 2:
        yield from _fit_mixtures(points, chains(pieces, points, sample.sizes))


def _tilted(d: int) -> Iterator[Floats]:
    """The first score with a little of the second: roughly, the early level and the late one."""
    for angle in (-_TILT, _TILT) if d > 1 else ():
        yield np.pad([np.cos(angle), np.sin(angle)], (0, d - 2))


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


def _unequal(points: Floats, probes: list[Probe]) -> Iterator[Floats]:
    """Anderson and Bahadur's discriminant of each probe's sides, if one is much the tighter."""
    for probe in probes:
        direction, is_above = probe.direction, points @ probe.direction > probe.log_concave.centre
        for step in range(_UNEQUAL_STEPS):
            if not 2 * len(direction) < is_above.sum() < len(points) - 2 * len(direction):
                break
            sides = points[~is_above], points[is_above]
            means = np.array([side.mean(axis=0) for side in sides])
            spreads = np.array([np.cov(side.T) for side in sides]) + 1e-6 * np.eye(len(direction))
            sds = np.sqrt(spreads @ direction @ direction)
            if not step and sds.max() < _UNEQUAL_SDS * sds.min():
                break
            direction = np.linalg.solve(np.tensordot(1 / sds, spreads, 1), means[1] - means[0])
            direction /= np.linalg.norm(direction)
            sds = np.sqrt(spreads @ direction @ direction)
            is_above = points @ direction > sds[::-1] @ (means @ direction) / sds.sum()
        else:
            yield direction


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
