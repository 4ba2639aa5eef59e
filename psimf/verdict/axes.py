"""The leading components of the curve model, as curves in the values' own units."""

import numpy as np
from scipy.special import ndtr

from psimf.core.arrays import Floats
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.basis import bspline
from psimf.curves.grid import GRID, nearby_subjects
from psimf.curves.recording import Recording
from psimf.curves.trajectories import Trajectories
from psimf.verdict.continuum import PERCENTILES, Axis, Continuum
from psimf.verdict.fitting import Verdict
from psimf.verdict.scores import Scorer, scorer_of
from psimf.verdict.shapes import Effect, name_axis

MOST_AXES = 3
_MOST_VALUES = 1_000_000  # enough to weight the times
# A shape is judged where the visits are: at the very ends a spline is too free.
_VISIT_QUANTILES = np.linspace(0.04, 0.96, 47)


def describe_axes(verdict: Verdict) -> Continuum:
    """Describe the first columns of the verdict's scores. The result may be shared."""
    model, curves, scorer = verdict.model, verdict.curves, verdict.model.scorer
    features, axes, units = list(model.features), [], list(model.features)
    if scorer is not None:
        units = list(map(_unit, features, scorer.population.layout.recordings))
        by_feature = [curves.take(np.arange(len(curves)), [j]) for j in range(len(features))]
        axes = [
            _axis(k, share, _percentiles(verdict.scores[:, k]), scorer, by_feature)
            for k, share in enumerate(_shares(scorer, curves)[:MOST_AXES].tolist())
        ]
    answer, adjusted = model.finding.verdict, list(model.settings.adjust)
    return Continuum(
        answer, features, units, model.time_label, axes, adjusted, model.finding.is_coarse
    )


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


def _axis(
    column: int, share: float, scores: Floats, scorer: Scorer, by_feature: list[Trajectories]
) -> Axis:
    population, layout = scorer.population, scorer.population.layout
    direction = population.covariance @ scorer.loadings[:, column]
    coefficients = population.mean + np.outer(scores, direction)
    rows, effects = [], {}
    for j, own in enumerate(by_feature):
        (feature,), mine = own.features, layout.feature_of_spline == j
        noise, size = population.noise_variance[j], layout.sizes[j]
        times = GRID[nearby_subjects(own, np.ones(len(own), bool)) >= SMALLEST_GROUP]
        latent = bspline(GRID, size)[np.isin(GRID, times)] @ coefficients[:, mine].T
        values = in_real_units(latent, layout.recordings[j], noise)
        values = np.maximum(values, 0) if own.values.min() >= 0 else values
        first, last = own.time_range
        points = np.column_stack([first + times * (last - first), values])
        rows += [(feature, t, low, middle, high) for t, low, middle, high in points.tolist()]

        basis = bspline(np.quantile(own.times, _VISIT_QUANTILES), size)
        spread = np.trace(basis @ population.covariance[np.ix_(mine, mine)] @ basis.T) / len(basis)
        low, _, high = coefficients[:, mine] @ basis.T
        effects[feature] = Effect(low, high, float(spread + noise))
    return Axis(column + 1, share, *name_axis(effects), rows)


def in_real_units(latent: Floats, recording: Recording, noise: float) -> Floats:
    """Return the median measurement, or the mean count, mean grade or probability of a yes."""
    if recording.scale == "count":
        return np.exp(latent + noise / 2)
    if recording.scale == "ordinal":
        above = ndtr((latent[..., None] - np.array(recording.thresholds)) / np.sqrt(noise))
        if len(recording.levels) == 2:
            return above[..., 0]
        return recording.levels[0] + above @ np.diff(recording.levels)
    return np.clip(recording.unlinked(latent), recording.floor, recording.ceiling)


def _unit(feature: str, recording: Recording) -> str:
    if recording.scale == "ordinal" and len(recording.levels) == 2:
        return f"Probability that {feature} is {recording.levels[1]:g}"
    return feature + {"ordinal": " (mean grade)", "count": " (mean count)"}.get(recording.scale, "")
