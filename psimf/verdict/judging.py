"""Judging given classes by the verdict's own gap test.

The labels only say where to look. Held-out subjects are counted without theirs.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from psimf.core.arrays import Floats, Ints, Mask
from psimf.core.binning import histogram
from psimf.core.errors import InputError
from psimf.curves.order import canonical_order
from psimf.verdict.bends import margin_for_bend
from psimf.verdict.exact import Counts, depth_ceiling
from psimf.verdict.fitting import Verdict
from psimf.verdict.gaps import GapTest, repeat
from psimf.verdict.judgement import SHALLOW, Judgement, Pair, connected_parts
from psimf.verdict.links import link
from psimf.verdict.pieces import MOST_PIECES, SUBJECTS_PER_PIECE, Pieces, cover
from psimf.verdict.probes import Probe
from psimf.verdict.sample import Sample, sample_of
from psimf.verdict.trials import Trial, chain_trial, learning_count, run_trial

MOST_CLASSES, FEWEST_IN_A_CLASS = 12, 10
_FEWEST_TO_LEARN, _MOST_FOR_MARGIN = 3, 3000


def judge_classes(verdict: Verdict, classes: Sequence[Any]) -> Judgement:
    """Say of each two classes whether a gap parts them.

    `classes` has a name, or None, for each of the verdict's subjects.
    """
    names, labels = _coded(classes)
    model, n_unlabelled = verdict.model, int(np.count_nonzero(labels < 0))
    sizes = np.bincount(labels[labels >= 0]).tolist()
    curves, patients, places = canonical_order(verdict.curves, verdict.patients)
    labels, alpha = labels[np.argsort(places)], model.settings.alpha
    counts = [len(np.unique(patients[labels == k])) for k in range(len(names))]
    judged = [k for k, count in enumerate(counts) if count >= FEWEST_IN_A_CLASS and model.scorer]
    pairs = {
        (a, b): Pair(names[a], names[b], "undecided") for a, b in combinations(range(len(names)), 2)
    }
    if model.scorer and len(judged) > 1:
        rng = np.random.default_rng(model.settings.random_state)
        sample = sample_of(curves, patients, model.scorer, rng)[0]
        pairs |= _compared(sample, np.where(np.isin(labels, judged), labels, -1), pairs, alpha, rng)
    groups = _groups([names[k] for k in judged], list(pairs.values()))
    found = list(pairs.values())
    cautions = _cautions([name for name in names if name not in groups], n_unlabelled, verdict)
    return Judgement(
        names, sizes, [groups.get(name) for name in names], found, n_unlabelled, alpha, cautions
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


def _compared(
    sample: Sample,
    labels: Ints,
    pairs: dict[tuple[int, int], Pair],
    alpha: float,
    rng: np.random.Generator,
) -> dict[tuple[int, int], Pair]:
    """One mass has a spanning tree of K - 1 joined pairs, so each is tested at alpha / (K - 1)."""
    judged, rows = np.unique(labels[labels >= 0]).tolist(), sample.independent_rows(rng)
    centres = np.array([sample.points[labels == k].mean(axis=0) for k in judged]) * sample.sizes
    tree = minimum_spanning_tree(np.linalg.norm(centres[:, None] - centres, axis=2) + 1).toarray()
    nearest = {(judged[i], judged[j]) for i, j in np.argwhere(tree + tree.T)}
    compared, factor = {}, len(judged) - 1
    for a, b in combinations(judged, 2):
        positions = _probe(sample.points, labels, a, b).positions(sample.points[rows])
        windows = _class_windows(positions, labels[rows], a, b)
        between = labels[rows][_members(windows, positions)[1] & (labels[rows] >= 0)]
        if (a, b) not in nearest and 2 * np.isin(between, (a, b)).sum() < len(between):
            compared[a, b] = replace(pairs[a, b], finding="not_neighbours")
            continue
        level = alpha / factor
        test = repeat(partial(_straight, labels, a, b), sample, level, rng)
        if test.p_log_concave > level:
            chained = repeat(partial(_chained, labels, a, b), sample, level, rng)
            test = chained if chained.p_log_concave <= level else test
        compared[a, b] = _decided(pairs[a, b], sample, test, factor, alpha, positions, windows)
    # Two ends of one bent mass have empty space between them, and yet other classes join them.
    names = list(dict.fromkeys(name for p in compared.values() for name in (p.class_1, p.class_2)))
    groups = _groups(names, list(compared.values()))
    for key, pair in compared.items():
        if (
            pair.finding == "gap"
            and key not in nearest
            and groups[pair.class_1] == groups[pair.class_2]
        ):
            compared[key] = Pair(pair.class_1, pair.class_2, "not_neighbours")
    return compared


def _decided(
    pair: Pair,
    sample: Sample,
    test: GapTest,
    factor: int,
    alpha: float,
    positions: Floats,
    windows: Floats,
) -> Pair:
    """A gap rests on held-out subjects. Its absence rests on all, in windows set by the classes."""
    counts = Counts(*_members(windows, positions).sum(axis=1).tolist())
    p, depth, lower, upper = (
        min(test.p_log_concave * factor, 1),
        counts.depth,
        0.0,
        depth_ceiling(counts, alpha),
    )
    finding = "gap" if p <= alpha else "no_gap" if upper < SHALLOW else "undecided"
    if finding == "gap":
        trial, (depth, lower) = test.deciding, test.depth(alpha)
        positions = trial.probe.positions(sample.points[trial.held_out])
        windows, upper = trial.probe.unimodal.edges, max(depth_ceiling(trial.counts, alpha), depth)
    bins = histogram(positions[np.isfinite(positions)])
    return Pair(pair.class_1, pair.class_2, finding, p, depth, lower, upper, bins, windows.tolist())


def _members(windows: Floats, positions: Floats) -> Mask:
    return (windows[:, :1] <= positions) & (positions < windows[:, 1:])


def _probe(points: Floats, labels: Ints, a: int, b: int) -> Probe:
    return link(Pieces.of(points, np.array([labels == a, labels == b], float)), 0, 1)


def _class_windows(positions: Floats, labels: Ints, a: int, b: int) -> Floats:
    """Return equal windows on the two classes' middles, and on the border between them."""
    lower, upper = (positions[(labels == k) & np.isfinite(positions)] for k in (a, b))
    if not len(lower) or not len(upper):
        return np.zeros((3, 2))
    low, high = np.median(lower), np.median(upper)
    grid = np.linspace(low, high, 41)[8:-8]
    errors = np.searchsorted(np.sort(upper), grid) - np.searchsorted(np.sort(lower), grid)
    border = np.median(grid[errors == errors.min()])
    width = 0.8 * min(abs(border - low), abs(high - border))
    return np.array([low, border, high])[:, None] + np.array([-0.5, 0.5]) * width


def _straight(
    labels: Ints, a: int, b: int, sample: Sample, rng: np.random.Generator
) -> Trial | None:
    """Take each class as one piece."""
    rows = sample.independent_rows(rng)
    learned = rows[: learning_count(len(rows), 3)]
    if min(np.count_nonzero(labels[learned] == k) for k in (a, b)) < _FEWEST_TO_LEARN:
        return None
    probe = _probe(sample.points[learned], labels[learned], a, b)
    # A way round the gap can lie outside the tube, among the two classes' own subjects.
    near = rows[np.isin(labels[rows], (a, b)) | np.isfinite(probe.positions(sample.points[rows]))]
    margin = margin_for_bend(sample.take(near[:_MOST_FOR_MARGIN]), probe)
    return run_trial(sample, probe, rows, len(learned), margin)


def _chained(
    labels: Ints, a: int, b: int, sample: Sample, rng: np.random.Generator
) -> Trial | None:
    """Take each class as a chain of pieces, in case it is bent."""
    rows = sample.independent_rows(rng)
    learned = rows[: learning_count(len(rows), 2)]
    members = [sample.points[learned[labels[learned] == k]] for k in (a, b)]
    counts = [min(len(points) // SUBJECTS_PER_PIECE, MOST_PIECES // 2) for points in members]
    if min(counts) < 3:
        return None
    parts = [cover(points, sample.sizes, k, rng) for points, k in zip(members, counts, strict=True)]
    pieces = Pieces(
        *map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))
    )
    own = rows[np.isin(labels[rows], (a, b))]
    return chain_trial(
        sample, pieces, np.arange(len(pieces)) >= len(parts[0]), rows, len(learned), own
    )


def _groups(judged: list[str], pairs: list[Pair]) -> dict[str, int]:
    """Classes share a group unless gaps cut them apart."""
    joined = [
        (pair.class_1, pair.class_2)
        for pair in pairs
        if pair.finding in ("no_gap", "undecided") and {pair.class_1, pair.class_2} <= set(judged)
    ]
    return dict(zip(judged, connected_parts(judged, joined), strict=True))


def _cautions(small: list[str], n_unlabelled: int, verdict: Verdict) -> list[str]:
    cautions = []
    if small and verdict.model.scorer:
        cautions.append(
            f"Classes of under {FEWEST_IN_A_CLASS} patients were not judged: {', '.join(small)}. "
            "Their subjects still count towards the density."
        )
    if n_unlabelled:
        cautions.append("Subjects with no class count towards the density, but guide no test.")
    if verdict.model.finding.is_coarse:
        cautions.append(
            "The values are too coarse to show a gap, so classes may only seem to join."
        )
    return cautions
