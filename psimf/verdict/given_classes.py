"""Judging given classes: by the verdict's subtypes, and within one by the verdict's gap test.

The labels only say where to look. Held-out subjects are counted without theirs.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import ndtr

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.errors import InputError
from psimf.core.formatting import case_twins
from psimf.core.privacy import histogram
from psimf.curves.trajectories import canonical_order
from psimf.verdict import constants
from psimf.verdict.cuts import SplitTest, learning_count, repeat, run_split_test
from psimf.verdict.finding import blurred_separation, doubts
from psimf.verdict.fitting import Verdict
from psimf.verdict.judgement import APART, Judgement, Pair, connected_parts
from psimf.verdict.model import SubtypeModel
from psimf.verdict.projections import GaussianMixture, Projection, link
from psimf.verdict.scores import Sample, draw_sample
from psimf.verdict.windows import Counts, depth_ceiling, p_log_concave

MOST_CLASSES, _FEWEST_TO_LEARN = 12, 3
_Pairs = dict[tuple[int, int], Pair]


def class_windows(lower: Floats, upper: Floats) -> Floats:
    """Return the ends of equal windows on two classes' middles, and on the border between them."""
    lower, upper = (np.sort(own[np.isfinite(own)]) for own in (lower, upper))
    if not len(lower) or not len(upper):
        return np.zeros((3, 2))
    low, high = np.median(lower), np.median(upper)
    grid = low + (high - low) * np.linspace(
        constants.BORDER_MARGIN, 1 - constants.BORDER_MARGIN, 25
    )
    errors = np.searchsorted(upper, grid) - np.searchsorted(lower, grid)
    border = np.median(grid[errors == errors.min()])
    width = (1 - constants.BORDER_MARGIN) * min(abs(border - low), abs(high - border))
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
    within = max(seen.var() - noise.mean(), 0) / (
        1 + share * (1 - share) * constants.REAL_SEPARATION**2
    )
    centres = seen.mean() + constants.REAL_SEPARATION * within**0.5 * np.array([-share, 1 - share])
    below = ndtr((windows[..., None, None] - centres[:, None]) / np.sqrt(within + noise))
    left, middle, right = np.diff(below.mean(axis=-1) @ [1 - share, share])[:, 0] + 1e-12
    p_real = p_log_concave(_count(seen, windows), middle / (left * right) ** 0.5, side=-1)
    is_joined = (
        upper < constants.SHALLOW
        and p_real <= constants.NOISE_TESTS_SHARE * alpha
        and not is_coarse
    )
    blurred = blurred_separation(min(noise.mean() / seen.var(), 1), share)
    is_noisy = not is_joined and (is_coarse or blurred < constants.NOISY_SEPARATION)
    finding, bins = "no_gap" if is_joined else "undecided", histogram(positions[is_seen])
    return Pair("", "", finding, None, counts.depth, 0.0, upper, bins, windows.tolist(), is_noisy)


def _count(positions: Floats, windows: Floats) -> Counts:
    inside = (windows[:, :1] <= positions) & (positions < windows[:, 1:])
    return Counts(*inside.sum(axis=1).tolist())


def judge_classes(verdict: Verdict, classes: Sequence[Any]) -> Judgement:
    """Say of each two classes whether a gap parts them.

    `classes` has a name, or None, for each of the verdict's subjects.
    """
    (names, labels), model = _coded(classes), verdict.model
    members = [labels == k for k in range(len(names))]
    patients = verdict.patient_names
    # A subtype can have fewer patients than a class needs, and must be judged all the same.
    by_subtype = [len(np.unique(patients[verdict.labels == k])) for k in np.unique(verdict.labels)]
    fewest = min(constants.FEWEST_IN_A_CLASS, *by_subtype)
    are_judged = [model.scorer and len(np.unique(patients[own])) >= fewest for own in members]
    subtypes = [
        _subtypes_of(own, verdict) if are_judged[k] else [] for k, own in enumerate(members)
    ]
    homes = {k: own[0] for k, own in enumerate(subtypes) if len(own) == 1}
    found = _compared(verdict, labels, homes) if len(homes) > 1 else {}
    pairs = [
        replace(found.get((a, b), Pair("", "", "undecided")), class_1=names[a], class_2=names[b])
        for a, b in combinations(range(len(names)), 2)
    ]
    groups, n_unlabelled = _groups(homes, found), int(np.count_nonzero(labels < 0))
    cautions = case_twins("classes", names)
    if model.scorer and (small := [k for k, own in zip(names, subtypes, strict=True) if not own]):
        cautions.append(
            f"Classes of under {fewest} patients were not judged: {', '.join(small)}. "
            "Their subjects still count towards the density."
        )
    if n_unlabelled:
        cautions.append("Subjects with no class count towards the density, but guide no test.")
    had_wild = np.zeros(len(labels)) if verdict.wild_counts is None else verdict.wild_counts > 0
    return Judgement(
        names,
        [int(own.sum()) for own in members],
        [groups.get(k) for k in range(len(names))],
        *(pairs, n_unlabelled, model.settings.alpha, cautions),
        tuple(subtypes) if model.cuts else (),
        tuple(doubts(model.finding)),
        tuple(k for k, own in zip(names, members, strict=True) if had_wild[own].mean() > 0.5),
    )


def _coded(classes: Sequence[Any]) -> tuple[list[str], Ints]:
    """Return the names in order, numbers first, and each subject's place among them or -1."""
    texts = [None if c is None or c != c else class_name(c) for c in classes]
    names = sorted(
        {t for t in texts if t is not None}, key=lambda t: (len(t) if t.isdigit() else 99, t)
    )
    if not 2 <= len(names) <= MOST_CLASSES:
        raise InputError(
            f"The subjects have {len(names):,} different classes; give 2 to {MOST_CLASSES}. Check "
            "that these are the labels, and not probabilities or ids."
        )
    places = {name: place for place, name in enumerate(names)}
    return names, np.array([places.get(text, -1) for text in texts], np.int64)  # type: ignore[arg-type]


def class_name(label: Any) -> str:
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def _subtypes_of(members: np.ndarray, verdict: Verdict) -> list[int]:
    """List a class's main subtype, and any that holds much of it, or half what chance would."""
    count, labels = verdict.probabilities.shape[1], verdict.labels - 1
    is_sure = verdict.probabilities.max(axis=1) >= constants.SURE
    own, everyone = (np.bincount(labels[is_sure & x], minlength=count) for x in (members, True))
    is_in = own >= constants.STRADDLING_SHARE * members.sum()
    is_in |= own > np.maximum(members.mean() * everyone / 2, 1)
    is_in[np.bincount(labels[members]).argmax()] = True
    return (np.flatnonzero(is_in) + 1).tolist()


def _compared(verdict: Verdict, given: Ints, homes: dict[int, int]) -> _Pairs:
    """One mass has a spanning tree of K - 1 joined pairs, so each is tested at alpha / (K - 1)."""
    model, alpha = verdict.model, verdict.model.settings.alpha
    assert model.scorer is not None
    curves, patients, places = canonical_order(verdict.curves, verdict.patients)
    drawn = verdict.drawn or draw_sample(
        curves, patients, model.scorer, model.settings.random_state
    )
    (sample, noise, _), rng, level = drawn, deepcopy(drawn.rng), alpha / (len(homes) - 1)
    labels, rows = given[np.argsort(places)], sample.independent_rows(rng)
    nearest, pairs = _nearest(sample, labels, homes, model), {}
    for a, b in combinations(homes, 2):
        probe = _probe(sample.points, labels, a, b)
        positions, own = probe.positions(sample.points[rows]), labels[rows]
        windows = class_windows(positions[own == a], positions[own == b])
        between = own[(windows[1, 0] <= positions) & (positions < windows[1, 1]) & (own >= 0)]
        if (a, b) not in nearest and 2 * np.isin(between, (a, b)).sum() < len(between):
            pairs[a, b] = Pair("", "", "not_neighbours")
        elif homes[a] != homes[b]:
            pairs[a, b] = _evidence(model, _cut_between(model, homes[a], homes[b]))
        else:
            test = repeat(partial(_guided_trial, labels, a, b), sample, level, rng)
            if test.p() <= level:
                pairs[a, b] = test.as_pair(sample, alpha, level)
                continue
            variances = noise.along(probe.direction)[rows]
            pair = joined_or_not(positions, (own == a, own == b), variances, noise.is_coarse, alpha)
            pairs[a, b] = replace(pair, p_gap=min(test.p() * alpha / level, 1))
    # Two ends of one bent mass have empty space between them, and yet other classes join them.
    groups = _groups(homes, pairs)
    return pairs | {
        (a, b): Pair("", "", "not_neighbours")
        for (a, b), pair in pairs.items()
        if pair.finding in APART and (a, b) not in nearest and groups[a] == groups[b]
    }


def _nearest(
    sample: Sample, labels: Ints, homes: dict[int, int], model: SubtypeModel
) -> set[tuple[int, int]]:
    """Return the shortest tree through the classes that crosses each of the verdict's cuts once."""
    judged = list(homes)
    centres = np.array([sample.points[labels == k].mean(axis=0) for k in judged]) * sample.sizes
    lengths = np.linalg.norm(centres[:, None] - centres, axis=2) + 1
    cuts = np.array([[_cut_between(model, a, b) for a in homes.values()] for b in homes.values()])
    tree = minimum_spanning_tree(lengths + lengths.max() * (len(model.cuts) - cuts)).toarray()
    return {(judged[i], judged[j]) for i, j in np.argwhere(tree + tree.T)}


def _cut_between(model: SubtypeModel, one: int, other: int) -> int:
    """Return the place of the cut that parted two subtypes, or one past the last."""
    groups, place = {model.groups[one - 1], model.groups[other - 1]}, len(model.cuts)
    while len(groups) > 1:
        place = max(groups) - 1
        groups = {min(groups), model.cuts[place].parent}
    return place


def _evidence(model: SubtypeModel, cut: int) -> Pair:
    if model.gaps:
        return model.gaps[cut]
    finding = model.finding  # of an older version, which kept the first cut's evidence alone
    kind = "gap" if finding.verdict == "separate" else "overlap"
    return Pair("", "", kind, finding.p_log_concave, finding.depth, finding.depth_bound, 1.0)


def _probe(points: Floats, labels: Ints, a: int, b: int) -> Projection:
    return link(GaussianMixture.of(points, np.array([labels == a, labels == b], float)), 0, 1)


def _guided_trial(
    labels: Ints, a: int, b: int, sample: Sample, rng: np.random.Generator
) -> SplitTest | None:
    """Test in the tube between the two classes of the learning subjects."""
    rows = sample.independent_rows(rng)
    learned = rows[: learning_count(len(rows), 3)]
    if min(np.count_nonzero(labels[learned] == k) for k in (a, b)) < _FEWEST_TO_LEARN:
        return None
    probe = _probe(sample.points[learned], labels[learned], a, b)
    # A way round the gap can lie outside the tube, among the two classes' own subjects.
    near = rows[np.isin(labels[rows], (a, b)) | np.isfinite(probe.positions(sample.points[rows]))]
    return run_split_test(sample, probe, rows, len(learned), around=near)


def _groups(homes: dict[int, int], pairs: _Pairs) -> dict[int, int]:
    """Classes share a group unless gaps cut them apart."""
    joined = [key for key, pair in pairs.items() if pair.finding in ("no_gap", "undecided")]
    return dict(zip(homes, connected_parts(list(homes), joined), strict=True))
