"""The statistical figures of docs/method.md that no simulation study gives.

Give the long table of the PhysioNet Challenge 2012 to add the figures on real creatinine.
"""

import sys
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import psimf
from psimf.core.arrays import Floats
from psimf.core.parallel import parallel_map
from psimf.core.rates import rate_of
from psimf.curves.trajectories import Trajectories
from psimf.selective.clustering import make_clusterer
from psimf.selective.clustering.partition import Shift
from psimf.selective.embedding import whiten
from psimf.selective.inference.pvalues import finite_sample_law, finite_sample_path, log_masses
from psimf.selective.method import Analysis, Method, analyse, analysis_of
from psimf.simulation.design import SOURCES, Model, embedded, subtype_means


def search_error(clustering: str, n: int, seed: int, cells: int = 20_000) -> float:
    """The finite-sample p-value, less that from reclustering on a dense even grid."""
    Y = whiten(np.random.default_rng([seed, n]).standard_normal((n, 3)))
    result = psimf.selective_test(Y, clustering, covariance="estimated")
    first, second = result.labels == 1, result.labels == 2
    direction = (Y[first].mean(axis=0) - Y[second].mean(axis=0)) / result.statistic
    shift = Shift(first, second, direction, result.statistic)
    law, path = finite_sample_law(shift, n, 3), finite_sample_path(Y, shift)
    observed = np.arcsin(result.statistic / law.largest)
    edges = observed + np.arange(-cells, cells) * np.pi / 2 / cells
    edges = edges[(edges >= 0) & (edges <= np.pi / 2)]
    middles, cluster = (edges[:-1] + edges[1:]) / 2, make_clusterer(clustering, 2, 0)
    masses = np.exp(log_masses(law, law.largest * np.sin(np.column_stack([edges[:-1], edges[1:]]))))
    masses *= [shift.is_kept_by(cluster(path(angle)).labels) for angle in middles]
    return result.pvalue - masses[middles > observed].sum() / masses.sum()


def simulated(level: float, n: int, seed: int) -> Analysis:
    curves = Model(SOURCES["scripts"], n, mean=subtype_means(level)).draw(
        np.random.default_rng(seed)
    )
    return analyse(Method(rho=0.99), curves, embedded(curves), 1, False)


def both_pvalues(analysis: Analysis) -> tuple[float, float]:
    return analysis.result.pvalue, psimf.stability(analysis).pvalue


def after_dropping(analysis: Analysis, seed: int) -> tuple[float, float]:
    n = len(analysis.curves)
    rows = np.sort(np.random.default_rng(seed).choice(n, round(0.99 * n), replace=False))
    curves, coefficients = analysis.curves.subset(rows), analysis.coefficients[rows]
    return both_pvalues(analyse(analysis.method, curves, coefficients, 1, False))


def finite_sample_accuracy() -> None:
    cases = [
        (name, n, seed) for name in ("ward", "energy") for n in (20, 40, 100) for seed in range(15)
    ]
    errors = np.abs(parallel_map(lambda case: search_error(*case), cases, -1, None))
    median, most, largest = np.quantile(errors, [0.5, 0.9, 1])
    print(
        f"finite-sample error in {len(cases)} cases: "
        f"median {median:.1g}, 90th percentile {most:.1g}, largest {largest:.1g}"
    )


def _rejections(level: float, seed: int) -> Floats:
    return np.array(both_pvalues(simulated(level, 200, seed)))


def stability_level_and_power() -> None:
    for level in (0, 2, 3, 4):
        pvalues = np.array(parallel_map(partial(_rejections, level), range(400), -1, None))
        rates = ("{:.3f} ({:.3f} to {:.3f})".format(*rate_of(p <= 0.05)) for p in pvalues.T)
        print(
            f"means of +-{level}, n = 200, 400 runs: single, aggregate reject", *rates, flush=True
        )


def _sparse_pvalue(visits: int, width: float, seed: int, n: int = 500) -> float:
    """One population: a bump, four random cosines and noise, seen in a window placed at random."""
    rng = np.random.default_rng(seed)
    times = (1 - width) * rng.random((n, 1)) + width * np.sort(rng.random((n, visits)))
    values = 2 + np.exp(-(((times - 0.4) / 0.2) ** 2)) + rng.normal(0, 0.1, times.shape)
    for k in range(4):
        values += rng.normal(0, 0.5 / (k + 1), (n, 1)) * np.cos(np.pi * k * times)
    result = Method().replicate(Method().embed(Trajectories.from_rows(times, values))[0])
    return result.pvalue if result else 1.0


def visit_patterns() -> None:
    for width, visits in product((1, 0.5, 0.3), (3, 5, 15)):
        pvalues = np.array(
            parallel_map(partial(_sparse_pvalue, visits, width), range(400), -1, None)
        )
        rate = "{:.3f} ({:.3f} to {:.3f})".format(*rate_of(pvalues <= 0.05))
        print(f"{visits} visits in {width:.0%} of the range, 400 runs: energy rejects {rate}")


def stability_on_real_data(path: str) -> None:
    frame = pd.read_csv(path).query("feature == 'Creatinine'")
    analysis = analysis_of(psimf.PSIMF(min_visits=5).fit(frame))
    pvalues = np.array(parallel_map(partial(after_dropping, analysis), range(60), -1, None))
    for name, p in zip(("single", "aggregate"), pvalues.T, strict=True):
        spread = f"{p.min():.2g} to {p.max():.2g}, sd {p.std():.2f}"
        print(f"1% of {len(analysis.curves):,} stays dropped, 60 times: {name} p {spread}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", psimf.PsimfWarning)
    finite_sample_accuracy()
    visit_patterns()
    stability_level_and_power()
    for path in sys.argv[1:]:
        stability_on_real_data(path)
