"""The main ways in which subjects differ, each named after a plain summary that it follows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata

from psimf.core.arrays import Floats, Ints
from psimf.core.formatting import listed
from psimf.curves.design import bspline
from psimf.curves.observation_model import ObservationModel
from psimf.curves.shown import GRID, within_the_data
from psimf.curves.trajectories import Trajectories
from psimf.verdict.finding import (
    LEAST_CORRELATION,
    PERCENTILES,
    Axis,
    Continuum,
    headline,
    what_was_needed,
)
from psimf.verdict.fitting import Verdict
from psimf.verdict.scores import Scorer, scorer_of

# Each summary's name, and its low and high end. The plainest come first.
_WORDS = {
    "level": ("the level of {}", "low", "high"),
    "change": ("the change in {} from first to last", "more downward", "more upward"),
    "peak_time": ("how early {} peak", "early peak", "late peak"),
    "trough_time": ("how early {} reach their lowest", "early low", "late low"),
    "first": ("where {} start", "low start", "high start"),
    "last": ("where {} end", "low end", "high end"),
    "peak": ("how high {} peak", "low peak", "high peak"),
    "bend": ("how {} midway compare with both ends", "lower midway", "higher midway"),
}
# A change is named more plainly by whether the values fall, stay or rise at the axis's two ends.
_CHANGES: dict[tuple[int, ...], tuple[str, str, str]] = {
    (-1, -1): ("how fast {} fall", "fast fall", "slow fall"),
    (-1, 0): ("how fast {} fall", "fast fall", "little change"),
    (-1, 1): ("whether {} rise or fall", "falling", "rising"),
    (0, 1): ("how fast {} rise", "little change", "fast rise"),
    (1, 1): ("how fast {} rise", "slow rise", "fast rise"),
}
# A summary must beat a plainer one by the first. Under the second share of the other end's move is
# little change. A feature is named if it has the third share of the leading one's correlation.
_TIE, _SLIGHT, _NAMED = 0.02, 0.25, 0.6
MOST_AXES, _PLAIN_ENDS = 3, ("low score", "high score")
_MOST_VALUES, _MOST_FOR_NAMES = 1_000_000, 3000
# A shape is judged where the visits are: at the very ends a spline is too free.
_VISIT_QUANTILES = np.linspace(0.04, 0.96, 47)


class Name(NamedTuple):
    shape: str
    name: str
    ends: tuple[str, str]
    correlation: float | None = None


def names_for(
    scores: Floats, fitted: Mapping[str, Floats], drawn: Mapping[str, Floats]
) -> list[Name]:
    """List the names that fit, from the best.

    `fitted` has each feature's curves by subject, and `drawn` those at the axis's two ends.
    """
    ranks, found = _standard_ranks(scores), []
    summaries = {feature: dict(_summaries(curves)) for feature, curves in fitted.items()}
    for shape, words in _WORDS.items():
        own = {f: _standard_ranks(each[shape]) for f, each in summaries.items() if shape in each}
        rho = {feature: float(np.mean(values * ranks)) for feature, values in own.items()}
        if not (first := max(rho, key=lambda feature: abs(rho[feature]), default=None)):
            continue
        order = -1 if rho[first] < 0 else 1
        alike = [f for f in rho if order * rho[f] >= _NAMED * abs(rho[first])]
        opposed = [f for f in rho if order * rho[f] < -_NAMED * abs(rho[first])]
        summary = np.sum([np.sign(rho[f]) * own[f] for f in alike + opposed], axis=0)
        if (correlation := float(np.mean(_standard_ranks(summary) * ranks))) < LEAST_CORRELATION:
            continue
        if shape == "change" and len(alike + opposed) == 1:
            moves = _moves(order * scores, summaries[first][shape], drawn[first][::order])
            words = _CHANGES.get(moves, words)
        name, (low, high) = words[0].format("their values"), words[1:][::order]
        if len(fitted) > 1:
            which = listed(alike) + f" against {listed(opposed)}" * bool(opposed)
            name = words[0].format(which if shape == "level" else f"their values of {which}")
            low += f" in {first}"
        name = name.replace("the level of their values", "level")
        found.append(Name(shape, name, (low, high), round(correlation, 2)))
    return sorted(found, key=lambda own: _TIE * found.index(own) - (own.correlation or 0))


def _summaries(curves: Floats) -> Iterator[tuple[str, Floats]]:
    first, last = curves[:, 0], curves[:, -1]
    yield from {"level": curves.mean(axis=1), "change": last - first}.items()
    yield from {"first": first, "last": last, "peak": curves.max(axis=1)}.items()
    yield "bend", curves[:, curves.shape[1] // 2] - (first + last) / 2
    for shape, places in (("peak_time", curves.argmax(1)), ("trough_time", curves.argmin(1))):
        if np.mean((places > 0) & (places < curves.shape[1] - 1)) > 2 / 3:  # an end is no peak
            yield shape, places.astype(float)


def _moves(scores: Floats, changes: Floats, drawn: Floats) -> tuple[int, ...]:
    """Give each end's direction, if its drawn curve and its outer fifth of the subjects agree."""
    low, high = np.quantile(scores, [0.2, 0.8])
    usual = [np.median(changes[scores <= low]), np.median(changes[scores >= high])]
    moves = np.array([usual, drawn[:, -1] - drawn[:, 0]])
    signs = np.sign(moves) * (np.abs(moves) > _SLIGHT * np.abs(moves).max(axis=1, keepdims=True))
    return tuple(map(int, signs[0])) if (signs[0] == signs[1]).all() else ()


def _standard_ranks(values: Floats) -> Floats:
    ranks = rankdata(np.round(values, 9))
    return (ranks - ranks.mean()) / (ranks.std() or 1)


def describe_axes(verdict: Verdict) -> Continuum:
    """Describe the first columns of the verdict's scores. The result may be shared."""
    model, finding, scorer = verdict.model, verdict.model.finding, verdict.model.scorer
    features, axes, units = list(model.features), [], list(model.features)
    if scorer is not None:
        units = list(map(_unit, features, scorer.population.layout.recordings))
        axes = list(_axes(verdict, scorer))
    lead, adjusted = f"{headline(finding)}.{what_was_needed(finding)}", list(model.settings.adjust)
    return Continuum(
        finding.verdict, features, units, model.time_label, axes, adjusted, finding.is_coarse, lead
    )


def _axes(verdict: Verdict, scorer: Scorer) -> Iterator[Axis]:
    curves, population, layout = verdict.curves, scorer.population, scorer.population.layout
    alone = [curves.take(np.arange(len(curves)), [j]) for j in range(len(curves.features))]
    times = [np.quantile(own.times, _VISIT_QUANTILES) for own in alone]
    some = np.argsort(verdict.scores[:, 0])[:: 1 + len(curves) // _MOST_FOR_NAMES]
    means = [population.posterior(seen).means for seen in population.observe(curves.take(some))]

    def latent(deviations: Floats, at: Sequence[Floats]) -> dict[str, Floats]:
        parts = np.split(population.mean + deviations, layout.sizes.cumsum()[:-1], axis=1)
        lines = [own @ bspline(t, own.shape[1]).T for own, t in zip(parts, at, strict=True)]
        return dict(zip(curves.features, lines, strict=True))

    patients = np.unique(verdict.patient_names, return_inverse=True)[1]
    fitted, taken = latent(np.vstack(means), times), set[str]()
    for k, share in enumerate(_shares(scorer, curves)[:MOST_AXES].tolist()):
        scores = verdict.scores[:, k]
        typical = np.outer(_percentiles(scores), population.covariance @ scorer.loadings[:, k])
        drawn = latent(typical, [GRID] * len(alone))
        names = names_for(scores[some], fitted, {name: own[::2] for name, own in drawn.items()})
        names.append(Name("other", f"a pattern with no plain name (axis {k + 1})", _PLAIN_ENDS))
        name = next(own for own in names if own.name not in taken)
        taken.add(name.name)
        recorded = map(in_real_units, drawn.values(), layout.recordings, population.noise_variance)
        by_feature = zip(alone, recorded, layout.recordings, strict=True)
        rows = [row for own in by_feature for row in _rows(*own, patients, scores)]
        yield Axis(k + 1, share, name.shape, name.name, name.ends, rows, name.correlation)


def _rows(
    curves: Trajectories, drawn: Floats, recording: ObservationModel, patients: Ints, scores: Floats
) -> list[Any]:
    """Show each percentile's curve where the fifth of the subjects around it bear it out."""
    (first, last), lines = curves.time_range, []
    for percentile, line in zip(PERCENTILES, drawn[..., None], strict=True):
        low, high = np.percentile(scores, [percentile - 10, percentile + 10])
        lines.append(within_the_data(curves, patients, (low <= scores) & (scores <= high), line))
    values = np.hstack(lines)
    if len(recording.levels) == 2:
        values = (values - recording.levels[0]) / np.ptp(recording.levels)
    return [
        (curves.features[0], first + time * (last - first), *(x if x == x else None for x in own))
        for time, own in zip(GRID.tolist(), values.tolist(), strict=True)
        if not np.isnan(own).all()
    ]


def _shares(scorer: Scorer, curves: Trajectories) -> Floats:
    """Return shares of the variance of all components, the ones that were not kept included."""
    population, kept = scorer.population, scorer.sizes**2
    some = curves.take(np.arange(0, len(curves), 1 + len(curves.values) // _MOST_VALUES))
    total = np.sum(scorer_of(population, some, len(population.mean)).sizes ** 2)
    return kept / max(total, kept.sum())


def _percentiles(scores: Floats) -> Floats:
    """Posterior means shrink, so they are spread to the model's SD of 1. They keep their skew.

    Rounding keeps a percentile from being one subject's score.
    """
    return np.round(np.percentile(scores, PERCENTILES) / (scores.std() or 1) * 20) / 20


def in_real_units(latent: Floats, recording: ObservationModel, noise: float) -> Floats:
    """Return the median measurement, the mean count or the mean grade."""
    if recording.scale == "count":
        return np.exp(latent + noise / 2)
    if recording.scale == "ordinal":
        above = ndtr((latent[..., None] - np.array(recording.thresholds)) / np.sqrt(noise))
        return recording.levels[0] + above @ np.diff(recording.levels)
    return np.clip(recording.unlinked(latent), recording.floor, recording.ceiling)


def _unit(feature: str, recording: ObservationModel) -> str:
    if recording.scale == "ordinal" and len(recording.levels) == 2:
        return f"Probability that {feature} is {recording.levels[1]:g}"
    return feature + {"ordinal": " (mean grade)", "count": " (mean count)"}.get(recording.scale, "")
