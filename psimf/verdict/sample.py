"""The subjects as the tests see them."""

from dataclasses import dataclass, replace

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.curves.latent import draw_latent
from psimf.curves.observations import Observations
from psimf.curves.trajectories import Trajectories
from psimf.verdict.offsets import bend, thirds
from psimf.verdict.scores import Scorer, Scores

_DETAIL, _LEADING = 4, 3
# A horseshoe's middle third stands off by this many SD. Set by simulation.
_HORSESHOE, _MOST_FOR_SHAPE = 1.0, 3000


@dataclass(frozen=True, eq=False)
class Sample:
    """`points` are standardised scores, and `sizes` the size of each score's curve.

    `detail` is (subjects, features, components): each feature's own leading components. They show
    a bend that the scores have no room for. `peaks` has the unit directions that best follow
    each feature's highest value, its lowest, and its range.
    """

    points: Floats
    sizes: Floats
    detail: Floats
    peaks: Floats
    patients: Ints
    is_horseshoe: bool

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Ints) -> "Sample":
        own = self.points[rows], self.detail[rows], self.patients[rows]
        return replace(self, points=own[0], detail=own[1], patients=own[2])

    def detail_of(self, positions: Floats) -> list[Floats]:
        """Return the detail of the feature that follows these positions best, if there is any."""
        if not self.detail.size:
            return []
        loadings = np.tensordot(positions - positions.mean(), self.detail, 1)
        return [self.detail[:, np.square(loadings).sum(axis=1).argmax()]]

    def independent_rows(self, rng: np.random.Generator) -> Ints:
        """Return one subject of each patient, in random order."""
        order = rng.permutation(len(self))
        chosen = np.empty(self.patients.max() + 1, np.int64)
        chosen[self.patients[order]] = order
        return rng.permutation(order[chosen[self.patients[order]] == order])

    def rescaled(self) -> tuple["Sample", Floats, Floats]:
        """Standardise every score again, and also return the means and SDs removed."""
        centre, spread = self.points.mean(axis=0), np.maximum(self.points.std(axis=0), 1e-9)
        points, peaks = (self.points - centre) / spread, unit_rows(self.peaks * spread)
        side = replace(self, points=points, sizes=self.sizes * spread, peaks=peaks)
        return (
            replace(side, is_horseshoe=_is_horseshoe(points * side.sizes, self.detail)),
            centre,
            spread,
        )


def sample_of(
    curves: Trajectories, patients: Ints, scorer: Scorer, rng: np.random.Generator
) -> tuple[Sample, Scores, float]:
    """Return the sample, from drawn latent values, and the scores of the values as recorded.

    The last result is the share of the first score's variance that the recording hides.
    """
    population, scores, points, coefficients, extremes = scorer.population, [], [], [], []
    hidden = 0.0
    is_rounded = any(recording.step for recording in population.layout.recordings)
    for seen in population.observe(curves):
        posterior = population.posterior(seen)
        scores.append(drawn := scorer.project(posterior))
        if is_rounded or not seen.is_exact.all():
            latent = draw_latent(population, seen, posterior, rng)
            drawn = scorer.project(posterior := population.posterior(seen.with_latent(latent)))
        hidden += float((scores[-1].covariances - drawn.covariances)[:, 0, 0].sum()) / len(curves)
        points.append(drawn.standardised(rng))
        coefficients.append(posterior.means)
        extremes.append(_extremes(seen, population.mean + posterior.means))
    joined, sizes = np.vstack(points), population.layout.sizes
    detail = _detail(np.vstack(coefficients), sizes, len(scorer.sizes))
    peaks = _peaks(joined, np.vstack(extremes))
    sample = Sample(
        joined, scorer.sizes, detail, peaks, patients, _is_horseshoe(joined * scorer.sizes, detail)
    )
    return sample, Scores.joined(scores), hidden


def _is_horseshoe(curves: Floats, detail: Floats) -> bool:
    """Tell whether the cohort bends strongly along a leading component, or some feature's first."""
    curves = curves[:_MOST_FOR_SHAPE] - curves[:_MOST_FOR_SHAPE].mean(axis=0)
    white = np.linalg.svd(curves, full_matrices=False)[0] * len(curves) ** 0.5
    views = [(white, column) for column in white.T[:_LEADING]]
    views += [(own, own[:, 0]) for own in detail[:_MOST_FOR_SHAPE].swapaxes(0, 1)]
    return any(bend(view, along, thirds(along)) > _HORSESHOE for view, along in views)


def unit_rows(directions: Floats) -> Floats:
    """Scale the rows to length 1, and drop those that have none."""
    lengths = np.linalg.norm(directions, axis=1)
    return directions[lengths > 1e-6] / lengths[lengths > 1e-6, None]


def _extremes(seen: Observations, coefficients: Floats) -> Floats:
    """Return each fitted curve's highest value at its visits, and minus its lowest; or NaN."""
    fitted, features = seen.design.evaluate(coefficients), len(seen.counts)
    extremes = np.full((2, len(coefficients) * features), np.nan)
    for end, sign in zip(extremes, (1, -1), strict=True):
        np.fmax.at(end, seen.design.subject * features + seen.feature, sign * fitted)
    return np.hstack(list(extremes.reshape(2, -1, features)))


def _peaks(points: Floats, extremes: Floats) -> Floats:
    is_seen = np.isfinite(extremes)
    filled = np.where(is_seen, extremes, 0)
    centred = (filled - filled.sum(axis=0) / np.maximum(is_seen.sum(axis=0), 1)) * is_seen
    highest, lowest = np.vsplit(centred.T @ points, 2)
    return unit_rows(np.vstack([highest, lowest, highest + lowest]))


def _detail(coefficients: Floats, sizes: Ints, n_scores: int) -> Floats:
    if len(sizes) == 1 and n_scores >= min(_DETAIL, sizes[0]):
        return np.zeros((len(coefficients), 0, 0))
    detail = np.zeros((len(coefficients), len(sizes), _DETAIL))
    for j, own in enumerate(
        np.split(coefficients - coefficients.mean(axis=0), sizes.cumsum()[:-1], 1)
    ):
        variances, axes = (part[..., ::-1][..., :_DETAIL] for part in np.linalg.eigh(own.T @ own))
        is_real = variances > 1e-6 * variances[0]
        detail[:, j, : is_real.sum()] = (
            own @ axes[:, is_real] / np.sqrt(variances[is_real] / len(own))
        )
    return detail
