"""Cutting in the gap, and testing each side again."""

from collections import deque
from typing import NamedTuple

import numpy as np

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.privacy import SMALLEST_GROUP
from psimf.verdict.constants import FEWEST_PATIENTS, SAME_CUT
from psimf.verdict.directions import refine_probe
from psimf.verdict.gaps import GapTest, find_gap
from psimf.verdict.gaussian import p_gaussian
from psimf.verdict.judgement import Pair
from psimf.verdict.membership import Boundary, CurvedCut, Cut, fit_cuts, probabilities
from psimf.verdict.pieces import Pieces
from psimf.verdict.probes import Probe
from psimf.verdict.sample import Sample
from psimf.verdict.scores import Scores
from psimf.verdict.settings import VerdictSettings

_MOST_FOR_DIRECTION = 4000


class Search(NamedTuple):
    """The whole cohort's `test`, `probe` and `pvalues`, and the evidence for each of the `cuts`."""

    test: GapTest
    probe: Probe
    pvalues: Floats
    cuts: list[Cut | CurvedCut]
    gaps: list[Pair]
    is_close: bool


def find_cuts(
    sample: Sample, scores: Scores, settings: VerdictSettings, rng: np.random.Generator
) -> Search:
    """Test the cohort, and then each side of a cut at its share of alpha.

    The parts that hold one population are disjoint, so their levels add up to at most alpha
    (Meinshausen 2008).
    """
    first = test = find_gap(sample, settings.alpha, rng)
    first_probe = probe = _final_probe(sample, test, rng)
    # Each null contains the one before it, so they are tested in turn, each at alpha.
    one_each = sample.points[np.unique(sample.patients, return_index=True)[1]]
    pvalues = np.maximum.accumulate([p_gaussian(one_each, test.p()), test.p(), test.p("unimodal")])
    boundaries: list[Boundary | CurvedCut] = []
    groups, gaps, is_close = np.zeros(len(sample), np.int64), [], test.is_close
    waiting = deque([0] if pvalues[1] <= settings.alpha else [])
    while waiting and len(boundaries) + 1 < settings.max_subtypes:
        rows = np.flatnonzero(groups == (group := waiting.popleft()))
        side, level = sample.take(rows), settings.alpha * len(rows) / len(sample)
        centre, spread = np.zeros(len(side.sizes)), np.ones(len(side.sizes))
        if boundaries:
            if len(np.unique(side.patients)) < FEWEST_PATIENTS:
                continue
            side, centre, spread = side.rescaled()
            is_close |= (test := find_gap(side, level, rng, only_decide=True)).is_close
            if test.p() > level:
                continue
            probe = _final_probe(side, test, rng)
        boundary, is_above = _boundary(group, side, scores.take(rows), test, probe, centre, spread)
        if SMALLEST_GROUP <= is_above.sum() <= len(rows) - SMALLEST_GROUP:
            boundaries.append(boundary)
            gaps.append(test.as_pair(side, settings.alpha, level))
            groups[rows[is_above]] = len(boundaries)
            waiting += [group, len(boundaries)]
    if not (cuts := _describable(boundaries, scores, groups)) and pvalues[1] <= settings.alpha:
        pvalues[1:] = 1  # one side would be too small to describe
    return Search(first, first_probe, pvalues, cuts, gaps[: len(cuts)], is_close)


def _final_probe(sample: Sample, test: GapTest, rng: np.random.Generator) -> Probe:
    """Improve the tested directions on all the subjects. No p-value comes from this."""
    if test.trials[0].pieces:
        return test.trials[0].probe
    rows = sample.independent_rows(rng)[:_MOST_FOR_DIRECTION]
    tested = [trial.probe for trial in test.significant]
    refined = refine_probe(sample.take(rows), [probe.direction for probe in tested])
    sides = [sample.points[rows] @ p.direction > p.log_concave.centre for p in (refined, *tested)]
    with np.errstate(invalid="ignore"):  # it must cut where a test found the gap
        return refined if (np.abs(np.corrcoef(sides))[0, 1:] >= SAME_CUT).any() else tested[0]


def _boundary(
    group: int,
    side: Sample,
    scores: Scores,
    test: GapTest,
    probe: Probe,
    centre: Floats,
    spread: Floats,
) -> tuple[Boundary | CurvedCut, Mask]:
    """Return the boundary in the whole cohort's scores, and who lies above it."""
    pieces, is_above = test.trials[0].pieces, test.trials[0].is_above
    if pieces is None or is_above is None:
        valley, direction = _valley(side.points, probe), probe.direction / spread
        length = np.linalg.norm(direction)
        boundary = Boundary(
            group, direction / length, float((valley + centre @ direction) / length)
        )
        return boundary, side.points @ probe.direction > valley
    moved = Pieces(
        pieces.shares, centre + spread * pieces.means, np.outer(spread, spread) * pieces.covariances
    )
    cut = CurvedCut.fit(group, moved, is_above, centre + spread * side.points, scores)
    return cut, cut.probability_above(scores) > 0.5


def _describable(
    boundaries: list[Boundary | CurvedCut], scores: Scores, groups: Ints
) -> list[Cut | CurvedCut]:
    """Fit the cuts, and undo the last ones while a subtype would get too few labels."""
    while boundaries:
        cuts = fit_cuts(boundaries, scores, groups)
        labels = probabilities(cuts, scores).argmax(axis=1)
        if np.bincount(labels, minlength=len(cuts) + 1).min() >= SMALLEST_GROUP:
            return cuts
        groups[groups == len(cuts)] = boundaries.pop().parent
    return []


def _valley(points: Floats, probe: Probe) -> float:
    """Return the deepest dip of a smooth density between the outer windows, or the middle."""
    low, middle, high = probe.log_concave.centres
    grid, positions = np.linspace(low, high, 61), points @ probe.direction
    edges = np.linspace(2 * low - middle, 2 * high - middle, 241)
    distances = (grid[:, None] - (edges[1:] + edges[:-1]) / 2) / (0.25 * probe.log_concave.spacing)
    density = np.exp(-(distances**2) / 2) @ np.histogram(positions, edges)[0] + 1e-9
    rims = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return float(grid[np.argmax(rims / density)] if (rims > density).any() else middle)
