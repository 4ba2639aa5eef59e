"""One split of the patients: learn where to look on some, and count the others there."""

from dataclasses import dataclass, replace

import numpy as np

from psimf.core.arrays import Ints, Mask
from psimf.verdict.bends import margin_for_bend
from psimf.verdict.constants import LEAST_DEPTH, SUBJECTS_PER_PIECE, TUBE_DEPTH, TUBES_SHARE
from psimf.verdict.directions import learn_probe
from psimf.verdict.exact import Counts, p_log_concave, p_unimodal
from psimf.verdict.links import contacts, is_apart, link, nearest_pair, weakest_division
from psimf.verdict.pieces import Pieces, cover, piece_count
from psimf.verdict.probes import Probe
from psimf.verdict.sample import Sample

_MOST_LEARNING, _MOST_FOR_MARGIN = 1000, 3000


@dataclass(frozen=True, eq=False)
class Trial:
    """One probe tested on the subjects at `held_out`; `counts` are of the unimodal windows.

    `p_straight` is `p_log_concave` with no allowance for a bend. After a search through tubes,
    `is_above` gives each of the `pieces` its side, and the probe is where the sides come nearest.
    """

    probe: Probe
    held_out: Ints
    counts: Counts
    margin: float = 1
    p_straight: float = 1
    p_log_concave: float = 1
    p_unimodal: float = 1
    pieces: Pieces | None = None
    is_above: Mask | None = None


def run_trial(
    sample: Sample,
    probe: Probe,
    rows: Ints,
    learned_from: int = 0,
    share: float = 1,
    around: Ints | None = None,
) -> Trial:
    """Test on `rows`, but for the first `learned_from`, at this `share` of the level.

    A bend is measured among those `around`, or all the rows; in a tube the allowance is otherwise
    fixed. That and the least depth can only raise a p-value, so it stays valid.
    """
    positions = probe.positions(sample.points[rows])
    counts = probe.unimodal.count(positions[learned_from:])
    if probe.unimodal.count(positions).depth < LEAST_DEPTH:
        return Trial(probe, rows[learned_from:], counts)
    margin, others = 1 - TUBE_DEPTH, probe.log_concave.count(positions[learned_from:])
    if around is not None or not probe.tube:
        some = (rows if around is None else around)[:_MOST_FOR_MARGIN]
        margin = margin_for_bend(sample.take(some), probe)
    straight = min(p_log_concave(others) / share, 1)
    pvalues = (
        max(p_log_concave(others, margin), straight),
        max(p_unimodal(counts, margin), min(p_unimodal(counts) / share, 1)),
    )
    return Trial(probe, rows[learned_from:], counts, margin, straight, *pvalues)


def learning_count(n: int, parts: int) -> int:
    return min(n // parts, _MOST_LEARNING)


def straight_trial(sample: Sample, rng: np.random.Generator) -> Trial:
    """Look for a gap that runs straight through all the subjects."""
    rows = sample.independent_rows(rng)
    learning = learning_count(len(rows), 3)
    probe = learn_probe(sample.take(rows[:learning]))
    return run_trial(sample, probe, rows, learning, 1 - TUBES_SHARE)


def tube_trial(sample: Sample, rng: np.random.Generator) -> Trial | None:
    """Look for a gap between two chains of pieces. None if all the pieces are joined."""
    rows = sample.independent_rows(rng)
    learning = learning_count(len(rows), 2)
    points = sample.points[rows[:learning]]
    pieces = cover(points, sample.sizes, piece_count(learning), rng)
    pieces = pieces.take(np.flatnonzero(pieces.shares * learning >= SUBJECTS_PER_PIECE / 2))
    if len(pieces) < 3:
        return None
    is_above = weakest_division(contacts(pieces, points, sample.sizes))
    table = contacts(pieces, sample.points[rows[:_MOST_FOR_MARGIN]], sample.sizes)
    if not is_apart(table, is_above):
        return None
    probe = link(pieces, *nearest_pair(pieces, is_above))
    trial = run_trial(sample, probe, rows, learning, TUBES_SHARE)
    return replace(trial, pieces=pieces, is_above=is_above)
