"""The mixture's likelihood, from a few sums for each subject, and the search for its maximum.

Axes are named k for classes, f for features, p and q for polynomials, c for covariates, r and s
for random effects, and n for subjects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from psimf.core.arrays import Floats, Ints
from psimf.curves.design import legendre
from psimf.curves.observation_model import ObservationModel
from psimf.curves.trajectories import Trajectories

# So few that a chunk's work stays in the cache, and time grows in step with the cohort.
SUBJECTS_PER_CHUNK = 5000
# Of standardised values. It keeps the likelihood finite when the curves have no noise.
LEAST_NOISE = 1e-7
_ROUNDS, _STEPS_PER_ROUND = 20, 100
# Gradients are in the units of `standard_errors`. One more step of EM would gain their square / 2.
ROUGH, FINE, _CONVERGED = 3e-3, 1e-5, 2e-2
_LEAST_INFORMATION = 1e-3
_EM_STEPS, _RIDGE = 5, 0.3
# Starts whose log likelihoods are this close reached the same fit.
_SAME_FIT = 0.01


@dataclass(frozen=True, eq=False)
class Sums:
    """By feature, and last by subject: B'B, B'y, y'y and the number of values.

    B holds the Legendre polynomials at the visits, and y the standardised values.
    `covariates` is (columns, subjects).
    """

    grams: Floats
    projections: Floats
    squares: Floats
    counts: Floats
    covariates: Floats

    def __len__(self) -> int:
        return self.counts.shape[1]


def sum_in_chunks(
    curves: Trajectories, recordings: Sequence[ObservationModel], degree: int, covariates: Floats
) -> list[Sums]:
    """Return the subjects' sums, in their order. `covariates` has a row for each subject."""
    chunks = np.split(np.arange(len(curves)), range(0, len(curves), SUBJECTS_PER_CHUNK)[1:])
    return [_sum(curves.take(rows), recordings, degree, covariates[rows]) for rows in chunks]


def _sum(
    curves: Trajectories, recordings: Sequence[ObservationModel], degree: int, covariates: Floats
) -> Sums:
    feature, values = curves.feature_of_value, np.empty(len(curves.values))
    for j, recording in enumerate(recordings):
        values[feature == j] = recording.latent(curves.values[feature == j])
    curve, shape = feature * len(curves) + curves.subject_of_value, curves.visits.T.shape

    def by_curve(terms: Floats) -> Floats:
        return np.bincount(curve, terms, curves.visits.size).reshape(shape).astype(float)

    basis = legendre(curves.times, degree + 1).T
    return Sums(
        np.stack([np.stack([by_curve(a * b) for b in basis], axis=1) for a in basis], axis=1),
        np.stack([by_curve(a * values) for a in basis], axis=1),
        by_curve(values**2),
        by_curve(np.ones(len(values))),
        np.ascontiguousarray(covariates.T),
    )


@dataclass(frozen=True, eq=False)
class Mixture:
    """The parameters for standardised values, free of constraints.

    `logits` (k) give the shares, and `log_noise` (f, or k, f) the variances. `means` (k, f, p)
    and `effects` (c, f, p) are Legendre coefficients. A subject's first q coefficients deviate from
    its class's by `loadings` (r, f, q) times r standard normal variables, so that a singular
    covariance is no boundary.
    """

    logits: Floats
    log_noise: Floats
    means: Floats
    effects: Floats
    loadings: Floats

    @property
    def log_shares(self) -> Floats:
        return self.logits - np.logaddexp.reduce(self.logits)

    @property
    def noise(self) -> Floats:
        return LEAST_NOISE + np.exp(np.minimum(self.log_noise, 50))

    @property
    def n_parameters(self) -> int:
        covariances = len(self.loadings) * (len(self.loadings) + 1) // 2
        free = self.logits.size - 1 + self.log_noise.size + self.means.size + self.effects.size
        return free + covariances

    def vector(self) -> Floats:
        return np.concatenate([part.ravel() for part in vars(self).values()])

    def with_vector(self, vector: Floats) -> "Mixture":
        """Return a mixture of the same shapes: the inverse of `vector`."""
        parts, end = [], 0
        for part in vars(self).values():
            parts.append(vector[end : (end := end + part.size)].reshape(part.shape))
        return Mixture(*parts)

    def of_classes(self, order: Ints) -> "Mixture":
        noise = self.log_noise[order] if self.log_noise.ndim == 2 else self.log_noise
        return replace(self, logits=self.logits[order], log_noise=noise, means=self.means[order])

    def posterior(self, sums: Sums) -> "ClassPosterior | ClasswisePosterior":
        return (ClasswisePosterior if self.log_noise.ndim == 2 else ClassPosterior)(self, sums)


class ClassPosterior:
    """What a chunk of subjects' values say of their classes and random effects."""

    def __init__(self, mixture: Mixture, sums: Sums) -> None:
        self._mixture, self._sums, self._noise = mixture, sums, mixture.noise
        self._residuals, self._errors = _residual_sums(mixture, sums)
        deviances = np.tensordot(1 / self._noise, self._errors, 1)
        volume = np.log(2 * np.pi * self._noise) @ sums.counts
        if len(mixture.loadings):
            explained, log_determinant = self._condition_random_effects()
            deviances, volume = deviances - explained, volume + log_determinant
        joint = mixture.log_shares[:, None] - deviances / 2
        joint -= (highest := joint.max(axis=0))
        joint = np.exp(np.maximum(joint, -300))  # subnormal numbers are slow
        totals = joint.sum(axis=0)
        self.probabilities: Floats = joint / totals
        self.log_densities: Floats = highest + np.log(totals) - volume / 2

    def _condition_random_effects(self) -> tuple[Floats, Floats]:
        """Take the random effects out of the residuals, by Woodbury's identity.

        Return the deviance that they explain, and what they add to the log determinants.
        """
        loadings, before = self._mixture.loadings, self._residuals
        terms, weighted = loadings.shape[2], loadings / self._noise[:, None]
        self._loaded = _times(loadings.swapaxes(0, 1), self._sums.grams[:, :terms])  # f, r, p, n
        precisions = np.tensordot(weighted, self._loaded[:, :, :terms], ([1, 2], [0, 2]))
        self._covariances, log_determinant = _invert(precisions + np.eye(len(loadings))[..., None])
        evidence = np.tensordot(weighted, before[:, :, :terms], ([1, 2], [0, 2]))
        self._random = np.einsum("rsn,skn->rkn", self._covariances, evidence)
        self._residuals = before - np.einsum("frpn,rkn->fkpn", self._loaded, self._random)
        both = before[:, :, :terms] + self._residuals[:, :, :terms]
        self._errors -= np.einsum(
            "fqkn,fkqn->fkn", np.tensordot(loadings, self._random, (0, 0)), both
        )
        return np.einsum("rkn,rkn->kn", evidence, self._random), log_determinant

    @cached_property
    def _spread(self) -> Floats:
        """B'B times the loadings and the random effects' posterior covariance, as (r, f, q, n)."""
        terms = self._mixture.loadings.shape[2]
        return np.einsum("rsn,fsqn->rfqn", self._covariances, self._loaded[:, :, :terms])

    def expected_errors(self, n: str = "") -> Floats:
        """Return each feature's expected sum of squared noise; by subject if `n` is "n"."""
        errors = np.einsum(f"kn,fkn->f{n}", self.probabilities, self._errors)
        if len(loadings := self._mixture.loadings):
            errors += np.einsum(f"rfq,rfqn->f{n}", loadings, self._spread)
        return errors

    def gradient(self, n: str = "") -> Floats:
        """Return the gradient in the order of `Mixture.vector`; by subject if `n` is "n"."""
        mixture, sums, weights = self._mixture, self._sums, self.probabilities
        residuals, noise = self._residuals, self._noise[:, None]
        width = len(sums) if n else 1

        def by_noise(part: Floats) -> Floats:
            return part.reshape(len(part), len(noise), -1) / noise

        counts = np.einsum(f"fn->f{n}", sums.counts)
        excess = by_noise(self.expected_errors(n)[None]) - counts.reshape(-1, width)
        parts = [
            np.einsum(f"kn->k{n}", weights - np.exp(mixture.log_shares)[:, None]),
            excess * (1 - LEAST_NOISE / noise) / 2,
            by_noise(np.einsum(f"kn,fkpn->kfp{n}", weights, residuals)),
        ]
        if len(mixture.effects):
            pooled = np.einsum("kn,fkpn->fpn", weights, residuals)
            parts.append(by_noise(np.einsum(f"cn,fpn->cfp{n}", sums.covariates, pooled)))
        if len(mixture.loadings):
            own = residuals[:, :, : mixture.loadings.shape[2]]
            products = np.einsum(f"rkn,fkqn->rfq{n}", weights * self._random, own)
            parts.append(by_noise(products - np.einsum(f"rfqn->rfq{n}", self._spread)))
        gradient = np.concatenate([part.reshape(-1, width) for part in parts])
        return gradient if n else gradient[:, 0]

    def information(self, probabilities: Floats) -> Floats:
        """Return each class's sum of B' V^-1 B, for the covariance V of a subject's values."""
        classes, features, size = self._mixture.means.shape
        grams = np.tensordot(probabilities, self._sums.grams, (1, 3))
        information = np.einsum("kfpq,fg->kfpgq", grams, np.diag(1 / self._noise))
        information = information.reshape(classes, features * size, features * size)
        if len(self._mixture.loadings):
            loaded = (self._loaded / self._noise[:, None, None, None]).swapaxes(0, 1)
            loaded = loaded.reshape(len(loaded), features * size, -1)
            spread = np.einsum("rsn,san->ran", self._covariances, loaded)
            for own, weights in zip(information, probabilities, strict=True):
                own -= ((loaded * weights) @ spread.swapaxes(1, 2)).sum(axis=0)
        return information


class ClasswisePosterior:
    """The same for classes with noise variances of their own: each is a model of one class."""

    def __init__(self, mixture: Mixture, sums: Sums) -> None:
        self._mixture, self._classes = mixture, []
        for noise, means in zip(mixture.log_noise, mixture.means, strict=True):
            alone = replace(mixture, logits=np.zeros(1), log_noise=noise, means=means[None])
            self._classes.append(ClassPosterior(alone, sums))
        joint = mixture.log_shares[:, None] + [own.log_densities for own in self._classes]
        self.log_densities: Floats = np.logaddexp.reduce(joint)
        self.probabilities: Floats = np.exp(np.maximum(joint - self.log_densities, -300))

    def gradient(self, n: str = "") -> Floats:
        weights, means = self.probabilities, self._mixture.means[0]
        each = np.array([own.gradient("n") for own in self._classes]) * weights[:, None]
        _, noise, means, shared = np.split(each, np.cumsum([1, len(means), means.size]), axis=1)
        shares = weights - np.exp(self._mixture.log_shares)[:, None]
        gradient = np.vstack([shares, *noise, *means, shared.sum(axis=0)])
        return gradient if n else gradient.sum(axis=1)

    def information(self, probabilities: Floats) -> Floats:
        pairs = zip(self._classes, probabilities, strict=True)
        return np.vstack([own.information(weights[None]) for own, weights in pairs])


def _residual_sums(mixture: Mixture, sums: Sums) -> tuple[Floats, Floats]:
    """Return B'e (f, k, p, n) and e'e (f, k, n), for the residuals e from each class's mean."""
    projections, squares = sums.projections, sums.squares
    if len(mixture.effects):
        shifts = np.tensordot(mixture.effects, sums.covariates, (0, 0))
        projections = projections - np.einsum("fpqn,fqn->fpn", sums.grams, shifts)
        squares = squares - np.einsum("fpn,fpn->fn", shifts, sums.projections + projections)
    means = mixture.means.swapaxes(0, 1)
    residuals = _times(-means, sums.grams)
    residuals += projections[:, None]
    fitted = means @ projections + (means[:, :, None] @ residuals)[:, :, 0]
    return residuals, squares[:, None] - fitted


def _times(coefficients: Floats, grams: Floats) -> Floats:
    """Multiply (f, k, q) by (f, q, p, n), to give (f, k, p, n)."""
    product = coefficients @ grams.reshape(*grams.shape[:2], -1)
    return product.reshape(*coefficients.shape[:2], *grams.shape[2:])


def _invert(matrices: Floats) -> tuple[Floats, Floats]:
    """Invert positive definite (r, r, n) in place; also return their log determinants.

    Gauss-Jordan elimination of all at once is many times faster than LAPACK on each.
    """
    log_determinant = np.zeros(matrices.shape[-1])
    for r in range(len(matrices)):
        pivot, column = matrices[r, r].copy(), matrices[:, r].copy()
        log_determinant += np.log(pivot)
        matrices[:, r], matrices[r, r], column[r] = 0, 1, 0
        matrices[r] /= pivot
        matrices -= column[:, None] * matrices[r]
    return matrices, log_determinant


@dataclass(frozen=True, eq=False)
class LocalOptimum:
    """Where one start ended. `sizes` counts the subjects for whom each class is the likeliest."""

    mixture: Mixture
    log_likelihood: float
    is_converged: bool
    sizes: Ints


def likelihood_and_gradient(mixture: Mixture, chunks: Sequence[Sums]) -> tuple[float, Floats]:
    likelihood, gradients = 0.0, []
    for sums in chunks:
        posterior = mixture.posterior(sums)
        likelihood += float(posterior.log_densities.sum())
        gradients.append(posterior.gradient())
    return likelihood, np.sum(gradients, axis=0)


def class_probabilities(mixture: Mixture, chunks: Sequence[Sums]) -> Floats:
    """Return a row for each subject."""
    return np.vstack([mixture.posterior(sums).probabilities.T for sums in chunks])


def em_step(mixture: Mixture, sums: Sums) -> Mixture:
    """Update the shares, the means and the noise."""
    posterior = ClassPosterior(mixture, sums)
    gradient = mixture.with_vector(posterior.gradient()).means
    information = posterior.information(posterior.probabilities)
    information += _LEAST_INFORMATION * np.eye(gradient[0].size)
    steps = np.linalg.solve(information, gradient.reshape(len(gradient), -1, 1))
    noise = posterior.expected_errors() / np.maximum(sums.counts.sum(axis=1), 1)
    return replace(
        mixture,
        logits=np.log(posterior.probabilities.sum(axis=1) + _LEAST_INFORMATION),
        log_noise=np.log(np.maximum(noise, LEAST_NOISE)),
        means=mixture.means + steps.reshape(gradient.shape),
    )


def maximize_likelihood(mixture: Mixture, chunks: Sequence[Sums], tolerance: float) -> LocalOptimum:
    """Maximise the likelihood, in rounds whose steps are measured in standard errors."""
    likelihood, (units, sizes) = -np.inf, standard_errors(mixture, chunks)
    for _ in range(_ROUNDS):
        before = likelihood
        mixture, likelihood, gradient = _round(mixture, chunks, units, tolerance)
        units, sizes = standard_errors(mixture, chunks)
        steepest = np.abs(gradient @ units).max()
        if steepest < 3 * tolerance or not likelihood > before + 1e-7:
            break
    return LocalOptimum(mixture, likelihood, bool(steepest < _CONVERGED), sizes)


def _round(
    start: Mixture, chunks: Sequence[Sums], units: Floats, tolerance: float
) -> tuple[Mixture, float, Floats]:
    origin = start.vector()
    best = start, -np.inf, np.full(len(origin), np.nan)

    def loss(step: Floats) -> tuple[float, Floats]:
        nonlocal best
        mixture = start.with_vector(origin + units @ step)
        likelihood, gradient = likelihood_and_gradient(mixture, chunks)
        if best[1] < likelihood < np.inf:
            best = mixture, likelihood, gradient
        return -likelihood, -gradient @ units

    options = {"maxiter": _STEPS_PER_ROUND, "gtol": tolerance, "ftol": 1e-15, "maxcor": 30}
    with np.errstate(all="ignore"):  # a trial step may overshoot; it is then not the best
        minimize(loss, np.zeros(len(origin)), jac=True, method="L-BFGS-B", options=options)
    return best


def standard_errors(mixture: Mixture, chunks: Sequence[Sums]) -> tuple[Floats, Ints]:
    """Return a root of the parameters' rough covariance if classes were known, and their sizes."""
    classes, features, size = mixture.means.shape
    information = np.zeros((classes, features * size, features * size))
    members, sizes = np.zeros(classes), np.zeros(classes, np.int64)
    for sums in chunks:
        posterior = mixture.posterior(sums)
        information += posterior.information(posterior.probabilities)
        members += posterior.probabilities.sum(axis=1)
        sizes += np.bincount(posterior.probabilities.argmax(axis=0), minlength=classes)
    counts, pooled = sum(sums.counts.sum(axis=1) for sums in chunks), information.sum(axis=0)
    if mixture.log_noise.ndim == 2:
        counts = np.outer(members / members.sum(), counts)
    is_random = np.tile(np.arange(size) < mixture.loadings.shape[2], features)
    *by_class, for_effects = _inverse_root(np.array([*information, pooled]))
    blocks = [
        np.diag((np.append(members, counts / 2) + _LEAST_INFORMATION) ** -0.5),
        *by_class,
        *[for_effects] * len(mixture.effects),
        *[_inverse_root(pooled[is_random][:, is_random])] * len(mixture.loadings),
    ]
    units, end = np.zeros([sum(map(len, blocks))] * 2), 0
    for block in blocks:  # SciPy's block_diag costs as much as several steps
        own = slice(end, end := end + len(block))
        units[own, own] = block
    return units, sizes


def _inverse_root(information: Floats) -> Floats:
    values, axes = np.linalg.eigh(information)
    return axes / np.sqrt(np.maximum(values, _LEAST_INFORMATION))[..., None, :]


def fit_one_class(chunks: Sequence[Sums], random_terms: int) -> LocalOptimum:
    features, size, _ = chunks[0].projections.shape
    effects = np.zeros((len(chunks[0].covariates), features, size))
    count = features * random_terms
    loadings = np.eye(count).reshape(count, features, random_terms) / 2
    mixture = Mixture(
        np.zeros(1), np.zeros(features), np.zeros((1, features, size)), effects, loadings
    )
    for _ in range(_EM_STEPS):
        mixture = em_step(mixture, chunks[0])
    return maximize_likelihood(mixture, chunks, FINE)


def search(
    single: LocalOptimum,
    chunks: Sequence[Sums],
    n_classes: int,
    n_starts: int,
    has_own_noise: bool,
    rng: np.random.Generator,
) -> list[LocalOptimum]:
    """Return where each start ends.

    Each is maximised on the first chunk, and each distinct optimum goes on to all subjects.
    """
    if n_classes == 1:
        return [single]
    deviations, optima = _own_deviations(single.mixture, chunks[0]), []
    for number in range(n_starts):
        mixture = _start(single.mixture, deviations, n_classes, number, rng)
        for _ in range(_EM_STEPS):
            mixture = em_step(mixture, chunks[0])
        if has_own_noise:
            mixture = replace(mixture, log_noise=np.tile(mixture.log_noise, (n_classes, 1)))
        optima.append(maximize_likelihood(mixture, chunks[:1], ROUGH))
    return _continued(optima, chunks) if len(chunks) > 1 else optima


def is_same_fit(one: LocalOptimum, other: LocalOptimum) -> bool:
    return abs(one.log_likelihood - other.log_likelihood) < _SAME_FIT


def _continued(optima: list[LocalOptimum], chunks: Sequence[Sums]) -> list[LocalOptimum]:
    """Go on to all subjects, once for the starts that have met."""
    continued: list[LocalOptimum] = []
    for own in optima:
        met = (
            end for other, end in zip(optima, continued, strict=False) if is_same_fit(own, other)
        )
        continued.append(next(met, None) or maximize_likelihood(own.mixture, chunks, ROUGH))
    return continued


def _own_deviations(single: Mixture, sums: Sums) -> Floats:
    """Return each subject's coefficients less its expected ones, by ridge regression."""
    grams = np.moveaxis(sums.grams, -1, 0)
    expected = single.means + np.tensordot(sums.covariates, single.effects, (0, 0))
    residuals = np.moveaxis(sums.projections, -1, 0)[..., None] - grams @ expected[..., None]
    deviations = np.linalg.solve(grams + _RIDGE * np.eye(grams.shape[-1]), residuals)
    return np.asarray(deviations[..., 0], np.float64)


def _start(
    single: Mixture, deviations: Floats, n_classes: int, number: int, rng: np.random.Generator
) -> Mixture:
    """Centre each class on a subject. Every other start prefers distant ones, as k-means++ does."""
    points = deviations.reshape(len(deviations), -1)
    chosen: list[int] = []
    distances = np.full(len(points), np.inf)
    for _ in range(n_classes):
        weights = (
            distances + 1e-12 if chosen and number % 2 else np.minimum(distances, 1e-6) + 1e-12
        )
        chosen.append(int(rng.choice(len(points), p=weights / weights.sum())))
        distances = np.minimum(distances, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    # One class's random effects may have absorbed the classes, so half the starts shrink them.
    loadings = single.loadings * (0.2 if number % 4 in (1, 2) else 1)
    # A direction without variance would otherwise never gain any.
    loadings += 0.01 * rng.standard_normal(single.loadings.shape)
    means = single.means + deviations[chosen]
    return replace(single, logits=np.zeros(n_classes), means=means, loadings=loadings)
