"""Whether who stops being measured depends on their values."""

from collections.abc import Mapping

import numpy as np
from scipy.stats import rankdata

from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.trajectories import Trajectories

_QUARTERS, _TIME_BINS, _MOST_SUBJECTS = 4, 28, 10_000
# A dependence is reported if it is beyond chance (p < 0.001), and large enough to matter.
_LEAST_Z, _LEAST_SHIFT, _LEAST_SHARE = 3.3, 0.08, 0.1


def dropout_aucs(curves: Trajectories) -> dict[str, float]:
    """For each feature with such dropout, give the chance that a leaver's value is the higher.

    At the end of each quarter but the last, those who are never seen again are compared with the
    others, by their latest value in that quarter. Values are ranked among those of their time.
    """
    aucs = {}
    for j, name in enumerate(curves.features):
        own = curves.take(np.flatnonzero(curves.visits[:, j])[:_MOST_SUBJECTS], [j])
        bins, ranks = np.ceil(own.times * _TIME_BINS - 1e-9), np.zeros(len(own.times))
        for at in (bins == place for place in np.unique(bins)):
            ranks[at] = (rankdata(own.values[at]) - 0.5) / at.sum()
        quarters = np.maximum(np.ceil(own.times * _QUARTERS - 1e-9), 1)
        is_last = np.diff(own.subject_of_value, append=-1) != 0
        is_latest = is_last | (np.diff(quarters, append=0) != 0)
        wins = pairs = variance = leavers = 0.0
        for quarter in range(1, _QUARTERS):
            seen = is_latest & (quarters == quarter)
            left, stayed = int(is_last[seen].sum()), int((~is_last[seen]).sum())
            wins += rankdata(ranks[seen])[is_last[seen]].sum() - left * (left + 1) / 2
            pairs, leavers = pairs + left * stayed, leavers + left
            variance += left * stayed * (left + stayed + 1) / 12
        is_common = leavers >= max(_LEAST_SHARE * len(own), 2 * SMALLEST_GROUP)
        if is_common and abs(wins - pairs / 2) > max(
            _LEAST_Z * variance**0.5, _LEAST_SHIFT * pairs
        ):
            aucs[name] = round(float(wins / pairs), 2)
    return aucs


def dropout_cautions(aucs: Mapping[str, float]) -> list[str]:
    who = [
        f"{'higher' if auc > 0.5 else 'lower'} values of {name!r} (AUC {max(auc, 1 - auc):.2f})"
        for name, auc in aucs.items()
    ]
    return [
        f"Who drops out depends on their values: those with {' or '.join(who)} stop being measured "
        "sooner. The late course of the curves is the model's estimate for all who began, and is "
        "biased if they left for reasons that their earlier values do not show."
    ] * bool(who)
