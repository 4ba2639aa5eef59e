"""Cutting in the valley, testing each side again, and assigning subjects to the pieces."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from psimf.core.arrays import Floats, Mask
from psimf.core.privacy import SMALLEST_GROUP
from psimf.verdict.directions import Probe, learn_probe
from psimf.verdict.gaps import Trial, telling_trials
from psimf.verdict.sample import Sample
from psimf.verdict.scores import Scores
from psimf.verdict.settings import VerdictSettings

FEWEST_PATIENTS = 40
_MOST_FOR_DIRECTION = 4000
_EM_STEPS = 15


@dataclass(frozen=True, eq=False)
class Cut:
    """Divides group `parent`, whose part above `valley` along the unit `direction` is a new group.

    Along it, the two parts are taken as Gaussians `distance` apart, with one `variance`.
    """

    parent: int
    direction: Floats
    valley: float
    upper_share: float
    distance: float
    variance: float

    @property
    def separation(self) -> float:
        return self.distance / self.variance**0.5

    def chance_above(self, means: Floats, unknown: Floats) -> Floats:
        """From a posterior along the direction, whose prior was standard normal.

        Even odds lie at the valley for a well-measured subject, and tend to the parts' shares as
        less is known.
        """
        prior, known = logit(self.upper_share), 1 - unknown
        midpoint = self.valley + prior * self.variance / self.distance
        evidence = self.distance * (means - midpoint * known) / (self.variance * known + unknown)
        return expit(prior + evidence)


def probabilities(cuts: list[Cut], scores: Scores) -> Floats:
    """A column for each group, in the order in which the cuts made them."""
    columns = [np.ones(len(scores))]
    for cut in cuts:
        above = cut.chance_above(*scores.along(cut.direction))
        columns.append(columns[cut.parent] * above)
        columns[cut.parent] = columns[cut.parent] * (1 - above)
    return np.column_stack(columns)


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
    cuts: list[Cut] = []
    waiting = deque([(0, np.arange(len(sample)))])
    while waiting and len(cuts) + 1 < settings.max_subtypes:
        group, rows = waiting.popleft()
        found = (first.direction, _valley(sample.points, first))
        if cuts:
            level = settings.alpha * len(rows) / len(sample)
            if not (gap := _further_gap(sample.take(rows), level, rng)):
                continue
            found = gap
        direction, valley = found
        is_above = sample.points[rows] @ direction > valley
        if min(is_above.sum(), (~is_above).sum()) >= SMALLEST_GROUP:
            cuts.append(_fit_cut(group, direction, valley, scores.take(rows), is_above))
            waiting += [(group, rows[~is_above]), (len(cuts), rows[is_above])]
    return cuts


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


def _fit_cut(parent: int, direction: Floats, valley: float, scores: Scores, is_above: Mask) -> Cut:
    """EM for the two parts, with the boundary held at the valley and the noise taken out."""
    means, unknown = scores.along(direction)
    known = np.maximum(1 - unknown, 1e-6)
    observed, noise = means / known, unknown / known
    cut, chances = Cut(parent, direction, valley, 0.5, 1, 0.2), is_above.astype(float)
    for _ in range(_EM_STEPS):
        precision = 1 / (cut.variance + noise)
        parts = np.stack([1 - chances, chances]) + 1e-12
        centres = parts @ (precision * observed) / (parts @ precision)
        squares = (parts * (observed - centres[:, None]) ** 2).sum(axis=0)
        cut = replace(
            cut,
            upper_share=float(np.clip(chances.mean(), 1e-3, 1 - 1e-3)),
            distance=max(float(centres[1] - centres[0]), 1e-6),
            variance=max(float(np.average(squares - noise, weights=precision**2)), 1e-6),
        )
        chances = cut.chance_above(means, unknown)
    return cut
