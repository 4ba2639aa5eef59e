"""Cutting in the valley, and testing each side again."""

from collections import deque

import numpy as np

from psimf.core.arrays import Floats
from psimf.core.privacy import SMALLEST_GROUP
from psimf.verdict.directions import Probe, learn_probe
from psimf.verdict.gaps import Trial, telling_trials
from psimf.verdict.membership import Boundary, Cut, fit_cuts
from psimf.verdict.sample import Sample
from psimf.verdict.scores import Scores
from psimf.verdict.settings import VerdictSettings

FEWEST_PATIENTS = 40
_MOST_FOR_DIRECTION = 4000


def refined_probe(sample: Sample, telling: list[Trial], rng: np.random.Generator) -> Probe:
    """The tested directions, improved on all the subjects. No p-value comes from this."""
    rows = sample.independent_rows(rng)[:_MOST_FOR_DIRECTION]
    starts = [trial.probe.direction for trial in telling]
    return learn_probe(sample.take(rows) if len(rows) > 1 else sample, starts)


def find_cuts(
    sample: Sample,
    scores: Scores,
    first: Probe,
    settings: VerdictSettings,
    rng: np.random.Generator,
) -> list[Cut]:
    """The first cut, and those that follow from it.

    Each side is tested at its share of alpha. The pieces that hold one population are disjoint,
    so their levels add up to at most alpha (Meinshausen 2008).
    """
    boundaries: list[Boundary] = []
    groups, waiting = np.zeros(len(sample), np.int64), deque([0])
    while waiting and len(boundaries) + 1 < settings.max_subtypes:
        rows = np.flatnonzero(groups == (group := waiting.popleft()))
        level = settings.alpha * len(rows) / len(sample)
        gap = (
            _further_gap(sample.take(rows), level, rng)
            if boundaries
            else (first.direction, _valley(sample.points, first))
        )
        if gap:
            above = rows[sample.points[rows] @ gap[0] > gap[1]]
            if SMALLEST_GROUP <= len(above) <= len(rows) - SMALLEST_GROUP:
                boundaries.append(Boundary(group, *gap))
                groups[above] = len(boundaries)
                waiting += [group, len(boundaries)]
    return fit_cuts(boundaries, scores, groups)


def _further_gap(
    side: Sample, level: float, rng: np.random.Generator
) -> tuple[Floats, float] | None:
    """Its direction and valley, in the whole cohort's scores."""
    if len(np.unique(side.patients)) < FEWEST_PATIENTS:
        return None
    side, centre, spread = side.rescaled()
    if not (telling := telling_trials(side, level, rng)):
        return None
    probe = refined_probe(side, telling, rng)
    direction = probe.direction / spread
    length = np.linalg.norm(direction)
    return direction / length, float((_valley(side.points, probe) + centre @ direction) / length)


def _valley(points: Floats, probe: Probe) -> float:
    """The deepest dip of a smooth density between the outer windows; else the middle window."""
    low, middle, high = probe.log_concave.centres
    grid, positions = np.linspace(low, high, 61), points @ probe.direction
    edges = np.linspace(2 * low - middle, 2 * high - middle, 241)
    distances = (grid[:, None] - (edges[1:] + edges[:-1]) / 2) / (0.25 * probe.log_concave.spacing)
    density = np.exp(-(distances**2) / 2) @ np.histogram(positions, edges)[0] + 1e-9
    rims = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return float(grid[np.argmax(rims / density)] if (rims > density).any() else middle)
