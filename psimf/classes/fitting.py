"""From curves to a model, chosen by BIC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr
from threadpoolctl import threadpool_limits

from psimf.classes import likelihood
from psimf.classes.model import (
    RANDOM_TERMS,
    Candidate,
    ClassFit,
    ClassModel,
    ClassSettings,
    FeatureCheck,
)
from psimf.classes.summary import curve_points, mean_covariances
from psimf.core.arrays import Floats, Ints
from psimf.core.errors import UntestableError
from psimf.core.privacy import SMALLEST_GROUP, is_few, masked_count, masked_counts
from psimf.curves import estimation
from psimf.curves.cautions import dropout_aucs, extent_of
from psimf.curves.covariates import Covariate, covariate_matrix
from psimf.curves.design import Layout
from psimf.curves.observation_model import ObservationModel, candidate_recordings, discrete_features
from psimf.curves.outliers import drop_outliers, learn_fences
from psimf.curves.trajectories import Trajectories, canonical_order

_SPLINES, _FEW_LEVELS = 4, 15
_WHY_NO_FIT = {
    "empty_class": "every start that converged left a class without subjects, so these data do "
    "not support that many",
    "not_converged": "no start converged",
}


def describe_features(
    curves: Trajectories, patients: Ints, settings: ClassSettings
) -> tuple[tuple[ObservationModel, ...], tuple[FeatureCheck, ...]]:
    """Return each feature's scale and checks, or refuse a feature that cannot be fitted."""
    recordings, checks = [], []
    for j, scale in enumerate(estimation.scales_by_feature(settings.scale, curves.features)):
        own = curves.take(np.arange(len(curves)), [j])
        require_estimable(own, patients, settings)
        screened, (n_wild,) = drop_outliers(own, learn_fences(own))
        recording = _likelier_scale(own, screened) if scale == "auto" else ObservationModel(scale)
        recordings.append(recording.standardised_on(own.values))
        name = own.features[0]
        dropout = dropout_aucs(screened).get(name)
        checks.append(FeatureCheck(name, _is_discrete(screened), masked_count(n_wild), dropout))
    return tuple(recordings), tuple(checks)


def require_estimable(curves: Trajectories, patients: Ints, settings: ClassSettings) -> None:
    name, visits = curves.features[0], curves.visits[:, 0]
    if len(np.unique(patients[visits > 0])) < SMALLEST_GROUP:
        raise UntestableError(
            f"Fewer than {SMALLEST_GROUP} patients have {name!r}; add patients, or remove it.",
            "too_few",
        )
    if not np.ptp(curves.values):
        raise UntestableError(f"The feature {name!r} is constant; remove it.", "singular")
    if (times := len(np.unique(curves.times))) <= settings.degree:
        raise UntestableError(
            f"{name!r} was measured at too few different times ({times}) for a polynomial of "
            f"degree {settings.degree}; give a degree of at most {times - 1}.",
            "singular",
        )
    if visits.max() <= (terms := RANDOM_TERMS[settings.random]):
        raise UntestableError(
            f"With random={settings.random!r}, some subjects need {terms + 1} values of {name!r} "
            "to tell their own curves from noise, and none has; give random='none'.",
            "singular",
        )
    if terms and not np.diff(curves.values)[np.diff(curves.subject_of_value) == 0].any():
        raise UntestableError(
            f"{name!r} never changes within a subject, which leaves no noise beside the random "
            "effects. Remove it, name it in adjust, or give random='none'.",
            "singular",
        )


def _likelier_scale(curves: Trajectories, screened: Trajectories) -> ObservationModel:
    """Compare the raw and the log values as one Gaussian population, without the wild ones."""
    possible = candidate_recordings(curves, "auto")
    logs = [ObservationModel("log", own.offset) for own in possible if own.scale == "log"]
    screened = screened.take(estimation.first_measured(screened, 0))
    sizes = np.array([min(_SPLINES, len(np.unique(screened.times)))])

    def log_likelihood(recording: ObservationModel) -> float:
        layout = Layout(sizes, (recording.standardised_on(screened.values),))
        return estimation.fit_mixed_model(screened, estimation.first_guess(layout)).log_likelihood

    return max([ObservationModel("raw"), *logs], key=log_likelihood)


def _is_discrete(curves: Trajectories) -> bool:
    """As the curve model tells it; or by repeats alone, in a table that is too small for that."""
    levels = len(np.unique(curves.values))
    return bool(discrete_features(curves)) or levels <= min(_FEW_LEVELS, len(curves.values) / 4)


@dataclass(frozen=True, eq=False)
class FittingData:
    """The subjects as they are fitted. The covariates in `chunks` are theirs times `whitener`."""

    curves: Trajectories
    patients: Ints
    recordings: Sequence[ObservationModel]
    whitener: Floats
    chunks: list[likelihood.Sums]

    @classmethod
    def of(
        cls,
        curves: Trajectories,
        patients: Ints,
        recordings: Sequence[ObservationModel],
        covariates: Sequence[Covariate],
        degree: int,
    ) -> "FittingData":
        columns = covariate_matrix(covariates, curves)
        variances, axes = np.linalg.eigh(columns.T @ columns / len(columns))
        whitener = axes[:, variances > 1e-10] / np.sqrt(variances[variances > 1e-10])
        chunks = likelihood.sum_in_chunks(curves, recordings, degree, columns @ whitener)
        return cls(curves, patients, recordings, whitener, chunks)

    def unwhitened(self, mixture: likelihood.Mixture) -> likelihood.Mixture:
        return replace(mixture, effects=np.tensordot(self.whitener, mixture.effects, 1))


@threadpool_limits.wrap(1, "blas")  # on matrices this small, more threads only wait
def compare(
    cohort: FittingData, settings: ClassSettings
) -> tuple[tuple[Candidate, ...], dict[int, likelihood.Mixture]]:
    """Return a row for each number of classes, and the mixtures of those that have a fit."""
    single = likelihood.fit_one_class(cohort.chunks, RANDOM_TERMS[settings.random])
    comparison, mixtures = [], {}
    for count in settings.class_counts:
        rng = np.random.default_rng([settings.random_state, count])
        starts = settings.n_starts, settings.noise == "by_class", rng
        optima = likelihood.search(single, cohort.chunks, count, *starts)
        converged = [own for own in optima if own.is_converged]
        row = Candidate(
            count,
            "empty_class" if converged else "not_converged",
            n_starts=len(optima),
            n_converged=len(converged),
        )
        if found := _best(cohort, converged):
            reached, best = found
            mixtures[count] = best.mixture.of_classes(np.argsort(-best.sizes, kind="stable"))
            others = [own for own in converged if not likelihood.is_same_fit(own, reached)]
            row = replace(
                _with_figures(row, cohort, best),
                n_at_best=len(converged) - len(others),
                n_passed_over=sum(own.log_likelihood > best.log_likelihood for own in others),
            )
        comparison.append(row)
    return tuple(comparison), mixtures


def _best(
    cohort: FittingData, optima: Sequence[likelihood.LocalOptimum]
) -> tuple[likelihood.LocalOptimum, likelihood.LocalOptimum] | None:
    """Take the likeliest fit with no empty class, and if possible with no tiny one.

    Return it as its start left it, and refined.
    """
    filled = sorted((own for own in optima if own.sizes.all()), key=lambda x: -x.log_likelihood)
    for own in chain((own for own in filled if not _has_tiny_class(cohort, own)), filled):
        if (
            refined := likelihood.maximize_likelihood(own.mixture, cohort.chunks, likelihood.FINE)
        ).sizes.all():
            return own, refined
    return None


def _with_figures(row: Candidate, cohort: FittingData, best: likelihood.LocalOptimum) -> Candidate:
    mixture, sizes, n = best.mixture, best.sizes, len(cohort.curves)
    probabilities, k = likelihood.class_probabilities(mixture, cohort.chunks), mixture.n_parameters
    log_spreads = np.log([own.spread for own in cohort.recordings])
    maximum = best.log_likelihood - float(cohort.curves.visits.sum(axis=0) @ log_spreads)
    row = replace(
        row,
        status="tiny_class",
        log_likelihood=maximum,
        n_parameters=k,
        aic=2 * k - 2 * maximum,
        bic=float(k * np.log(n) - 2 * maximum),
        sabic=float(k * np.log((n + 2) / 24) - 2 * maximum),
        entropy=float(1 - entr(probabilities).sum() / n / np.log(max(row.n_classes, 2))),
        sizes=tuple(masked_counts(sorted(sizes, reverse=True))),
    )
    if _has_tiny_class(cohort, best):
        return row
    certainty, shares = mean_probabilities(probabilities), np.exp(mixture.log_shares)
    odds = certainty / np.maximum(1 - certainty, 1e-12) * (1 - shares) / shares
    return replace(
        row,
        status="converged",
        smallest_share=float(sizes.min() / n),
        lowest_mean_probability=float(certainty.min()),
        lowest_odds=float(odds.min()) if row.n_classes > 1 else None,
    )


def _has_tiny_class(cohort: FittingData, optimum: likelihood.LocalOptimum) -> bool:
    """Whether some class's curve of some feature comes from just a few patients."""
    labels = likelihood.class_probabilities(optimum.mixture, cohort.chunks).argmax(axis=1)
    return any(
        is_few(len(np.unique(cohort.patients[(labels == label) & (visits > 0)])))
        for label in np.unique(labels)
        for visits in cohort.curves.visits.T
    )


def mean_probabilities(probabilities: Floats) -> Floats:
    """Return each class's mean probability among those assigned to it."""
    labels = probabilities.argmax(axis=1)
    return np.bincount(labels, probabilities.max(axis=1)) / np.bincount(labels)


def fit_classes(
    curves: Trajectories, settings: ClassSettings, patients: ArrayLike | None = None
) -> ClassFit:
    """Fit the model. `patients` names each subject's patient, if one can give several."""
    ordered, numbers, places = in_fitting_order(curves, patients)
    recordings, checks = describe_features(ordered, numbers, settings)
    covariates = tuple(Covariate.learn(name, ordered, numbers) for name in settings.adjust)
    cohort = FittingData.of(ordered, numbers, recordings, covariates, settings.degree)
    comparison, mixtures = compare(cohort, settings)
    mixture = mixtures.pop(_choose(comparison).n_classes)
    probabilities = likelihood.class_probabilities(mixture, cohort.chunks)
    model = ClassModel(
        settings,
        curves.features,
        curves.time_range,
        curves.time_label,
        len(curves),
        int(numbers.max()) + 1,
        recordings,
        covariates,
        checks,
        comparison,
        cohort.unwhitened(mixture),
        mean_covariances(mixture, cohort.chunks, numbers),
        tuple(mean_probabilities(probabilities).tolist()),
        curve_points=(),
        extent=extent_of(ordered, numbers),
    )
    points = curve_points(model, ordered, numbers, probabilities.argmax(axis=1))
    shown = [row.n_classes for row in comparison if row.status == "converged"]
    others = tuple(cohort.unwhitened(mixtures[count]) for count in shown if count in mixtures)
    return ClassFit(replace(model, curve_points=points), curves, probabilities[places], others)


def in_fitting_order(
    curves: Trajectories, patients: ArrayLike | None
) -> tuple[Trajectories, Ints, Ints]:
    """As `canonical_order`, but the starts' subjects, who come first, have even a rare feature."""
    ordered, numbers, places = canonical_order(curves, patients)
    is_later = np.ones(len(curves), bool)
    for feature in range(len(curves.features)):
        is_later[estimation.first_measured(ordered, feature, 200)] = False
    order = np.argsort(is_later, kind="stable")
    return ordered.take(order), numbers[order], np.argsort(order)[places]


def _choose(comparison: Sequence[Candidate]) -> Candidate:
    """Take the lowest BIC; a fit with a tiny class only if there is no other."""
    if fitted := [own for own in comparison if own.bic is not None]:
        return min(fitted, key=lambda own: (own.status != "converged", own.bic))
    first = comparison[0]
    raise UntestableError(
        f"There is no fit with {first.n_classes} classes: of {first.n_starts} starts, "
        f"{_WHY_NO_FIT[first.status]}. Ask for fewer classes or for 'auto', lower the degree, or "
        "raise n_starts.",
        first.status,
    )
