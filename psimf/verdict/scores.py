"""From curves to a few scores per subject, and to the sample that the tests see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.curves.covariates import Covariate
from psimf.curves.estimation import choose_mixed_model
from psimf.curves.mixed_model import MixedModel, Posterior, draw_latent
from psimf.curves.trajectories import Trajectories
from psimf.verdict.constants import LEAST_RELIABILITY, TOO_COARSE
from psimf.verdict.settings import VerdictSettings

_COMPONENTS_PER_FEATURE, _SPARE_COMPONENTS, _MOST_COMPONENTS = 4, 8, 18
_SUBJECTS_FOR_COMPONENTS = 1000
_LEAST_KNOWN = 0.1


@dataclass(frozen=True, eq=False)
class Scores:
    """By subject: the posterior mean of its scores, and their covariance."""

    means: Floats
    covariances: Floats

    def __len__(self) -> int:
        return len(self.means)

    @classmethod
    def joined(cls, parts: Sequence["Scores"]) -> "Scores":
        return cls(np.vstack([p.means for p in parts]), np.vstack([p.covariances for p in parts]))

    def take(self, rows: Ints) -> "Scores":
        return Scores(self.means[rows], self.covariances[rows])

    def standardised(self, rng: np.random.Generator) -> Floats:
        """Scores that are standard normal in one Gaussian population, whatever the visits.

        The means are not: they shrink where visits are few, and so take the visits' shape. Each
        is scaled back up, after topping up with noise any direction that is all but unseen.
        """
        known, axes = np.linalg.eigh(np.eye(self.means.shape[1]) - self.covariances)
        topped_up = np.maximum(known, _LEAST_KNOWN)
        noise = rng.standard_normal(known.shape)
        # Rotating the noise too makes the result independent of the signs of the axes.
        means, noise = (np.einsum("nab,na->nb", axes, x) for x in (self.means, noise))
        scaled = (means + np.sqrt(topped_up - known) * noise) / np.sqrt(topped_up)
        return np.einsum("nab,nb->na", axes, scaled)

    def along(self, direction: Floats) -> tuple[Floats, Floats]:
        """The posterior means and variances of a projection."""
        return self.means @ direction, self.covariances @ direction @ direction


@dataclass(frozen=True, eq=False)
class Scorer:
    """`loadings` turns spline coefficients into principal components of variance 1.

    `sizes` is the root mean square of each component's curve, in SDs of the latent values.
    """

    population: MixedModel
    loadings: Floats
    sizes: Floats

    def project(self, posterior: Posterior) -> Scores:
        loadings = self.loadings
        return Scores(posterior.means @ loadings, loadings.T @ posterior.covariances @ loadings)

    def scores(self, curves: Trajectories) -> Scores:
        chunks = self.population.observe(curves)
        return Scores.joined([self.project(self.population.posterior(seen)) for seen in chunks])

    def without(self, covariate: str) -> "Scorer":
        return replace(self, population=self.population.without(covariate))


def fit_scorer(
    curves: Trajectories, settings: VerdictSettings, covariates: Sequence[Covariate] = ()
) -> Scorer:
    """Fit the pooled model, and take its components. The subjects' order must be arbitrary."""
    population, fitted = choose_mixed_model(curves, settings.scale, settings.n_splines, covariates)
    return scorer_of(population, fitted, settings.n_components)


def scorer_of(population: MixedModel, curves: Trajectories, n_components: int | str) -> Scorer:
    """Take principal components, weighting times as the visits do, and features alike."""
    owner, covariance = population.layout.feature_of_spline, population.covariance
    design = population.layout.design(curves)
    bands = design.summarise(curves.values)[0].sum(axis=0)
    bands /= np.maximum(curves.visits.sum(axis=0), 1)[owner, None]
    steps = range(min(bands.shape))
    upper = np.sum([np.diag(bands[: len(bands) - step, step], step) for step in steps], axis=0)
    gram = upper + np.triu(upper, 1).T
    totals = np.bincount(owner, (gram * covariance).sum(axis=1)) + population.noise_variance
    root = np.linalg.cholesky(covariance)
    variances, axes = np.linalg.eigh(root.T @ (gram / totals[owner]) @ root)
    sizes, axes = np.sqrt(np.maximum(variances[::-1], 1e-12)), axes[:, ::-1]
    # A sign that rounding cannot flip, under which a high first score means high values.
    axes *= np.where(np.linspace(1, 1.5, len(root)) @ root @ axes < 0, -1, 1)
    loadings = np.linalg.solve(root.T, axes)
    if not isinstance(n_components, str):
        return Scorer(population, loadings[:, :n_components], sizes[:n_components])
    some = curves.take(np.arange(min(len(curves), _SUBJECTS_FOR_COMPONENTS)))
    left = sum(
        population.posterior(seen).covariances.sum(axis=0) for seen in population.observe(some)
    )
    unknown = np.einsum("ak,ak->k", loadings, left @ loadings) / len(some)
    kept = np.flatnonzero((1 - unknown >= LEAST_RELIABILITY) | (unknown == unknown.min()))
    room = _COMPONENTS_PER_FEATURE * len(curves.features) + _SPARE_COMPONENTS
    kept = kept[: min(room, _MOST_COMPONENTS)]
    return Scorer(population, loadings[:, kept], sizes[kept])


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


class Drawn(NamedTuple):
    """`rng` is as the drawing left it. Use a copy, so that each use gives the same result."""

    sample: Sample
    noise: Noise
    rng: np.random.Generator


def draw_sample(curves: Trajectories, patients: Ints, scorer: Scorer, seed: Any) -> Drawn:
    """The sample is of drawn latent values. The noise has the scores of the values as recorded."""
    rng = np.random.default_rng(seed)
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
    noise = Noise(Scores.joined(parts), hidden, population.most_noise_over_fitted(curves))
    return Drawn(sample, noise, rng)
