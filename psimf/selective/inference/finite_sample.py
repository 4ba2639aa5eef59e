"""The finite-sample test, which allows for the covariance being estimated.

With Y whitened, v the unit contrast of the split and u the direction of Y'v,
`Yu = sqrt(n - 1) (R v + sqrt(1 - R^2) z)`. Under the null, R^2 is Beta(d/2, (n-1-d)/2),
independent of u, z and the rest of Y. Varying R moves distances inside the clusters too, so the
values of R that keep the split have no closed form, and are found by reclustering.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from psimf.core.arrays import Floats, Mask
from psimf.core.errors import UntestableError
from psimf.core.parallel import parallel_map
from psimf.selective.clustering.partition import Clusterer, Shift
from psimf.selective.inference.tails import ScaledRootBeta, log_masses

# The search halves cells of the angle arcsin(R). Masses are shares of the mass kept so far.
_FIRST_CELLS = 32
_CELL_MASS = 1 / 64
_EDGE_MASS = 1e-5
_WIDTH_PER_DISTANCE = 1 / 8
_NARROWEST = 1e-13


def finite_sample_law(shift: Shift, n: int, d: int) -> ScaledRootBeta:
    return ScaledRootBeta(np.sqrt(n - 1) * shift.contrast_norm, d / 2, (n - 1 - d) / 2)


def finite_sample_path(Y: Floats, shift: Shift) -> Callable[[float], Floats]:
    """The whitened data as a function of arcsin(R)."""
    along = Y @ shift.direction
    contrast = shift.rates / np.linalg.norm(shift.rates)
    residual = along - (along @ contrast) * contrast
    radius = np.sqrt(len(Y) - 1)
    if np.linalg.norm(residual) < 1e-6 * radius:
        raise UntestableError(
            "The clusters do not vary along the direction that separates them, as when a column "
            "takes only two values. Remove that column.",
            "singular",
        )
    rest = Y - np.outer(along, shift.direction)
    between = radius * np.outer(contrast, shift.direction)
    within = radius * np.outer(residual / np.linalg.norm(residual), shift.direction)
    return lambda angle: rest + np.sin(angle) * between + np.cos(angle) * within


def search_truncation(
    Y: Floats, clusterer: Clusterer, shift: Shift, law: ScaledRootBeta, n_jobs: int
) -> Floats:
    """The statistics at which the split stays the same, as (k, 2) intervals."""
    keeps = partial(_keeps_split, finite_sample_path(Y, shift), clusterer, shift)
    observed = np.arcsin(shift.statistic / law.largest)
    angles, kept = np.array([observed]), np.array([True])
    fresh = np.linspace(0, np.pi / 2, _FIRST_CELLS + 1)
    while len(fresh):
        found = parallel_map(keeps, list(fresh), n_jobs, None)
        angles, first = np.unique(np.append(angles, fresh), return_index=True)
        kept = np.append(kept, found)[first]
        fresh = ((angles[:-1] + angles[1:]) / 2)[_cells_to_halve(angles, kept, observed, law)]
    borders = np.concatenate([[0], (angles[:-1] + angles[1:]) / 2, [np.pi / 2]])
    changes = np.diff(kept, prepend=False, append=False)
    return law.largest * np.sin(borders[changes]).reshape(-1, 2)


def _keeps_split(
    path: Callable[[float], Floats], clusterer: Clusterer, shift: Shift, angle: float
) -> bool:
    return shift.is_kept_by(clusterer(path(angle)).labels)


def _cells_to_halve(angles: Floats, kept: Mask, observed: float, law: ScaledRootBeta) -> Mask:
    low, high = angles[:-1], angles[1:]
    mass = log_masses(law, law.largest * np.sin(np.column_stack([low, high])))
    inside, edge, above = kept[:-1] & kept[1:], kept[:-1] != kept[1:], low >= observed
    # Cells above the statistic are weighed against the numerator alone, so that a tiny p-value
    # has the same relative accuracy as a large one.
    kept_mass = np.logaddexp.reduce(mass[inside], initial=-np.inf)
    kept_above = np.logaddexp.reduce(mass[inside & above], initial=-np.inf)
    reference = np.where(above, kept_above, kept_mass)

    # Far below the statistic every cell is heavy. Small pieces lie near other pieces, so the
    # cells may widen with their distance from the nearest kept point.
    previous = np.maximum.accumulate(np.where(kept, angles, -np.inf))[:-1]
    following = np.minimum.accumulate(np.where(kept, angles, np.inf)[::-1])[::-1][1:]
    near = high - low > _WIDTH_PER_DISTANCE * np.minimum(low - previous, following - high)
    heavy = mass > reference + np.log(np.where(edge, _EDGE_MASS, _CELL_MASS))
    # Until the statistic's own piece has a mass, only its edges can be judged.
    return heavy & near & (edge | np.isfinite(reference)) & (high - low > _NARROWEST)
