"""Whether groups follow how the stays were measured: where, in what way, or for how long."""

import numpy as np
from scipy.special import fdtrc

from psimf.analysis.covariates import are_known
from psimf.cohort.stays import Stays
from psimf.core.arrays import Floats, Ints
from psimf.core.privacy import SMALLEST_GROUP

# Two hospitals with 75% and 25% of their patients in a subtype explain this share of it.
_LARGE_SHARE = 0.25
_REMEDIES = {
    True: " They are adjusted for it already.",
    False: " Add hospital to subtypes.adjust.",
    None: "",
}
_MANY = {0.75: "three quarters", 0.5: "half", 0.25: "a quarter"}


def artefact_cautions(
    stays: Stays, rows: Ints, labels: np.ndarray, groups: str, is_adjusted: bool | None = None
) -> list[str]:
    """Caution on all that the `groups`, such as "subtypes", largely follow.

    `is_adjusted` for the hospital is None if no setting could adjust them.
    """
    first = np.unique(stays.patients[rows], return_index=True)[1]
    rows, labels = rows[first], labels[first]
    cautions = []
    if share := _hospitals_share(stays.covariates["hospital"][rows], labels):
        cautions.append(
            f"The {groups} largely follow the hospital, which explains {share:.0%} of the variance "
            "in belonging to one of them, beyond chance: they may reflect how sites measure."
            + _REMEDIES[is_adjusted]
        )
    for way, shares in stays.ways.items():
        if share := _large_share(shares[rows], labels):
            cautions.append(
                f"The {groups} largely follow the way of measuring: they explain {share:.0%} of "
                f"the variance in how often a stay has its {way}. Repeat the analysis with one "
                "way alone."
            )
    if stays.ends_early is not None and (share := _large_share(stays.ends_early[rows], labels)):
        cautions.append(
            f"The {groups} largely follow the length of the curves: they explain {share:.0%} of "
            "the variance in ending early. Repeat the analysis with a shorter window."
        )
    return cautions


def early_end_cautions(stays: Stays, rows: Ints) -> list[str]:
    """Caution if many curves end early."""
    share = 0 if stays.ends_early is None else stays.ends_early[rows].mean()
    return [
        f"Over {words} of the curves have no value in the window's last quarter, so their late "
        "course is inferred from the others; a shorter staging.window_hours avoids that."
        for least, words in _MANY.items()
        if share > least
    ][:1]


def _hospitals_share(hospitals: np.ndarray, labels: np.ndarray) -> float:
    known = are_known(hospitals)
    members = [labels[known] == label for label in np.unique(labels[known])]
    return max((_large_share(own.astype(float), hospitals[known]) for own in members), default=0)


def _large_share(values: Floats, levels: np.ndarray) -> float:
    """The share of the known values' variance between the levels; 0 unless large and beyond chance.

    It is Kelley's epsilon squared, whose mean by chance is 0 however many the levels.
    """
    known = np.isfinite(values)
    values, (names, levels) = values[known], np.unique(levels[known], return_inverse=True)
    n, k = len(values), len(names)
    if not 1 < k < n or np.count_nonzero(values != np.median(values)) < SMALLEST_GROUP:
        return 0
    means = np.bincount(levels, values) / np.bincount(levels)
    unexplained = np.mean((values - means[levels]) ** 2) / values.var()
    share = 1 - unexplained * (n - 1) / (n - k)
    f = (1 - unexplained) / max(unexplained, 1e-12) * (n - k) / (k - 1)
    return float(share) if share >= _LARGE_SHARE and fdtrc(k - 1, n - k, f) <= 0.001 else 0
