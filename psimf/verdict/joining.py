"""Are two classes shown to join? That takes a shallow dip, which noise could not have filled."""

import numpy as np
from scipy.special import ndtr

from psimf.core.arrays import Floats, Mask
from psimf.core.binning import histogram
from psimf.verdict import constants as c
from psimf.verdict.exact import Counts, depth_ceiling, p_log_concave
from psimf.verdict.judgement import Pair
from psimf.verdict.words import blurred_separation


def class_windows(lower: Floats, upper: Floats) -> Floats:
    """Return the ends of equal windows on two classes' middles, and on the border between them."""
    lower, upper = (np.sort(own[np.isfinite(own)]) for own in (lower, upper))
    if not len(lower) or not len(upper):
        return np.zeros((3, 2))
    low, high = np.median(lower), np.median(upper)
    grid = low + (high - low) * np.linspace(c.BORDER_MARGIN, 1 - c.BORDER_MARGIN, 25)
    errors = np.searchsorted(upper, grid) - np.searchsorted(lower, grid)
    border = np.median(grid[errors == errors.min()])
    width = (1 - c.BORDER_MARGIN) * min(abs(border - low), abs(high - border))
    return np.array([low, border, high])[:, None] + np.array([-0.5, 0.5]) * width


def joined_or_not(
    positions: Floats, members: tuple[Mask, Mask], noise: Floats, is_coarse: bool, alpha: float
) -> Pair:
    """Find "no_gap" or "undecided". `noise` is each subject's variance along the `positions`."""
    is_seen = np.isfinite(positions)
    windows = class_windows(*(positions[own] for own in members))
    counts, own = _count(positions, windows), (members[0] | members[1]) & is_seen
    if not min(counts.left, counts.right):
        return Pair("", "", "undecided")
    upper, share = depth_ceiling(counts, alpha), members[1][own].mean()
    seen, noise = positions[own], noise[own]
    # Two real classes in these shares that, with this noise, have the variance that is seen.
    within = max(seen.var() - noise.mean(), 0) / (1 + share * (1 - share) * c.REAL_SEPARATION**2)
    centres = seen.mean() + c.REAL_SEPARATION * within**0.5 * np.array([-share, 1 - share])
    below = ndtr((windows[..., None, None] - centres[:, None]) / np.sqrt(within + noise))
    left, middle, right = np.diff(below.mean(axis=-1) @ [1 - share, share])[:, 0] + 1e-12
    p_real = p_log_concave(_count(seen, windows), middle / (left * right) ** 0.5, side=-1)
    is_joined = upper < c.SHALLOW and p_real <= c.NOISE_TESTS_SHARE * alpha and not is_coarse
    blurred = blurred_separation(min(noise.mean() / seen.var(), 1), share)
    is_noisy = not is_joined and (is_coarse or blurred < c.NOISY_SEPARATION)
    finding, bins = "no_gap" if is_joined else "undecided", histogram(positions[is_seen])
    return Pair("", "", finding, None, counts.depth, 0.0, upper, bins, windows.tolist(), is_noisy)


def _count(positions: Floats, windows: Floats) -> Counts:
    inside = (windows[:, :1] <= positions) & (positions < windows[:, 1:])
    return Counts(*inside.sum(axis=1).tolist())
