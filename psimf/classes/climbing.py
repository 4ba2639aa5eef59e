"""From one start to a maximum of the likelihood: some steps of EM, and then L-BFGS."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from psimf.classes.likelihood import LEAST_NOISE, Mixture, Posterior
from psimf.classes.sums import Sums
from psimf.core.arrays import Floats, Ints

_ROUNDS, _STEPS_PER_ROUND = 20, 100
# Gradients are in the units of `standard_errors`. One more step of EM would gain their square / 2.
ROUGH, FINE, _CONVERGED = 3e-3, 1e-5, 2e-2
_LEAST_INFORMATION = 1e-3


@dataclass(frozen=True, eq=False)
class Summit:
    """Where a climb ended. `sizes` counts the subjects for whom each class is the likeliest."""

    mixture: Mixture
    log_likelihood: float
    is_converged: bool
    sizes: Ints


def likelihood_and_gradient(mixture: Mixture, chunks: Sequence[Sums]) -> tuple[float, Floats]:
    likelihood, gradients = 0.0, []
    for sums in chunks:
        posterior = Posterior(mixture, sums)
        likelihood += posterior.log_likelihood
        gradients.append(posterior.gradient())
    return likelihood, np.sum(gradients, axis=0)


def class_probabilities(mixture: Mixture, chunks: Sequence[Sums]) -> Floats:
    """Return a row for each subject."""
    return np.vstack([Posterior(mixture, sums).probabilities.T for sums in chunks])


def em_step(mixture: Mixture, sums: Sums) -> Mixture:
    """Update the shares, the means and the noise."""
    posterior = Posterior(mixture, sums)
    gradient = mixture.with_vector(posterior.gradient()).means
    information = posterior.information() + _LEAST_INFORMATION * np.eye(gradient[0].size)
    steps = np.linalg.solve(information, gradient.reshape(len(gradient), -1, 1))
    noise = posterior.expected_errors() / np.maximum(sums.counts.sum(axis=1), 1)
    return replace(
        mixture,
        logits=np.log(posterior.probabilities.sum(axis=1) + _LEAST_INFORMATION),
        log_noise=np.log(np.maximum(noise, LEAST_NOISE)),
        means=mixture.means + steps.reshape(gradient.shape),
    )


def climb(mixture: Mixture, chunks: Sequence[Sums], tolerance: float) -> Summit:
    """Maximise the likelihood, in rounds whose steps are measured in standard errors."""
    likelihood, (units, sizes) = -np.inf, standard_errors(mixture, chunks)
    for _ in range(_ROUNDS):
        before = likelihood
        mixture, likelihood, gradient = _round(mixture, chunks, units, tolerance)
        units, sizes = standard_errors(mixture, chunks)
        steepest = np.abs(gradient @ units).max()
        if steepest < 3 * tolerance or not likelihood > before + 1e-7:
            break
    return Summit(mixture, likelihood, bool(steepest < _CONVERGED), sizes)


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
        posterior = Posterior(mixture, sums)
        information += posterior.information()
        members += posterior.probabilities.sum(axis=1)
        sizes += np.bincount(posterior.probabilities.argmax(axis=0), minlength=classes)
    counts, pooled = sum(sums.counts.sum(axis=1) for sums in chunks), information.sum(axis=0)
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
