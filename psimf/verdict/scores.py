"""From curves to a few scores per subject, each with its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.curves.choice import choose_population
from psimf.curves.covariates import Covariate
from psimf.curves.mixed_model import Population, Posterior
from psimf.curves.trajectories import Trajectories
from psimf.verdict.constants import LEAST_RELIABILITY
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

    population: Population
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
    population, fitted = choose_population(curves, settings.scale, settings.n_splines, covariates)
    return scorer_of(population, fitted, settings.n_components)


def scorer_of(population: Population, curves: Trajectories, n_components: int | str) -> Scorer:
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
