"""A model in words and as plain data."""

from dataclasses import asdict
from typing import Any, Protocol, runtime_checkable

from psimf.classes.estimates import estimates
from psimf.classes.likelihood import LEAST_NOISE
from psimf.classes.model import ClassModel
from psimf.core.privacy import SMALLEST_GROUP
from psimf.curves.covariates import rare_cautions
from psimf.curves.dropout import dropout_cautions
from psimf.curves.recording import Recording

NOT_JUDGED = (
    "These classes are not shown to be subtypes: such a model also cuts one population into "
    "classes. To judge them, use psimf.Subtypes().fit(table).judge(classes)."
)
_MODELS = {
    "none": "A group-based trajectory model",
    "intercept": "A growth mixture model with random intercepts",
    "line": "A growth mixture model with random intercepts and slopes",
}


@runtime_checkable
class Judgement(Protocol):
    """What `Subtypes.judge` returns, as far as a summary needs it."""

    @property
    def sentence(self) -> str: ...
    @property
    def n_groups(self) -> int | None: ...


def describe_fit(model: ClassModel) -> str:
    """Say what was fitted. This must not be shown without a judgement, or `NOT_JUDGED`."""
    settings, chosen, count = model.settings, model.chosen, model.n_classes
    text = f"{_MODELS[settings.random]} (polynomials of degree {settings.degree}"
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
    return _on_values(model) + _on_search(model)


def _on_values(model: ClassModel) -> list[str]:
    found = []
    for check, noise in zip(model.checks, model.mixture.noise, strict=True):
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
        if noise < 2 * LEAST_NOISE:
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
    return found


def _on_search(model: ClassModel) -> list[str]:
    found, chosen = [], model.chosen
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


def summary(model: ClassModel, judged: Judgement | None = None) -> dict[str, Any]:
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
        "estimates": _plain_estimates(model) if model.is_shareable else None,
        "comparison": rows,
        "cautions": cautions(model),
    }


def _scale(recording: Recording) -> str:
    return f"log(value + {recording.offset:g})" if recording.offset else recording.scale


def _plain_estimates(model: ClassModel) -> dict[str, Any]:
    found = estimates(model)

    def by_feature(values: Any) -> dict[str, Any]:
        return dict(zip(model.features, values.tolist(), strict=True))

    return {
        "shares": found.shares.tolist(),
        "mean_probabilities": list(model.mean_probabilities),
        "coefficients": by_feature(found.coefficients.swapaxes(0, 1)),
        "standard_errors": by_feature(found.standard_errors.swapaxes(0, 1)),
        "effects": {name: by_feature(own) for name, own in found.effects.items()},
        "residual_sd": by_feature(found.residual_sd),
        "random_covariance": found.random_covariance.tolist(),
    }
