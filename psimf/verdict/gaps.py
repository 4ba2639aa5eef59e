"""Is there a gap? Learn a probe on some patients, count the others in its windows, and repeat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psimf.core.arrays import Ints
from psimf.verdict.bends import margin_for_bend
from psimf.verdict.directions import Probe, learn_probe
from psimf.verdict.exact import Counts, depth_bound, p_log_concave, p_unimodal
from psimf.verdict.sample import Sample

SPLITS = 15
# The k-th smallest of m p-values, times m / k, is a p-value under any dependence (Rueger 1978).
_RANK = 4
_PATIENCE = 5
_LEARNING_SHARE = 1 / 3
_MOST_LEARNING = 1000
_MOST_FOR_MARGIN = 3000
# A shallower dip is not counted, however many subjects there are: no model is that exact.
_LEAST_DEPTH = 0.15


@dataclass(frozen=True, eq=False)
class Trial:
    """One probe tested on the subjects at `held_out`; `counts` are of the unimodal windows."""

    probe: Probe
    held_out: Ints
    margin: float
    counts: Counts
    p_log_concave: float
    p_unimodal: float


def run_trial(sample: Sample, probe: Probe, rows: Ints, learned_from: int = 0) -> Trial:
    """Test on `rows`, but for the first `learned_from`.

    The safeguards use all the rows. They can only raise a p-value, which leaves it valid.
    """
    positions = sample.points[rows] @ probe.direction
    margin = margin_for_bend(
        sample.take(rows[:_MOST_FOR_MARGIN]), probe.direction, probe.log_concave
    )
    held_out = positions[learned_from:]
    counts = probe.unimodal.count(held_out)
    is_dip = probe.unimodal.count(positions).depth >= _LEAST_DEPTH
    pvalues = p_log_concave(probe.log_concave.count(held_out), margin), p_unimodal(counts, margin)
    return Trial(probe, rows[learned_from:], margin, counts, *(pvalues if is_dip else (1, 1)))


def trials(sample: Sample, rng: np.random.Generator) -> Iterator[Trial]:
    for stream in rng.spawn(SPLITS):
        rows = sample.independent_rows(stream)
        learning = min(int(_LEARNING_SHARE * len(rows)), _MOST_LEARNING)
        if learning < 2:  # nearly all were thinned out, which leaves nobody to count
            yield run_trial(sample, learn_probe(sample), rows[:0])
        else:
            yield run_trial(sample, learn_probe(sample.take(rows[:learning])), rows, learning)


def telling_trials(sample: Sample, alpha: float, rng: np.random.Generator) -> list[Trial]:
    """Those that reject log-concavity at `alpha`, or none.

    It stops as soon as that is decided, or looks hopeless: giving up costs only a little power.
    """
    found, least = [], 1.0
    for done, trial in enumerate(trials(sample, rng), start=1):
        if trial.p_log_concave * SPLITS / _RANK <= alpha:
            found.append(trial)
        if len(found) == _RANK:
            return found
        least = min(least, trial.p_log_concave)
        if len(found) + SPLITS - done < _RANK or (done >= _PATIENCE and least > max(alpha, 0.1)):
            break
    return []


@dataclass(frozen=True, eq=False)
class GapTest:
    """All the trials, from the most telling to the least."""

    trials: list[Trial]

    @classmethod
    def run(cls, sample: Sample, rng: np.random.Generator) -> "GapTest":
        return cls(sorted(trials(sample, rng), key=lambda t: (t.p_log_concave, -t.counts.depth)))

    @property
    def telling(self) -> list[Trial]:
        return self.trials[:_RANK]

    @property
    def deciding(self) -> Trial:
        """The trial whose p-value is reported."""
        return self.trials[_RANK - 1]

    @property
    def p_log_concave(self) -> float:
        return min(self.deciding.p_log_concave * SPLITS / _RANK, 1)

    @property
    def p_unimodal(self) -> float:
        return min(sorted(t.p_unimodal for t in self.trials)[_RANK - 1] * SPLITS / _RANK, 1)

    def depth(self, alpha: float) -> tuple[float, float]:
        """The median, and a lower bound at confidence 1 - alpha that inverts `p_unimodal`."""
        depths = sorted(trial.counts.depth for trial in self.trials)
        bounds = sorted(depth_bound(trial.counts, alpha * _RANK / SPLITS) for trial in self.trials)
        return max(depths[SPLITS // 2], bounds[-_RANK]), bounds[-_RANK]
