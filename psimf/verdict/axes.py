"""The leading components of the curve model, as curves in the values' own units."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from psimf.core.arrays import Floats, Ints
from psimf.curves.basis import bspline
from psimf.curves.grid import GRID, within_the_data
from psimf.curves.recording import Recording
from psimf.curves.trajectories import Trajectories
from psimf.verdict.continuum import PERCENTILES, Axis, Continuum
from psimf.verdict.fitting import Verdict
from psimf.verdict.scores import Scorer, scorer_of
from psimf.verdict.shapes import Name, names_for
from psimf.verdict.words import headline, what_was_needed

MOST_AXES, _PLAIN_ENDS = 3, ("low score", "high score")
_MOST_VALUES, _MOST_FOR_NAMES = 1_000_000, 3000
# A shape is judged where the visits are: at the very ends a spline is too free.
_VISIT_QUANTILES = np.linspace(0.04, 0.96, 47)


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
    curves: Trajectories, drawn: Floats, recording: Recording, patients: Ints, scores: Floats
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


def in_real_units(latent: Floats, recording: Recording, noise: float) -> Floats:
    """Return the median measurement, the mean count or the mean grade."""
    if recording.scale == "count":
        return np.exp(latent + noise / 2)
    if recording.scale == "ordinal":
        above = ndtr((latent[..., None] - np.array(recording.thresholds)) / np.sqrt(noise))
        return recording.levels[0] + above @ np.diff(recording.levels)
    return np.clip(recording.unlinked(latent), recording.floor, recording.ceiling)


def _unit(feature: str, recording: Recording) -> str:
    if recording.scale == "ordinal" and len(recording.levels) == 2:
        return f"Probability that {feature} is {recording.levels[1]:g}"
    return feature + {"ordinal": " (mean grade)", "count": " (mean count)"}.get(recording.scale, "")
