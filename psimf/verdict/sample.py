"""The subjects as the tests see them."""

from dataclasses import dataclass, replace

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.curves.latent import draw_latent
from psimf.curves.trajectories import Trajectories
from psimf.verdict.constants import TOO_COARSE
from psimf.verdict.scores import Scorer, Scores


@dataclass(frozen=True, eq=False)
class Sample:
    """`points` are standardised scores, and `sizes` the size of each score's curve.

    `coefficients` are those of the fitted curves, with each further feature's from `starts`.
    """

    points: Floats
    sizes: Floats
    coefficients: Floats
    starts: Ints
    patients: Ints

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Ints) -> "Sample":
        own = self.points[rows], self.coefficients[rows], self.patients[rows]
        return replace(self, points=own[0], coefficients=own[1], patients=own[2])

    def independent_rows(self, rng: np.random.Generator) -> Ints:
        """Return one subject of each patient, in random order."""
        order = rng.permutation(len(self))
        chosen = np.empty(self.patients.max() + 1, np.int64)
        chosen[self.patients[order]] = order
        return rng.permutation(order[chosen[self.patients[order]] == order])

    def rescaled(self) -> tuple["Sample", Floats, Floats]:
        """Standardise every score again, and also return the means and SDs removed."""
        centre, spread = self.points.mean(axis=0), np.maximum(self.points.std(axis=0), 1e-9)
        side = replace(self, points=(self.points - centre) / spread, sizes=self.sizes * spread)
        return side, centre, spread


@dataclass(frozen=True, eq=False)
class Noise:
    """What blurs the points. `hidden` is the covariance of the scores that the recording hides."""

    scores: Scores
    hidden: Floats
    most_over_fitted: float

    @property
    def is_coarse(self) -> bool:
        return bool(self.hidden[0, 0] > TOO_COARSE)

    def along(self, direction: Floats) -> Floats:
        """Return for each subject the most that may be noise, of its point's variance of 1."""
        known = np.maximum(1 - self.scores.along(direction)[1], 1e-9)
        drawn = known + max(direction @ self.hidden @ direction, 0)
        return np.clip((1 - known**2 / drawn) * self.most_over_fitted, 1e-9, 1)


def sample_of(
    curves: Trajectories, patients: Ints, scorer: Scorer, rng: np.random.Generator
) -> tuple[Sample, Scores, Noise]:
    """Return the sample, from drawn latent values, and the scores of the values as recorded."""
    population, parts, points, coefficients = scorer.population, [], [], []
    hidden, starts = np.zeros([len(scorer.sizes)] * 2), population.layout.sizes.cumsum()[:-1]
    is_rounded = any(recording.step for recording in population.layout.recordings)
    for seen in population.observe(curves):
        posterior = population.posterior(seen)
        parts.append(drawn := scorer.project(posterior))
        if is_rounded or not seen.is_exact.all():
            latent = draw_latent(population, seen, posterior, rng)
            drawn = scorer.project(posterior := population.posterior(seen.with_latent(latent)))
            hidden += (parts[-1].covariances - drawn.covariances).sum(axis=0) / len(curves)
        points.append(drawn.standardised(rng))
        # Shrunk alike for all, or those with few visits would stand out as a bend.
        usual = np.sqrt(np.maximum(1 - np.diag(drawn.covariances.mean(axis=0)), 0))
        change = (usual * points[-1] - drawn.means) @ (population.covariance @ scorer.loadings).T
        coefficients.append(posterior.means + change)
    sample = Sample(np.vstack(points), scorer.sizes, np.vstack(coefficients), starts, patients)
    scores = Scores.joined(parts)
    return sample, scores, Noise(scores, hidden, population.most_noise_over_fitted(curves))
