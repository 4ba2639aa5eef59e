"""Fitting the mixed model, and choosing each feature's scale and number of splines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError
from psimf.curves.covariates import Covariate
from psimf.curves.design import Layout, Observations
from psimf.curves.kernels import banded_product, cell_terms
from psimf.curves.mixed_model import MixedModel, Posterior
from psimf.curves.observation_model import ObservationModel, candidate_recordings
from psimf.curves.trajectories import Trajectories

_MOST_STEPS = 100
_TOLERANCE_PER_VALUE = 1e-4
# Of standardised values. They keep the model proper when the curves have no noise or few shapes.
_LEAST_NOISE, _LEAST_DISCRETE_NOISE, _LEAST_VARIANCE = 1e-6, 1e-3, 1e-7
# Where nearly all subjects never change grade, the latent variance would grow without end.
_MOST_VARIANCE = 1e3
_SPLINE_COUNTS = (2, 4, 6, 8, 12, 20)
# The joint fit's cost grows with the cube of this, and few of its components are kept.
_SPLINES_IN_ALL = 96
_SUBJECTS_TO_CHOOSE, _SUBJECTS_TO_FIT, _SUBJECTS_PER_LEVEL = 500, 2500, 100


def plain_start(curves: Trajectories, sizes: Sequence[int], is_log: bool) -> MixedModel:
    """Return a start for exact values, with all features raw or all log."""
    feature, recording = curves.feature_of_value, ObservationModel("log" if is_log else "raw")
    recordings = [recording.standardised_on(curves.values[feature == j]) for j in range(len(sizes))]
    return first_guess(Layout(np.array(sizes, np.int64), tuple(recordings)))


def first_guess(layout: Layout, covariates: Sequence[Covariate] = ()) -> MixedModel:
    owner, columns = layout.feature_of_spline, sum(own.width for own in covariates)
    mean, covariance = np.zeros(len(owner)), 0.4 * (np.eye(len(owner)) + (owner[:, None] == owner))
    effects = np.zeros((columns, len(owner))) if columns else None
    noise = np.full(len(layout.sizes), 0.2)
    return MixedModel(layout, mean, covariance, noise, -np.inf, tuple(covariates), effects)


def side_by_side(parts: Sequence[MixedModel]) -> MixedModel:
    """Join populations of single features into one, in which the features are independent."""
    sizes = np.concatenate([part.layout.sizes for part in parts])
    effects = [part.effects for part in parts if part.effects is not None]
    return replace(
        parts[0],
        layout=Layout(sizes, tuple(part.layout.recordings[0] for part in parts)),
        mean=np.concatenate([part.mean for part in parts]),
        covariance=block_diag(*(part.covariance for part in parts)),
        noise_variance=np.concatenate([part.noise_variance for part in parts]),
        effects=np.hstack(effects) if effects else None,
    )


def fit_mixed_model(curves: Trajectories, start: MixedModel) -> MixedModel:
    """Maximise the likelihood from `start`.

    The likelihood is that of the recorded values, so it compares scales. The steps are MacKay's
    fixed-point form of EM, which needs far fewer of them when a variance tends to 0.
    """
    chunks, feature = list(start.observe(curves)), curves.feature_of_value
    is_exact = np.concatenate([seen.is_exact for seen in chunks])
    slopes = sum(
        recording.log_slope(curves.values[is_exact & (feature == j)])
        for j, recording in enumerate(start.layout.recordings)
    )
    regress = np.linalg.pinv(np.vstack([seen.covariates for seen in chunks]), rtol=1e-9)
    current = best = replace(start, log_likelihood=-np.inf)
    for _ in range(_MOST_STEPS):
        likelihood, following = _step(current, chunks, regress)
        gain = likelihood + slopes - best.log_likelihood
        if gain > 0:
            best = replace(current, log_likelihood=float(likelihood + slopes))
        if not gain > _TOLERANCE_PER_VALUE * len(feature):
            return replace(best, is_converged=bool(np.isfinite(gain)))
        current = following
    return replace(best, is_converged=False)


def _step(
    population: MixedModel, chunks: list[Observations], regress: Floats
) -> tuple[float, MixedModel]:
    """Return the log likelihood, and a likelier population."""
    likelihood, all_means, sites = 0.0, [], []
    uncertainty = np.zeros_like(population.covariance)
    noise_sums = np.zeros((2, len(population.noise_variance)))
    for seen in chunks:
        posterior = population.posterior(seen)
        likelihood += posterior.log_likelihood
        uncertainty += posterior.covariances.sum(axis=0)
        noise_sums += _noise_sums(population, seen, posterior)
        all_means.append(posterior.means)
        sites.append(posterior.sites)
    means, effects = np.vstack(all_means), population.effects
    if effects is not None:
        change = regress @ (means - means.mean(axis=0))
        effects, means = (
            effects + change,
            means - np.vstack([c.covariates for c in chunks]) @ change,
        )
    shift, covariance = _moments(population.covariance, means, uncertainty / len(means))
    errors, df = noise_sums
    is_discrete = [recording.is_discrete for recording in population.layout.recordings]
    least = np.where(is_discrete, _LEAST_DISCRETE_NOISE, _LEAST_NOISE)
    return likelihood, replace(
        population,
        layout=_with_better_thresholds(population.layout, chunks, np.hstack(sites)),
        mean=population.mean + shift,
        covariance=covariance,
        noise_variance=np.maximum(errors / np.maximum(df, 1e-9), least),
        effects=effects,
    )


def _noise_sums(population: MixedModel, seen: Observations, posterior: Posterior) -> Floats:
    """Return by feature the squared residuals, and their degrees of freedom."""
    owner, noise, means = (
        population.layout.feature_of_spline,
        population.noise_variance,
        posterior.means,
    )
    fitted = banded_product(seen.bands, means) - 2 * posterior.residuals
    errors = posterior.errors + np.bincount(owner, np.einsum("ij,ij->j", means, fitted))
    df = seen.counts.astype(float)
    for step in range(min(seen.bands.shape[1:])):
        band = np.diagonal(posterior.covariances, step, 1, 2)
        traces = np.einsum("ij,ij->j", band, seen.bands[:, : len(owner) - step, step])
        df -= (2 if step else 1) * np.bincount(owner[step:], traces, len(noise)) / noise
    feature, (slopes, curvatures) = seen.inexact_feature, posterior.sites[4:]
    errors += noise**2 * np.bincount(feature, slopes**2, len(noise))
    df += noise * np.bincount(feature, curvatures, len(noise))
    return np.array([errors, np.where(seen.counts > 0, np.maximum(df, 1), df)])


def _moments(covariance: Floats, means: Floats, uncertainty: Floats) -> tuple[Floats, Floats]:
    """Return the shift of the mean, and the next covariance."""
    variances, axes = np.linalg.eigh(covariance)
    root, whitener = axes * np.sqrt(variances), axes / np.sqrt(variances)
    means = means @ whitener
    unknown, axes = np.linalg.eigh(whitener.T @ uncertainty @ whitener)
    damping = 1e-3  # leaves alone the directions that no visit informs
    known = np.maximum(1 - unknown, 0) + damping
    shift = axes @ (axes.T @ means.mean(axis=0) / known)
    centred = means - means.mean(axis=0)
    scatter = centred.T @ centred / len(means) + damping * np.eye(len(known))
    stretch = root @ (axes / np.sqrt(known)) @ axes.T
    variances, axes = np.linalg.eigh(stretch @ scatter @ stretch.T)
    return root @ shift, (axes * np.clip(variances, _LEAST_VARIANCE, _MOST_VARIANCE)) @ axes.T


def _with_better_thresholds(layout: Layout, chunks: list[Observations], sites: Floats) -> Layout:
    """Take a scoring step on each grade's probability, given the subject's other values."""
    recordings = list(layout.recordings)
    for j, recording in enumerate(recordings):
        if len(recording.thresholds) > 1:
            own = np.concatenate([seen.inexact_feature for seen in chunks]) == j
            values = np.concatenate([seen.values[seen.feature == j] for seen in chunks])
            thresholds = _better_thresholds(recording, values, sites[2, own], sites[3, own])
            recordings[j] = replace(recording, thresholds=tuple(thresholds.tolist()))
    return Layout(layout.sizes, tuple(recordings))


def _better_thresholds(
    recording: ObservationModel, values: Floats, means: Floats, variances: Floats
) -> Floats:
    cells, grades = np.array(recording.cells(values)), recording.grades(values)
    log_masses = cell_terms(cells, means, variances)[0]
    heights = -((cells - means) ** 2) / (2 * variances) - np.log(2 * np.pi * variances) / 2
    low, high = np.exp(heights - log_masses)
    sums = [np.bincount(grades, x, len(recording.levels)) for x in (low, high)]
    squares = [np.bincount(grades, x, len(recording.levels)) for x in (low**2, high**2, low * high)]
    neighbours = np.diag(squares[2][1:-1], 1)
    information = np.diag(squares[0][1:] + squares[1][:-1] + 1) - neighbours - neighbours.T
    step, old = np.linalg.solve(information, sums[1][:-1] - sums[0][1:]), recording.thresholds
    # No grade may lose more than half its width.
    return old + step / max(1, 2 * np.max(-np.diff(step) / np.diff(old)))


def choose_mixed_model(
    curves: Trajectories,
    scale: str | Mapping[str, str],
    n_splines: int | str,
    covariates: Sequence[Covariate] = (),
) -> tuple[MixedModel, Trajectories]:
    """Return the population, and the subjects that it was fitted on.

    Large cohorts are fitted on their first subjects, so the order must be arbitrary.
    """
    scales = scales_by_feature(scale, curves.features)
    alone = [_choose(curves, j, own, n_splines, covariates) for j, own in enumerate(scales)]
    rows = [first_measured(curves, j, _SUBJECTS_TO_FIT) for j in range(len(alone))]
    for codes in (own.codes(curves) for own in covariates if own.levels):
        rows += [np.flatnonzero(codes == code)[:_SUBJECTS_PER_LEVEL] for code in np.unique(codes)]
    fitted = curves.take(np.unique(np.concatenate(rows)))
    start = side_by_side(alone)
    # A direction that the smaller sample left empty could otherwise never grow back.
    start = replace(start, covariance=start.covariance + 1e-3 * np.eye(len(start.mean)))
    return fit_mixed_model(fitted, start), fitted


def scales_by_feature(scale: str | Mapping[str, str], features: Sequence[str]) -> list[str]:
    if isinstance(scale, str):
        return [scale] * len(features)
    if unknown := [str(name) for name in scale if name not in features]:
        raise InputError(
            f"scale names {', '.join(unknown)}, but the features are {', '.join(features)}."
        )
    return [scale.get(name, "auto") for name in features]


def first_measured(curves: Trajectories, feature: int, most: int = _SUBJECTS_TO_CHOOSE) -> Ints:
    return np.flatnonzero(curves.visits[:, feature])[:most]


def _choose(
    cohort: Trajectories,
    feature: int,
    scale: str,
    n_splines: int | str,
    covariates: Sequence[Covariate],
) -> MixedModel:
    """Take the likeliest scale; then more splines, or fewer, while Akaike's criterion improves."""
    recordings = candidate_recordings(cohort.take(np.arange(len(cohort)), [feature]), scale)
    curves = cohort.take(first_measured(cohort, feature), [feature])
    distinct = len(np.unique(curves.times))
    most = min(distinct, max(_SPLINES_IN_ALL // len(cohort.features), 4))
    counts = sorted({min(count, most) for count in _SPLINE_COUNTS})
    counts = counts if isinstance(n_splines, str) else [n_splines]

    def fit(size: int, recording: ObservationModel) -> MixedModel:
        return fit_mixed_model(
            curves, first_guess(Layout(np.array([size]), (recording,)), covariates)
        )

    place = min(2 - any(own.is_discrete for own in recordings), len(counts) - 1)
    best = min((fit(counts[place], own) for own in recordings), key=_aic)
    recording = next(own for own in recordings if own.scale == best.layout.recordings[0].scale)
    for step in (1, -1):
        start = place
        while 0 <= place + step < len(counts):
            if not _aic(other := fit(counts[place + step], recording)) < _aic(best):
                break
            best, place = other, place + step
        if place != start:
            break
    return best


def _aic(population: MixedModel) -> float:
    size, (recording,) = len(population.mean), population.layout.recordings
    effects = 0 if population.effects is None else population.effects.size
    links = max(len(recording.thresholds) - 2, 0) + len(recording.limits)
    return size * (size + 3) + 2 * (effects + links - population.log_likelihood)
