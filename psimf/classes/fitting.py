"""From curves to a model: each number of classes is fitted, and the lowest BIC is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from psimf.classes.climbing import class_probabilities
from psimf.classes.features import describe_features
from psimf.classes.likelihood import Mixture
from psimf.classes.model import Candidate, ClassFit, ClassModel, Status
from psimf.classes.search import Search, fit_one_class, search
from psimf.classes.settings import RANDOM_TERMS, ClassSettings
from psimf.classes.sums import Sums, sum_in_chunks
from psimf.classes.uncertainty import curve_points, mean_covariances
from psimf.core.arrays import Floats, Ints
from psimf.core.errors import UntestableError
from psimf.core.privacy import is_few, masked_counts
from psimf.curves.choice import first_measured
from psimf.curves.covariates import Covariate, covariate_matrix
from psimf.curves.recording import Recording
from psimf.curves.trajectories import Trajectories
from psimf.verdict.sample import canonical_order

_WHY_NO_FIT = {
    "empty_class": "every start that converged left a class without subjects, so these data do "
    "not support that many",
    "not_converged": "no start converged",
}


@dataclass(frozen=True, eq=False)
class _Cohort:
    """The subjects as they are fitted. The covariates in `chunks` are theirs times `whitener`."""

    curves: Trajectories
    patients: Ints
    recordings: Sequence[Recording]
    whitener: Floats
    chunks: list[Sums]

    @classmethod
    def of(
        cls,
        curves: Trajectories,
        patients: Ints,
        recordings: Sequence[Recording],
        covariates: Sequence[Covariate],
        degree: int,
    ) -> "_Cohort":
        columns = covariate_matrix(covariates, curves)
        variances, axes = np.linalg.eigh(columns.T @ columns / len(columns))
        whitener = axes[:, variances > 1e-10] / np.sqrt(variances[variances > 1e-10])
        chunks = sum_in_chunks(curves, recordings, degree, columns @ whitener)
        return cls(curves, patients, recordings, whitener, chunks)


def fit_classes(
    curves: Trajectories, settings: ClassSettings, patients: ArrayLike | None = None
) -> ClassFit:
    """Fit the model. `patients` names each subject's patient, if one can give several."""
    ordered, numbers, places = _in_fitting_order(curves, patients)
    recordings, checks = describe_features(ordered, numbers, settings)
    covariates = tuple(Covariate.learn(name, ordered) for name in settings.adjust)
    cohort = _Cohort.of(ordered, numbers, recordings, covariates, settings.degree)
    comparison, mixtures = _compare(cohort, settings)
    mixture = mixtures[_choose(comparison).n_classes]
    probabilities = class_probabilities(mixture, cohort.chunks)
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
        replace(mixture, effects=np.tensordot(cohort.whitener, mixture.effects, 1)),
        mean_covariances(mixture, cohort.chunks, numbers),
        tuple(_mean_probabilities(probabilities).tolist()),
        curve_points=(),
    )
    points = curve_points(model, ordered, numbers, probabilities.argmax(axis=1))
    return ClassFit(replace(model, curve_points=points), curves, probabilities[places])


def compare_like(model: ClassModel, curves: Trajectories) -> tuple[Candidate, ...]:
    """Return the comparison for other curves, with this model's settings and scales."""
    ordered, numbers, _ = _in_fitting_order(curves, None)
    cohort = _Cohort.of(ordered, numbers, model.recordings, model.covariates, model.settings.degree)
    return _compare(cohort, model.settings)[0]


def _in_fitting_order(
    curves: Trajectories, patients: ArrayLike | None
) -> tuple[Trajectories, Ints, Ints]:
    """As `canonical_order`, but the starts' subjects, who come first, have even a rare feature."""
    ordered, numbers, places = canonical_order(curves, patients)
    is_later = np.ones(len(curves), bool)
    for feature in range(len(curves.features)):
        is_later[first_measured(ordered, feature, 200)] = False
    order = np.argsort(is_later, kind="stable")
    return ordered.take(order), numbers[order], np.argsort(order)[places]


def _compare(
    cohort: _Cohort, settings: ClassSettings
) -> tuple[tuple[Candidate, ...], dict[int, Mixture]]:
    single = fit_one_class(cohort.chunks, RANDOM_TERMS[settings.random])
    comparison, mixtures = [], {}
    for count in settings.class_counts:
        rng = np.random.default_rng([settings.random_state, count])
        found = search(single, cohort.chunks, count, settings.n_starts, rng)
        comparison.append(_candidate(cohort, count, found))
        if found.best:
            mixture, order = found.best.mixture, np.argsort(-found.best.sizes, kind="stable")
            mixtures[count] = replace(
                mixture, logits=mixture.logits[order], means=mixture.means[order]
            )
    return tuple(comparison), mixtures


def _candidate(cohort: _Cohort, count: int, found: Search) -> Candidate:
    status: Status = "empty_class" if found.n_converged else "not_converged"
    row = Candidate(count, status, n_starts=found.n_starts, n_converged=found.n_converged)
    if not found.best:
        return row
    mixture, sizes, n = found.best.mixture, found.best.sizes, len(cohort.curves)
    probabilities, k = class_probabilities(mixture, cohort.chunks), mixture.n_parameters
    log_spreads = np.log([own.spread for own in cohort.recordings])
    likelihood = found.best.log_likelihood - float(cohort.curves.visits.sum(axis=0) @ log_spreads)
    row = replace(
        row,
        status="tiny_class",
        log_likelihood=likelihood,
        n_parameters=k,
        aic=2 * k - 2 * likelihood,
        bic=float(k * np.log(n) - 2 * likelihood),
        sabic=float(k * np.log((n + 2) / 24) - 2 * likelihood),
        entropy=float(1 - entr(probabilities).sum() / n / np.log(max(count, 2))),
        sizes=tuple(masked_counts(sorted(sizes, reverse=True))),
        n_at_best=found.n_at_best,
    )
    if _has_tiny_class(cohort, probabilities.argmax(axis=1)):
        return row
    certainty, shares = _mean_probabilities(probabilities), np.exp(mixture.log_shares)
    odds = certainty / np.maximum(1 - certainty, 1e-12) * (1 - shares) / shares
    return replace(
        row,
        status="converged",
        smallest_share=float(sizes.min() / n),
        lowest_mean_probability=float(certainty.min()),
        lowest_odds=float(odds.min()) if count > 1 else None,
    )


def _has_tiny_class(cohort: _Cohort, labels: Ints) -> bool:
    """Whether some class's curve of some feature comes from just a few patients."""
    return any(
        is_few(len(np.unique(cohort.patients[(labels == label) & (visits > 0)])))
        for label in np.unique(labels)
        for visits in cohort.curves.visits.T
    )


def _mean_probabilities(probabilities: Floats) -> Floats:
    """Return each class's mean probability among those assigned to it."""
    labels = probabilities.argmax(axis=1)
    return np.bincount(labels, probabilities.max(axis=1)) / np.bincount(labels)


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
