"""A model's coefficients and mean curves in the data's units, and the model in words."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from psimf.classes import likelihood
from psimf.classes.model import ClassModel, CurvePoint
from psimf.core.arrays import Floats, Ints
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.cautions import dropout_cautions
from psimf.curves.covariates import Covariate, rare_cautions
from psimf.curves.design import legendre
from psimf.curves.observation_model import ObservationModel
from psimf.curves.shown import GRID, confidence_band, within_the_data
from psimf.curves.trajectories import Trajectories

_STEP, _LEAST_CURVATURE = 1e-4, 1e-6  # in standard errors
NOT_JUDGED = (
    "These classes are not shown to be subtypes: such a model also cuts one population into "
    "classes. To judge them, use psimf.Subtypes().fit(table).judge(classes)."
)
_MODELS = {
    "none": "A group-based trajectory model",
    "intercept": "A growth mixture model with random intercepts",
    "line": "A growth mixture model with random intercepts and slopes",
    "quadratic": "A growth mixture model with random quadratic curves",
}


def mean_covariances(
    mixture: likelihood.Mixture, chunks: Sequence[likelihood.Sums], patients: Ints
) -> Floats:
    """Return the sandwich covariance of each class's and feature's coefficients.

    It allows for uncertain membership, and for a patient's values being more alike than the model
    says, as they are in most group-based models.
    """
    origin, units = mixture.vector(), likelihood.standard_errors(mixture, chunks)[0]
    points = [origin, *(origin + _STEP * units.T)]
    gradients = np.array(
        [likelihood.likelihood_and_gradient(mixture.with_vector(x), chunks)[1] for x in points]
    )
    hessian = (gradients[1:] - gradients[0]) @ units / _STEP
    # The likelihood is flat along the logits' sum and the loadings' rotations; no score lies there.
    curvatures, axes = np.linalg.eigh(hessian + hessian.T)
    root = units @ axes / np.sqrt(np.maximum(np.abs(curvatures) / 2, _LEAST_CURVATURE))
    places = mixture.with_vector(np.arange(len(origin), dtype=float)).means.astype(int)
    inverse = root @ root[places.ravel()].T
    influences, end = np.zeros((patients.max() + 1, places.size)), 0
    for sums in chunks:
        own = patients[end : (end := end + len(sums))]
        np.add.at(influences, own, mixture.posterior(sums).gradient("n").T @ inverse)
    influences = influences.reshape(-1, *places.shape)
    return np.einsum("nkfp,nkfq->kfpq", influences, influences)


def curve_points(
    model: ClassModel, curves: Trajectories, patients: Ints, labels: Ints
) -> tuple[CurvePoint, ...]:
    """Return the mean curves at the times at which the data bear them out."""
    basis, points = legendre(GRID, model.settings.degree + 1), []
    times = model.time_range[0] + GRID * np.ptp(model.time_range)
    alone = [curves.take(np.arange(len(curves)), [j]) for j in range(len(curves.features))]
    for k, means in enumerate(model.mixture.means):
        for j, own in enumerate(alone):
            bands = confidence_band(basis, means[j], model.covariances[k, j], patients[labels == k])
            bands = within_the_data(own, patients, labels == k, model.recordings[j].unlinked(bands))
            for i in np.flatnonzero(np.isfinite(bands[:, 0])):
                numbers = float(times[i]), *bands[i].tolist()
                points.append(CurvePoint(k + 1, own.features[0], *numbers))
    return tuple(points)


def estimates(model: ClassModel) -> dict[str, Any]:
    """Give the parameters as plain data. Coefficients are by feature, class and power of time.

    Effects are per unit of a number, or of a level against the average. `random_covariance` has
    each feature's intercept, and then its further random terms. `residual_sd` is by class if the
    noise is.
    """

    def by_feature(values: Floats) -> dict[str, Any]:
        return dict(zip(model.features, values.tolist(), strict=True))

    mixture, powers = model.mixture, _in_powers(model.settings.degree + 1, model.time_range)
    spreads = np.array([[own.spread] for own in model.recordings])
    coefficients = spreads * mixture.means @ powers
    coefficients[..., 0] += [own.centre for own in model.recordings]
    variances = np.einsum("kfpq,pa,qa->kfa", model.covariances, powers, powers)
    count, features, terms = mixture.loadings.shape
    loadings = (spreads * mixture.loadings @ powers[:terms, :terms]).reshape(
        count, features * terms
    )
    effects = _named_effects(model.covariates, spreads * mixture.effects @ powers)
    return {
        "shares": np.exp(mixture.log_shares).tolist(),
        "mean_probabilities": list(model.mean_probabilities),
        "coefficients": by_feature(coefficients.swapaxes(0, 1)),
        "standard_errors": by_feature((spreads * np.sqrt(variances.clip(0))).swapaxes(0, 1)),
        "effects": {name: by_feature(effect) for name, effect in effects.items()},
        "residual_sd": by_feature((spreads[:, 0] * np.sqrt(mixture.noise)).T),
        "random_covariance": (loadings.T @ loadings).tolist(),
    }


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


def describe_fit(model: ClassModel) -> str:
    """Say what was fitted. This must not be shown without a judgement, or `NOT_JUDGED`."""
    settings, chosen, count = model.settings, model.chosen, model.n_classes
    text = f"{_MODELS[settings.random]} (polynomials of degree {settings.degree}"
    text += ", with a noise variance for each class" * (settings.noise == "by_class")
    text += f", adjusted for {', '.join(settings.adjust)})" if settings.adjust else ")"
    text += f" was fitted to {model.n_subjects:,} subjects, with {count} class{'es' * (count > 1)}"
    if settings.n_classes == "auto":
        text += f", chosen by BIC from 1 to {settings.max_classes}"
    if count == 1:
        return f"{text}."
    return (
        f"{text} (entropy {chosen.entropy:.2f}; {chosen.n_at_best} of {chosen.n_starts} starts "
        "reached this fit)."
    )


def cautions(model: ClassModel) -> list[str]:
    """List what should temper the use of this fit."""
    found = []
    for check, noise in zip(model.checks, model.mixture.noise.T, strict=True):
        if check.is_discrete:
            found.append(
                f"{check.name!r} is discrete, or piles up at a floor or ceiling, but this model "
                "takes continuous values: its classes may be those piles, and its BIC misleads."
            )
        if check.n_wild:
            found.append(
                f"Wild values of {check.name!r}, far from the others or from their own curve: "
                f"{check.n_wild}. They were kept, and can make a class of their own; check them."
            )
        if noise.min() < 2 * likelihood.LEAST_NOISE:
            found.append(
                f"The curves fit {check.name!r} with almost no noise, so the likelihood has no "
                "maximum and the BIC misleads."
            )
    found += rare_cautions(model.covariates)
    found += dropout_cautions(
        {c.name: c.dropout_auc for c in model.checks if c.dropout_auc is not None}
    )
    if model.n_patients < model.n_subjects:
        found.append(
            f"The {model.n_subjects:,} subjects come from {model.n_patients:,} patients. Standard "
            "errors allow for that; the likelihood and the BIC do not."
        )
    chosen = model.chosen
    if not model.is_shareable:
        found.append(
            f"A class's curve comes from fewer than {SMALLEST_GROUP} patients, so the coefficients "
            "are withheld and the model cannot be saved. Fit fewer classes."
        )
    if model.n_classes > 1 and chosen.n_at_best == 1:
        found.append(
            f"Only 1 of {chosen.n_starts} starts reached the best fit, so there may be a better "
            "one; raise n_starts."
        )
    if chosen.n_passed_over:
        found.append(
            f"{chosen.n_passed_over} of {chosen.n_starts} starts reached a higher likelihood, but "
            f"with a class of fewer than {SMALLEST_GROUP} patients, and were passed over. Look "
            "for outlying subjects."
        )
    for own in model.comparison:
        if own.status == "not_converged":
            found.append(f"No start converged with {own.n_classes} classes; raise n_starts.")
        elif own.bic is not None and chosen.bic is not None and own.bic < chosen.bic:
            found.append(
                f"{own.n_classes} classes have a lower BIC, but were passed over: one's curve "
                f"comes from fewer than {SMALLEST_GROUP} patients."
            )
    return found


def summary(model: ClassModel, judged: Any = None) -> dict[str, Any]:
    """Return the fit as plain data that may be shared."""
    worth = judged.sentence if judged is not None else NOT_JUDGED if model.n_classes > 1 else ""
    is_capped = model.settings.n_classes == "auto" and model.n_classes == model.settings.max_classes
    capped = "The BIC was still falling there." if is_capped and model.n_classes > 1 else ""
    rows = [asdict(own) | {"sizes": list(own.sizes)} for own in model.comparison]
    return {
        "sentence": " ".join(filter(None, [describe_fit(model), capped, worth])),
        "n_groups": judged.n_groups if judged is not None else None,
        "n_subjects": model.n_subjects,
        "n_patients": model.n_patients,
        **rows[model.comparison.index(model.chosen)],
        "scales": dict(zip(model.features, map(_scale, model.recordings), strict=True)),
        "estimates": estimates(model) if model.is_shareable else None,
        "comparison": rows,
        "cautions": cautions(model),
    }


def _scale(recording: ObservationModel) -> str:
    return f"log(value + {recording.offset:g})" if recording.offset else recording.scale
