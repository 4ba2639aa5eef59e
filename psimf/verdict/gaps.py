"""Is there a gap? Trials on repeated random splits, combined into one p-value."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from psimf.core.binning import histogram
from psimf.verdict.constants import FEWEST_PIECES, RANK, SKEWED_P, SPLITS, SUBJECTS_PER_PIECE
from psimf.verdict.exact import depth_bound, depth_ceiling
from psimf.verdict.gaussian import p_mardia_skewness
from psimf.verdict.judgement import Pair
from psimf.verdict.sample import Sample
from psimf.verdict.trials import Trial, straight_trial, tube_trial

_PATIENCE = 5


@dataclass(frozen=True, eq=False)
class GapTest:
    """The trials, from the smallest p-value. Any that were not run count as p = 1.

    It `is_close` if the splits disagreed so much that another seed could decide otherwise.
    """

    trials: list[Trial]
    is_close: bool

    @property
    def significant(self) -> list[Trial]:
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
        hits = [trial for trial in trials if trial.p_log_concave * SPLITS / RANK <= alpha]
        clear = sum(trial.p_unimodal * SPLITS / RANK <= alpha for trial in hits)
        is_certain = clear == RANK or len(hits) + SPLITS - done < RANK
        is_hopeless = done >= _PATIENCE and all(t.p_straight > max(alpha, 0.1) for t in trials)
        if is_hopeless or (only_decide and is_certain):
            break
    trials.sort(key=lambda trial: (trial.p_log_concave, -trial.counts.depth))
    return GapTest(trials, 1 < len(hits) < min(done, 2 * RANK))
