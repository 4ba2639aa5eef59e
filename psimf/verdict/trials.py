"""One split of the patients: learn where to look on some, and count the others there."""

from dataclasses import dataclass, replace

import numpy as np

from psimf.core.arrays import Ints, Mask
from psimf.verdict.bends import margin_for_bend
from psimf.verdict.directions import learn_probe
from psimf.verdict.exact import Counts, p_log_concave, p_unimodal
from psimf.verdict.links import contacts, is_apart, link, nearest_pair, weakest_division
from psimf.verdict.pieces import SUBJECTS_PER_PIECE, Pieces, cover, piece_count
from psimf.verdict.probes import Probe
from psimf.verdict.sample import Sample

_MOST_LEARNING, _MOST_FOR_MARGIN = 1000, 3000
# A shallower dip is not counted, however many subjects there are: no model is that exact.
_LEAST_DEPTH = 0.15
# A horseshoe has dips in many views, which its coils hide from the margin; but none this deep.
_LEAST_DEPTH_IN_A_HORSESHOE = 0.5
# Along a bend, a continuum can thin to this share of the bound with no gap.
TUBE_MARGIN = 0.6
# Straight cuts get the rest of alpha. Tubes look for deep gaps, whose p-values are tiny.
_TUBES_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class Trial:
    """One probe tested on the subjects at `held_out`; `counts` are of the unimodal windows.

    After a search through tubes, `is_above` gives each of the `pieces` its side, and the probe is
    the link where the sides come nearest.
    """

    probe: Probe
    held_out: Ints
    margin: float
    counts: Counts
    p_log_concave: float
    p_unimodal: float
    pieces: Pieces | None = None
    is_above: Mask | None = None

    def raised(self, factor: float) -> "Trial":
        """Multiply the p-values, as Bonferroni's correction does."""
        one, other = (min(factor * p, 1) for p in (self.p_log_concave, self.p_unimodal))
        return replace(self, p_log_concave=one, p_unimodal=other)


def run_trial(
    sample: Sample, probe: Probe, rows: Ints, learned_from: int = 0, margin: float | None = None
) -> Trial:
    """Test on `rows`, but for the first `learned_from`.

    The margin and the least depth use all the rows. They only raise a p-value, so it stays valid.
    """
    if margin is None:
        some = sample.take(rows[:_MOST_FOR_MARGIN])
        margin = TUBE_MARGIN if probe.tube else margin_for_bend(some, probe)
    positions = probe.positions(sample.points[rows])
    held_out = positions[learned_from:]
    counts, pvalues = probe.unimodal.count(held_out), (1.0, 1.0)
    left, middle, right = probe.log_concave.count(positions)
    is_deep = middle <= (1 - _LEAST_DEPTH_IN_A_HORSESHOE) * (left * right) ** 0.5
    if probe.unimodal.count(positions).depth >= _LEAST_DEPTH and (
        is_deep or not sample.is_horseshoe
    ):
        pvalues = (
            p_log_concave(probe.log_concave.count(held_out), margin),
            p_unimodal(counts, margin),
        )
    return Trial(probe, rows[learned_from:], margin, counts, *pvalues)


def learning_count(n: int, parts: int) -> int:
    return min(n // parts, _MOST_LEARNING)


def straight_trial(sample: Sample, rng: np.random.Generator) -> Trial:
    """Look for a gap that runs straight through all the subjects."""
    rows = sample.independent_rows(rng)
    learning = learning_count(len(rows), 3)
    probe = learn_probe(sample.take(rows[:learning]), rng)
    return run_trial(sample, probe, rows, learning).raised(1 / (1 - _TUBES_SHARE))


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
    return chain_trial(sample, pieces, is_above, rows, learning, rows)


def chain_trial(
    sample: Sample, pieces: Pieces, is_above: Mask, rows: Ints, learning: int, covered: Ints
) -> Trial | None:
    """Test the tube where two chains come nearest. None if the `covered` subjects join them."""
    table = contacts(pieces, sample.points[covered[:_MOST_FOR_MARGIN]], sample.sizes)
    if not is_apart(table, is_above):
        return None
    probe = link(pieces, *nearest_pair(pieces, is_above))
    trial = run_trial(sample, probe, rows, learning, TUBE_MARGIN)
    exact = run_trial(sample, probe, rows, learning, 1).raised(1 / _TUBES_SHARE)
    return replace(
        trial,
        p_log_concave=max(trial.p_log_concave, exact.p_log_concave),
        p_unimodal=max(trial.p_unimodal, exact.p_unimodal),
        pieces=pieces,
        is_above=is_above,
    )
