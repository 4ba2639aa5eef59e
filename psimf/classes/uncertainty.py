"""How well the classes' mean curves are known."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from psimf.classes.climbing import likelihood_and_gradient, standard_errors
from psimf.classes.likelihood import Mixture, Posterior
from psimf.classes.model import ClassModel, CurvePoint
from psimf.classes.sums import Sums
from psimf.core.arrays import Floats, Ints
from psimf.curves.basis import legendre
from psimf.curves.grid import GRID, within_the_data
from psimf.curves.trajectories import Trajectories

_STEP, _LEAST_CURVATURE = 1e-4, 1e-6  # in standard errors


def mean_covariances(mixture: Mixture, chunks: Sequence[Sums], patients: Ints) -> Floats:
    """Return the sandwich covariance of each class's and feature's coefficients.

    It allows for uncertain membership, and for a patient's values being more alike than the model
    says, as they are in most group-based models.
    """
    origin, units = mixture.vector(), standard_errors(mixture, chunks)[0]
    points = [origin, *(origin + _STEP * units.T)]
    gradients = np.array(
        [likelihood_and_gradient(mixture.with_vector(x), chunks)[1] for x in points]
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
        np.add.at(influences, own, Posterior(mixture, sums).gradient("n").T @ inverse)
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
        df = max(len(np.unique(patients[labels == k])) - 1, 1)
        widths = stdtrit(df, 0.975) * np.sqrt(1 + 1 / df) * np.array([0, -1, 1])
        for j, own in enumerate(alone):
            variances = np.einsum("ta,ab,tb->t", basis, model.covariances[k, j], basis)
            bands = (basis @ means[j])[:, None] + np.outer(np.sqrt(variances.clip(0)), widths)
            bands = within_the_data(own, patients, labels == k, model.recordings[j].unlinked(bands))
            for i in np.flatnonzero(np.isfinite(bands[:, 0])):
                points.append(
                    CurvePoint(k + 1, own.features[0], float(times[i]), *bands[i].tolist())
                )
    return tuple(points)
