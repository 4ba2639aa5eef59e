"""The subjects as the tests see them."""

from dataclasses import dataclass, replace

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.curves.latent import draw_latent
from psimf.curves.trajectories import Trajectories
from psimf.verdict.scores import Scorer, Scores

_DETAIL = 4


@dataclass(frozen=True, eq=False)
class Sample:
    """`points` are standardised scores, and `sizes` the size of each score's curve.

    `detail` is (subjects, features, components): each feature's own leading components. They show
    a bend that the scores have no room for.
    """

    points: Floats
    sizes: Floats
    detail: Floats
    patients: Ints

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Ints) -> "Sample":
        return Sample(self.points[rows], self.sizes, self.detail[rows], self.patients[rows])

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
        points = (self.points - centre) / spread
        return replace(self, points=points, sizes=self.sizes * spread), centre, spread


def sample_of(
    curves: Trajectories, patients: Ints, scorer: Scorer, rng: np.random.Generator
) -> tuple[Sample, Scores, float]:
    """Return the sample, from drawn latent values, and the scores of the values as recorded.

    The last result is the share of the first score's variance that the recording hides.
    """
    population, scores, points, coefficients = scorer.population, [], [], []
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
    detail = _detail(np.vstack(coefficients), population.layout.sizes, len(scorer.sizes))
    return Sample(np.vstack(points), scorer.sizes, detail, patients), Scores.joined(scores), hidden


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
