"""The sufficient statistics through which subjects enter the likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from psimf.core.arrays import Floats
from psimf.curves.basis import legendre
from psimf.curves.recording import Recording
from psimf.curves.trajectories import Trajectories

# So few that a chunk's work stays in the cache, and time grows in step with the cohort.
SUBJECTS_PER_CHUNK = 5000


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
    curves: Trajectories, recordings: Sequence[Recording], degree: int, covariates: Floats
) -> list[Sums]:
    """Return the subjects' sums, in their order. `covariates` has a row for each subject."""
    chunks = np.split(np.arange(len(curves)), range(0, len(curves), SUBJECTS_PER_CHUNK)[1:])
    return [_sum(curves.take(rows), recordings, degree, covariates[rows]) for rows in chunks]


def _sum(
    curves: Trajectories, recordings: Sequence[Recording], degree: int, covariates: Floats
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
