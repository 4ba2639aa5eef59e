"""Curves in the form that the mixed model computes with."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from psimf.core.arrays import Floats, Ints, Mask
from psimf.curves.covariates import Covariate, covariate_matrix
from psimf.curves.layout import Design, Layout
from psimf.curves.recording import Recording
from psimf.curves.trajectories import Trajectories

_NUMBERS_PER_CHUNK, _VALUES_PER_CHUNK = 2**21, 2**19


@dataclass(frozen=True, eq=False)
class Observations:
    """Exact values enter by their sums alone, and inexact ones one by one.

    `bands` and `projections` are each subject's B'B and B'y. `squares` and `counts` are by feature.
    """

    design: Design
    feature: Ints
    values: Floats
    is_exact: Mask
    covariates: Floats
    bands: Floats
    projections: Floats
    squares: Floats
    counts: Ints
    inexact: Design

    @classmethod
    def of(
        cls, curves: Trajectories, layout: Layout, covariates: Sequence[Covariate] = ()
    ) -> "Observations":
        feature, values = curves.feature_of_value, curves.values
        is_exact = layout.by_feature(Recording.is_exact, values, feature)
        latent = layout.by_feature(Recording.latent, values[is_exact], feature[is_exact])
        design, matrix = layout.design(curves), covariate_matrix(covariates, curves)
        return cls._summed(design, feature, values, is_exact, matrix, latent, len(layout.sizes))

    def with_latent(self, latent: Floats) -> "Observations":
        """Return the same visits, as if all these latent values had been seen."""
        is_exact, features = np.ones(len(latent), bool), len(self.counts)
        return self._summed(
            self.design, self.feature, latent, is_exact, self.covariates, latent, features
        )

    @classmethod
    def _summed(
        cls,
        design: Design,
        feature: Ints,
        values: Floats,
        is_exact: Mask,
        covariates: Floats,
        latent: Floats,
        features: int,
    ) -> "Observations":
        sums = (design if is_exact.all() else design.take(is_exact)).summarise(latent)
        squares = np.bincount(feature[is_exact], latent**2, features).astype(float)
        counts = np.bincount(feature[is_exact], minlength=features)
        inexact = design.take(~is_exact)
        return cls(design, feature, values, is_exact, covariates, *sums, squares, counts, inexact)

    @property
    def inexact_feature(self) -> Ints:
        return self.feature[~self.is_exact]

    def cells(self, layout: Layout) -> Floats:
        """Return the cells of the inexact values, as two rows."""
        return layout.by_feature(Recording.cells, self.values[~self.is_exact], self.inexact_feature)


def in_chunks(
    curves: Trajectories, layout: Layout, covariates: Sequence[Covariate] = ()
) -> Iterator[Observations]:
    """Yield the subjects in order, so few at a time that their posteriors fit in memory."""
    chunks = -(-len(curves) * int(layout.sizes.sum()) ** 2 // _NUMBERS_PER_CHUNK)
    chunks = min(max(chunks, len(curves.values) // _VALUES_PER_CHUNK), len(curves))
    for rows in np.array_split(np.arange(len(curves)), chunks):
        yield Observations.of(curves.take(rows) if chunks > 1 else curves, layout, covariates)
