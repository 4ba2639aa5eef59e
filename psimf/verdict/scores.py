"""From curves to a few scores per subject, each with its uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psimf.core.arrays import Floats, Ints
from psimf.curves.mixed_model import Population, Posterior, fit_population
from psimf.curves.trajectories import Trajectories

_SPLINE_COUNTS = (2, 4, 6, 8, 10, 12)
_SUBJECTS_TO_CHOOSE = 500
_SUBJECTS_TO_FIT = 2500
_NUMBERS_PER_CHUNK, _VALUES_PER_CHUNK = 2**22, 2**20
# A component is kept if the visits reveal this share of its variance.
_LEAST_RELIABILITY = 0.3
# Each feature needs room for its lesser components, which show the bend of its curves.
_COMPONENTS_PER_FEATURE, _SPARE_COMPONENTS, _MOST_COMPONENTS = 4, 2, 18
_RARE_ZEROS = 0.01
_LEAST_KNOWN = 0.1


@dataclass(frozen=True, eq=False)
class Scores:
    """By subject: the posterior mean of its scores, and their covariance."""

    means: Floats
    covariances: Floats

    def __len__(self) -> int:
        return len(self.means)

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

    `sizes` is the root mean square of each component's curve, in standardised values.
    """

    population: Population
    loadings: Floats
    sizes: Floats

    def posteriors(self, curves: Trajectories) -> Iterator[tuple[Ints, Posterior]]:
        chunks = -(-len(curves) * len(self.loadings) ** 2 // _NUMBERS_PER_CHUNK)
        chunks = min(max(chunks, len(curves.values) // _VALUES_PER_CHUNK), len(curves))
        for rows in np.array_split(np.arange(len(curves)), chunks):
            yield rows, self.population.posterior(curves.take(rows))

    def scores(self, curves: Trajectories) -> Scores:
        size = self.loadings.shape[1]
        means, covariances = np.empty((len(curves), size)), np.empty((len(curves), size, size))
        for rows, posterior in self.posteriors(curves):
            means[rows] = posterior.means @ self.loadings
            covariances[rows] = self.loadings.T @ posterior.covariances @ self.loadings
        return Scores(means, covariances)


def fit_scorer(
    curves: Trajectories, scale: str, n_splines: int | str, n_components: int | str
) -> Scorer:
    """Large cohorts are fitted on their first subjects, so the order must be arbitrary."""
    alone = [_choose_model(curves, j, scale, n_splines) for j in range(len(curves.features))]
    rows = [_first_measured(curves, j, _SUBJECTS_TO_FIT) for j in range(len(alone))]
    fitted = curves.take(np.unique(np.concatenate(rows)))
    population = fit_population(fitted, *zip(*alone, strict=True))
    return Scorer(population, *components(population, fitted, n_components))


def _first_measured(curves: Trajectories, feature: int, most: int) -> Ints:
    return np.flatnonzero(curves.visits[:, feature])[:most]


def _choose_model(
    cohort: Trajectories, feature: int, scale: str, n_splines: int | str
) -> tuple[int, bool, float]:
    """The likelier scale; then more splines, or fewer, while Akaike's criterion improves."""
    values, offset = cohort.values[cohort.feature_of_value == feature], 0.0
    if scale == "auto" and values.min() == 0 and np.mean(values == 0) < _RARE_ZEROS:
        offset = float(np.median(values)) / 10  # one stray 0 must not decide the scale
    scales = [False, True] if scale == "auto" and values.min() + offset > 0 else [scale == "log"]
    curves = cohort.take(_first_measured(cohort, feature, _SUBJECTS_TO_CHOOSE), [feature])
    distinct = len(np.unique(curves.times))
    counts = sorted({min(count, distinct) for count in _SPLINE_COUNTS})
    counts = counts if isinstance(n_splines, str) else [n_splines]

    def merit(size: int, is_log: bool) -> float:
        return (
            fit_population(curves, [size], [is_log], offset).log_likelihood - size * (size + 3) / 2
        )

    place = min(2, len(counts) - 1)
    best, is_log = max((merit(counts[place], is_log), is_log) for is_log in scales)
    for step in (1, -1):
        start = place
        while (
            0 <= place + step < len(counts) and (new := merit(counts[place + step], is_log)) > best
        ):
            best, place = new, place + step
        if place != start:
            break
    return counts[place], is_log, offset


def components(
    population: Population, curves: Trajectories, n_components: int | str
) -> tuple[Floats, Floats]:
    """Principal components of the curves, weighting times as the visits do, and features alike.

    Their loadings and sizes.
    """
    posterior, owner = population.posterior(curves), population.layout.feature_of_spline
    bands = posterior.bands.sum(axis=0) / np.maximum(curves.visits.sum(axis=0), 1)[owner, None]
    steps = range(min(bands.shape))
    upper = np.sum([np.diag(bands[: len(bands) - step, step], step) for step in steps], axis=0)
    root = np.linalg.cholesky(population.covariance)
    variances, axes = np.linalg.eigh(root.T @ (upper + np.triu(upper, 1).T) @ root)
    sizes, axes = np.sqrt(np.maximum(variances[::-1], 0)), axes[:, ::-1]
    # A sign that rounding cannot flip, under which a high first score means high values.
    axes *= np.where(np.linspace(1, 1.5, len(root)) @ root @ axes < 0, -1, 1)
    loadings = np.linalg.solve(root.T, axes)
    if not isinstance(n_components, str):
        return loadings[:, :n_components], sizes[:n_components]
    unknown = np.einsum("ak,ab,bk->k", loadings, posterior.covariances.mean(axis=0), loadings)
    kept = np.flatnonzero((1 - unknown >= _LEAST_RELIABILITY) | (unknown == unknown.min()))
    room = _COMPONENTS_PER_FEATURE * len(curves.features) + _SPARE_COMPONENTS
    kept = kept[: min(room, _MOST_COMPONENTS)]
    return loadings[:, kept], sizes[kept]
