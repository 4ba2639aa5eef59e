"""The best fit for each number of classes, with the figures that GRoLTS asks for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy.special import entr

from psimf.classes.climbing import FINE, Summit, class_probabilities, climb
from psimf.classes.likelihood import Mixture
from psimf.classes.model import Candidate
from psimf.classes.search import fit_one_class, is_same_fit, search
from psimf.classes.settings import RANDOM_TERMS, ClassSettings
from psimf.classes.sums import Sums, sum_in_chunks
from psimf.core.arrays import Floats, Ints
from psimf.core.privacy import is_few, masked_counts
from psimf.curves.covariates import Covariate, covariate_matrix
from psimf.curves.recording import Recording
from psimf.curves.trajectories import Trajectories


@dataclass(frozen=True, eq=False)
class Cohort:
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
    ) -> "Cohort":
        columns = covariate_matrix(covariates, curves)
        variances, axes = np.linalg.eigh(columns.T @ columns / len(columns))
        whitener = axes[:, variances > 1e-10] / np.sqrt(variances[variances > 1e-10])
        chunks = sum_in_chunks(curves, recordings, degree, columns @ whitener)
        return cls(curves, patients, recordings, whitener, chunks)


def compare(
    cohort: Cohort, settings: ClassSettings
) -> tuple[tuple[Candidate, ...], dict[int, Mixture]]:
    """Return a row for each number of classes, and the mixtures of those that have a fit."""
    single = fit_one_class(cohort.chunks, RANDOM_TERMS[settings.random])
    comparison, mixtures = [], {}
    for count in settings.class_counts:
        rng = np.random.default_rng([settings.random_state, count])
        summits = search(single, cohort.chunks, count, settings.n_starts, rng)
        converged = [own for own in summits if own.is_converged]
        row = Candidate(
            count,
            "empty_class" if converged else "not_converged",
            n_starts=len(summits),
            n_converged=len(converged),
        )
        if found := _best(cohort, converged):
            reached, best = found
            order = np.argsort(-best.sizes, kind="stable")
            mixtures[count] = replace(
                best.mixture, logits=best.mixture.logits[order], means=best.mixture.means[order]
            )
            others = [own for own in converged if not is_same_fit(own, reached)]
            row = replace(
                _with_figures(row, cohort, best),
                n_at_best=len(converged) - len(others),
                n_passed_over=sum(own.log_likelihood > best.log_likelihood for own in others),
            )
        comparison.append(row)
    return tuple(comparison), mixtures


def _best(cohort: Cohort, summits: Sequence[Summit]) -> tuple[Summit, Summit] | None:
    """Take the likeliest fit with no empty class, and if possible with no tiny one.

    Return it as its start left it, and refined.
    """
    filled = sorted((own for own in summits if own.sizes.all()), key=lambda x: -x.log_likelihood)
    for own in chain((own for own in filled if not _has_tiny_class(cohort, own)), filled):
        if (refined := climb(own.mixture, cohort.chunks, FINE)).sizes.all():
            return own, refined
    return None


def _with_figures(row: Candidate, cohort: Cohort, best: Summit) -> Candidate:
    mixture, sizes, n = best.mixture, best.sizes, len(cohort.curves)
    probabilities, k = class_probabilities(mixture, cohort.chunks), mixture.n_parameters
    log_spreads = np.log([own.spread for own in cohort.recordings])
    likelihood = best.log_likelihood - float(cohort.curves.visits.sum(axis=0) @ log_spreads)
    row = replace(
        row,
        status="tiny_class",
        log_likelihood=likelihood,
        n_parameters=k,
        aic=2 * k - 2 * likelihood,
        bic=float(k * np.log(n) - 2 * likelihood),
        sabic=float(k * np.log((n + 2) / 24) - 2 * likelihood),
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


def _has_tiny_class(cohort: Cohort, summit: Summit) -> bool:
    """Whether some class's curve of some feature comes from just a few patients."""
    labels = class_probabilities(summit.mixture, cohort.chunks).argmax(axis=1)
    return any(
        is_few(len(np.unique(cohort.patients[(labels == label) & (visits > 0)])))
        for label in np.unique(labels)
        for visits in cohort.curves.visits.T
    )


def mean_probabilities(probabilities: Floats) -> Floats:
    """Return each class's mean probability among those assigned to it."""
    labels = probabilities.argmax(axis=1)
    return np.bincount(labels, probabilities.max(axis=1)) / np.bincount(labels)
