"""Is there a gap? Trials on repeated random splits, combined into one p-value."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from psimf.verdict.exact import depth_bound
from psimf.verdict.gaussian import p_mardia_skewness
from psimf.verdict.pieces import SUBJECTS_PER_PIECE
from psimf.verdict.sample import Sample
from psimf.verdict.trials import Trial, straight_trial, tube_trial

SPLITS = 15
# The k-th smallest of m p-values, times m / k, is a p-value under any dependence (Rueger 1978).
RANK = 4
_PATIENCE = 5
# Fewer pieces than this are too few to follow a bend.
_FEWEST_PIECES = 8


@dataclass(frozen=True, eq=False)
class GapTest:
    """The trials, from the smallest p-value. Any that were not run count as p = 1."""

    trials: list[Trial]

    @property
    def significant(self) -> list[Trial]:
        """The trials whose p-values make up the test's."""
        return self.trials[:RANK]

    @property
    def deciding(self) -> Trial:
        """The trial whose p-value is reported."""
        return self.significant[-1]

    @property
    def p_log_concave(self) -> float:
        return combined([trial.p_log_concave for trial in self.trials])

    @property
    def p_unimodal(self) -> float:
        return combined([trial.p_unimodal for trial in self.trials])

    def depth(self, alpha: float) -> tuple[float, float]:
        """Return the median, and a lower bound at confidence 1 - alpha."""
        depth = float(np.median([trial.counts.depth for trial in self.trials]))
        bounds = sorted(depth_bound(trial.counts, alpha * RANK / SPLITS) for trial in self.trials)
        return max(depth, bounds[-RANK]), bounds[-RANK]


def combined(pvalues: list[float]) -> float:
    return min(sorted([*pvalues, *[1] * RANK])[RANK - 1] * SPLITS / RANK, 1)


def find_gap(
    sample: Sample, alpha: float, rng: np.random.Generator, only_decide: bool = False
) -> GapTest:
    """Try straight cuts, and if they fail in a skewed cloud, tubes between its pieces.

    With `only_decide`, stop as soon as the answer at `alpha` is certain.
    """
    straight = repeat(straight_trial, sample, alpha, rng, only_decide)
    patients = np.unique(sample.patients, return_index=True)[1]
    if (
        straight.p_log_concave <= alpha
        or len(patients) < 2 * _FEWEST_PIECES * SUBJECTS_PER_PIECE
        or p_mardia_skewness(sample.points[patients]) > 0.01
    ):
        return straight
    tubes = repeat(tube_trial, sample, alpha, rng, only_decide)
    return tubes if tubes.p_log_concave <= alpha else straight


def repeat(
    run: Callable[[Sample, np.random.Generator], Trial | None],
    sample: Sample,
    alpha: float,
    rng: np.random.Generator,
    only_decide: bool = False,
) -> GapTest:
    """Run a trial on each split, but give up when it looks hopeless: that costs little power."""
    trials: list[Trial] = []
    for done, stream in enumerate(rng.spawn(SPLITS), start=1):
        trials += filter(None, [run(sample, stream)])
        pvalues = np.array([trial.p_log_concave for trial in trials])
        hits = np.count_nonzero(pvalues * SPLITS / RANK <= alpha)
        is_certain = hits == RANK or hits + SPLITS - done < RANK
        is_hopeless = done >= _PATIENCE and pvalues.min(initial=1) > max(alpha, 0.1)
        if is_hopeless or (only_decide and is_certain):
            break
    return GapTest(sorted(trials, key=lambda trial: (trial.p_log_concave, -trial.counts.depth)))
