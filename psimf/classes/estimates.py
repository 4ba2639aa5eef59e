"""A model's parameters as papers print them: in powers of time, on the modelled scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from psimf.classes.model import ClassModel
from psimf.core.arrays import Floats
from psimf.curves.covariates import Covariate


@dataclass(frozen=True, eq=False)
class Estimates:
    """`coefficients` and `standard_errors` are (classes, features, powers of time).

    `effects` are (features, powers) each: per unit of a number, or of a level against the average.
    `random_covariance` has each feature's intercept, and then its slope if that is random.
    """

    shares: Floats
    coefficients: Floats
    standard_errors: Floats
    effects: dict[str, Floats]
    residual_sd: Floats
    random_covariance: Floats


def estimates(model: ClassModel) -> Estimates:
    mixture, powers = model.mixture, _in_powers(model.settings.degree + 1, model.time_range)
    spreads = np.array([[own.spread] for own in model.recordings])
    coefficients = spreads * mixture.means @ powers
    coefficients[..., 0] += [own.centre for own in model.recordings]
    variances = np.einsum("kfpq,pa,qa->kfa", model.covariances, powers, powers)
    count, features, terms = mixture.loadings.shape
    loadings = (spreads * mixture.loadings @ powers[:terms, :terms]).reshape(
        count, features * terms
    )
    return Estimates(
        np.exp(mixture.log_shares),
        coefficients,
        spreads * np.sqrt(np.maximum(variances, 0)),
        _named_effects(model.covariates, spreads * mixture.effects @ powers),
        spreads[:, 0] * np.sqrt(mixture.noise),
        loadings.T @ loadings,
    )


def _named_effects(covariates: Sequence[Covariate], rows: Floats) -> dict[str, Floats]:
    effects: dict[str, Floats] = {}
    for own in covariates:
        mine, rows = rows[: own.width], rows[own.width :]
        if own.levels:
            names = [f"{own.name} = {level}" for level in own.levels]
            effects |= dict(zip(names, mine - np.tensordot(own.shares, mine, 1), strict=True))
        else:
            effects[own.name] = mine[0] / own.spread
    return effects


def _in_powers(size: int, time_range: tuple[float, float]) -> Floats:
    """Return a row for each orthonormal Legendre polynomial: its coefficients of 1, t, t², ..."""
    powers = np.zeros((size, size))
    for order in range(size):
        own = Legendre.basis(order, list(time_range)).convert(kind=Polynomial).coef
        powers[order, : len(own)] = np.sqrt(2 * order + 1) * own
    return powers
