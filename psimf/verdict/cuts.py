"""The tests for a gap, in one split of the patients and over many, and the cuts that follow."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc
from scipy.stats import normaltest

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.privacy import SMALLEST_GROUP, histogram
from psimf.verdict import projections
from psimf.verdict.bends import margin_for_bend
from psimf.verdict.constants import (
    FEWEST_PATIENTS,
    FEWEST_PIECES,
    LEAST_DEPTH,
    RANK,
    SAME_CUT,
    SKEWED_P,
    SPLITS,
    SUBJECTS_PER_PIECE,
    TUBE_DEPTH,
    TUBES_SHARE,
)
from psimf.verdict.judgement import Pair
from psimf.verdict.membership import Boundary, CurvedCut, Cut, fit_cuts, probabilities
from psimf.verdict.scores import Sample, Scores
from psimf.verdict.settings import VerdictSettings
from psimf.verdict.windows import (
    SMALLEST_P,
    Counts,
    depth_bound,
    depth_ceiling,
    p_log_concave,
    p_unimodal,
)

_MOST_LEARNING, _MOST_FOR_MARGIN = 1000, 3000
_PATIENCE = 5
_MOST_FOR_DIRECTION = 4000


def p_gaussian(points: Floats, p_log_concave: float) -> float:
    """Bonferroni's combination of three tests, since a Gaussian is log-concave too.

    D'Agostino and Pearson's test looks at each score, and Mardia's skewness between them.
    """
    each = points.shape[1] * normaltest(points).pvalue.min()
    return float(np.clip(3 * min(each, p_mardia_skewness(points), p_log_concave), SMALLEST_P, 1))


def p_mardia_skewness(points: Floats) -> float:
    """With the correction for small samples of Mardia (1974)."""
    n, d = points.shape
    white = np.sqrt(n) * np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0]
    skewness = sum(np.square((white.T * column) @ white / n).sum() for column in white.T)
    correction = (d + 1) * (n + 1) * (n + 3) / (n * ((n + 1) * (d + 1) - 6))
    return float(chdtrc(d * (d + 1) * (d + 2) / 6, correction * n * skewness / 6))


@dataclass(frozen=True, eq=False)
class SplitTest:
    """One probe tested on the subjects at `held_out`; `counts` are of the unimodal windows.

    `p_straight` is `p_log_concave` with no allowance for a bend. After a search through tubes,
    `is_above` gives each of the `pieces` its side, and the probe is where the sides come nearest.
    """

    probe: projections.Projection
    held_out: Ints
    counts: Counts
    margin: float = 1
    p_straight: float = 1
    p_log_concave: float = 1
    p_unimodal: float = 1
    pieces: projections.GaussianMixture | None = None
    is_above: Mask | None = None


def run_split_test(
    sample: Sample,
    probe: projections.Projection,
    rows: Ints,
    learned_from: int = 0,
    share: float = 1,
    around: Ints | None = None,
) -> SplitTest:
    """Test on `rows`, but for the first `learned_from`, at this `share` of the level.

    A bend is measured among those `around`, or all the rows; in a tube the allowance is otherwise
    fixed. That and the least depth can only raise a p-value, so it stays valid.
    """
    positions = probe.positions(sample.points[rows])
    counts = probe.unimodal.count(positions[learned_from:])
    if probe.unimodal.count(positions).depth < LEAST_DEPTH:
        return SplitTest(probe, rows[learned_from:], counts)
    margin, others = 1 - TUBE_DEPTH, probe.log_concave.count(positions[learned_from:])
    if around is not None or not probe.tube:
        some = (rows if around is None else around)[:_MOST_FOR_MARGIN]
        margin = margin_for_bend(sample.take(some), probe.direction, probe.log_concave)
    straight = min(p_log_concave(others) / share, 1)
    pvalues = (
        max(p_log_concave(others, margin), straight),
        max(p_unimodal(counts, margin), min(p_unimodal(counts) / share, 1)),
    )
    return SplitTest(probe, rows[learned_from:], counts, margin, straight, *pvalues)


def learning_count(n: int, parts: int) -> int:
    return min(n // parts, _MOST_LEARNING)


def straight_trial(sample: Sample, rng: np.random.Generator) -> SplitTest:
    """Look for a gap that runs straight through all the subjects."""
    rows = sample.independent_rows(rng)
    learning = learning_count(len(rows), 3)
    probe = projections.learn_probe(sample.take(rows[:learning]))
    return run_split_test(sample, probe, rows, learning, 1 - TUBES_SHARE)


def tube_trial(sample: Sample, rng: np.random.Generator) -> SplitTest | None:
    """Look for a gap between two chains of pieces. None if all the pieces are joined."""
    rows = sample.independent_rows(rng)
    learning = learning_count(len(rows), 2)
    points = sample.points[rows[:learning]]
    pieces = projections.cover(points, sample.sizes, projections.piece_count(learning), rng)
    pieces = pieces.take(np.flatnonzero(pieces.shares * learning >= SUBJECTS_PER_PIECE / 2))
    if len(pieces) < 3:
        return None
    is_above = projections.weakest_division(projections.contacts(pieces, points, sample.sizes))
    table = projections.contacts(pieces, sample.points[rows[:_MOST_FOR_MARGIN]], sample.sizes)
    if not projections.is_apart(table, is_above):
        return None
    probe = projections.link(pieces, *projections.nearest_pair(pieces, is_above))
    trial = run_split_test(sample, probe, rows, learning, TUBES_SHARE)
    return replace(trial, pieces=pieces, is_above=is_above)


@dataclass(frozen=True, eq=False)
class GapTest:
    """The trials, from the smallest p-value. Any that were not run count as p = 1.

    It `is_close` if the splits disagreed so much that another seed could decide otherwise.
    """

    trials: list[SplitTest]
    is_close: bool

    @property
    def significant(self) -> list[SplitTest]:
        """The trials whose p-values make up the test's. The last one's is reported."""
        return self.trials[:RANK]

    def p(self, null: str = "log_concave") -> float:
        pvalues = sorted([getattr(trial, f"p_{null}") for trial in self.trials] + [1] * RANK)
        return min(pvalues[RANK - 1] * SPLITS / RANK, 1)

    def depth(self, alpha: float) -> tuple[float, float]:
        """Return the median of the splits that saw a dip, if enough did, and a lower bound."""
        saw = [trial for trial in self.trials if trial.p_straight <= alpha]
        saw = saw if len(saw) >= RANK else self.trials
        depth = float(np.median([trial.counts.depth for trial in saw]))
        bounds = sorted(depth_bound(trial.counts, alpha * RANK / SPLITS) for trial in self.trials)
        return max(depth, bounds[-RANK]), bounds[-RANK]

    def as_pair(self, sample: Sample, alpha: float, level: float) -> Pair:
        """Describe a gap that was found at this level, between two sides that have no names yet."""
        trial, (depth, lower) = self.significant[-1], self.depth(alpha)
        positions = trial.probe.positions(sample.points[trial.held_out])
        bins = histogram(positions[np.isfinite(positions)])
        upper = max(depth_ceiling(trial.counts, alpha), depth)
        finding, p = "gap" if self.p("unimodal") <= level else "overlap", self.p() * alpha / level
        windows = trial.probe.unimodal.edges.tolist()
        return Pair("", "", finding, p, depth, lower, upper, bins, windows)


def find_gap(
    sample: Sample, alpha: float, rng: np.random.Generator, only_decide: bool = False
) -> GapTest:
    """Try straight cuts, and if they fail in a skewed cloud, tubes between its pieces.

    With `only_decide`, stop as soon as both answers at `alpha` are certain.
    """
    straight = repeat(straight_trial, sample, alpha, rng, only_decide)
    patients = np.unique(sample.patients, return_index=True)[1]
    if (
        straight.p() <= alpha
        or len(patients) < 2 * FEWEST_PIECES * SUBJECTS_PER_PIECE
        or p_mardia_skewness(sample.points[patients]) > SKEWED_P
    ):
        return straight
    tubes = repeat(tube_trial, sample, alpha, rng, only_decide)
    is_close = straight.is_close or tubes.is_close
    return tubes if tubes.p() <= alpha else replace(straight, is_close=is_close)


def repeat(
    run: Callable[[Sample, np.random.Generator], SplitTest | None],
    sample: Sample,
    alpha: float,
    rng: np.random.Generator,
    only_decide: bool = False,
) -> GapTest:
    """Run a trial on each split, but give up when it looks hopeless: that costs little power."""
    trials: list[SplitTest] = []
    for done, stream in enumerate(rng.spawn(SPLITS), start=1):
        trials += filter(None, [run(sample, stream)])
        hits = [trial for trial in trials if trial.p_log_concave * SPLITS / RANK <= alpha]
        clear = sum(trial.p_unimodal * SPLITS / RANK <= alpha for trial in hits)
        is_certain = clear == RANK or len(hits) + SPLITS - done < RANK
        is_hopeless = done >= _PATIENCE and all(t.p_straight > max(alpha, 0.1) for t in trials)
        if is_hopeless or (only_decide and is_certain):
            break
    trials.sort(key=lambda trial: (trial.p_log_concave, -trial.counts.depth))
    return GapTest(trials, 1 < len(hits) < min(done, 2 * RANK))


class GapSearch(NamedTuple):
    """The whole cohort's `test`, `probe` and `pvalues`, and the evidence for each of the `cuts`."""

    test: GapTest
    probe: projections.Projection
    pvalues: Floats
    cuts: list[Cut | CurvedCut]
    gaps: list[Pair]
    is_close: bool


def find_cuts(
    sample: Sample, scores: Scores, settings: VerdictSettings, rng: np.random.Generator
) -> GapSearch:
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
    return GapSearch(first, first_probe, pvalues, cuts, gaps[: len(cuts)], is_close)


def _final_probe(sample: Sample, test: GapTest, rng: np.random.Generator) -> projections.Projection:
    """Improve the tested directions on all the subjects. No p-value comes from this."""
    if test.trials[0].pieces:
        return test.trials[0].probe
    rows = sample.independent_rows(rng)[:_MOST_FOR_DIRECTION]
    tested = [trial.probe for trial in test.significant]
    refined = projections.refine_probe(sample.take(rows), [probe.direction for probe in tested])
    sides = [sample.points[rows] @ p.direction > p.log_concave.centre for p in (refined, *tested)]
    with np.errstate(invalid="ignore"):  # it must cut where a test found the gap
        return refined if (np.abs(np.corrcoef(sides))[0, 1:] >= SAME_CUT).any() else tested[0]


def _boundary(
    group: int,
    side: Sample,
    scores: Scores,
    test: GapTest,
    probe: projections.Projection,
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
    moved = projections.GaussianMixture(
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


def _valley(points: Floats, probe: projections.Projection) -> float:
    """Return the deepest dip of a smooth density between the outer windows, or the middle."""
    low, middle, high = probe.log_concave.centres
    grid, positions = np.linspace(low, high, 61), points @ probe.direction
    edges = np.linspace(2 * low - middle, 2 * high - middle, 241)
    distances = (grid[:, None] - (edges[1:] + edges[:-1]) / 2) / (0.25 * probe.log_concave.spacing)
    density = np.exp(-(distances**2) / 2) @ np.histogram(positions, edges)[0] + 1e-9
    rims = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return float(grid[np.argmax(rims / density)] if (rims > density).any() else middle)
