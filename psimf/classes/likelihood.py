"""The mixture's likelihood, with its gradient and information. docs/classes.md has the equations.

Axes are named k for classes, f for features, p and q for polynomials, c for covariates, r and s
for random effects, and n for subjects.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psimf.classes.sums import Sums
from psimf.core.arrays import Floats

# Of standardised values. It keeps the likelihood finite when the curves have no noise.
LEAST_NOISE = 1e-7


@dataclass(frozen=True, eq=False)
class Mixture:
    """The parameters for standardised values, free of constraints.

    `logits` (k) give the shares, and `log_noise` (f) the noise variances. `means` (k, f, p) and
    `effects` (c, f, p) are Legendre coefficients. A subject's first q coefficients deviate from its
    class's by `loadings` (r, f, q) times r standard normal variables, so that a singular covariance
    is no boundary.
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


class Posterior:
    """What a chunk of subjects' values say of their classes and random effects."""

    def __init__(self, mixture: Mixture, sums: Sums) -> None:
        self._mixture, self._sums, self._noise = mixture, sums, mixture.noise
        self._residuals, self._errors = _residual_sums(mixture, sums)
        deviances = np.tensordot(1 / self._noise, self._errors, 1)
        volume = np.log(2 * np.pi * self._noise) @ sums.counts.sum(axis=1)
        if len(mixture.loadings):
            explained, log_determinant = self._condition_random_effects()
            deviances, volume = deviances - explained, volume + log_determinant
        joint = mixture.log_shares[:, None] - deviances / 2
        joint -= (highest := joint.max(axis=0))
        joint = np.exp(np.maximum(joint, -300))  # subnormal numbers are slow
        totals = joint.sum(axis=0)
        self.probabilities: Floats = joint / totals
        self.log_likelihood = float(highest.sum() + np.log(totals).sum() - volume / 2)

    def _condition_random_effects(self) -> tuple[Floats, float]:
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

    def information(self) -> Floats:
        """Return each class's sum of B' V^-1 B, for the covariance V of a subject's values."""
        classes, features, size = self._mixture.means.shape
        grams = np.tensordot(self.probabilities, self._sums.grams, (1, 3))
        information = np.einsum("kfpq,fg->kfpgq", grams, np.diag(1 / self._noise))
        information = information.reshape(classes, features * size, features * size)
        if len(self._mixture.loadings):
            loaded = (self._loaded / self._noise[:, None, None, None]).swapaxes(0, 1)
            loaded = loaded.reshape(len(loaded), features * size, -1)
            spread = np.einsum("rsn,san->ran", self._covariances, loaded)
            for own, weights in zip(information, self.probabilities, strict=True):
                own -= ((loaded * weights) @ spread.swapaxes(1, 2)).sum(axis=0)
        return information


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


def _invert(matrices: Floats) -> tuple[Floats, float]:
    """Invert positive definite (r, r, n) in place; also return the sum of their log determinants.

    Gauss-Jordan elimination of all at once is many times faster than LAPACK on each.
    """
    log_determinant = 0.0
    for r in range(len(matrices)):
        pivot, column = matrices[r, r].copy(), matrices[:, r].copy()
        log_determinant += np.log(pivot).sum()
        matrices[:, r], matrices[r, r], column[r] = 0, 1, 0
        matrices[r] /= pivot
        matrices -= column[:, None] * matrices[r]
    return matrices, log_determinant
