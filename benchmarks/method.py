"""The whole exact test, beside a peer's clustering alone, on Gaussian rows.

Name parts, such as `several_features`, to run only those.
"""

import sys
from functools import partial
from itertools import product

import fastcluster
import numpy as np
from scipy.cluster.hierarchy import linkage

from benchmarks.measure import compare, measure_process, print_machine, report, seconds
from psimf import selective_test
from psimf.core.arrays import Floats
from psimf.curves.design import hermite
from psimf.curves.trajectories import Trajectories
from psimf.selective.method import Method


def rows(n: int, d: int = 3) -> Floats:
    return np.random.default_rng(0).standard_normal((n, d))


def test_time(name: str, n: int, d: int = 3, n_jobs: int = 1, repeats: int = 3) -> float:
    selective_test(rows(5000), name)  # loads the kernels
    return seconds(partial(selective_test, rows(n, d), name, n_jobs=n_jobs), repeats)


def peak_memory(name: str, n: int) -> float:
    data = f"numpy.random.default_rng(0).standard_normal(({n}, 3))"
    return measure_process(["-c", f"import numpy, psimf; psimf.selective_test({data}, {name!r})"])[
        1
    ]


def ward() -> None:
    times = {n: test_time("ward", n) for n in (5000, 10_000, 100_000)}
    for n in (5000, 100_000):
        peer = seconds(partial(fastcluster.linkage_vector, rows(n), "ward"), 3 if n == 5000 else 1)
        compare(f"ward, n = {n:,} / fastcluster.linkage_vector", times[n], peer)
    compare("ward, n = 100,000 / n = 10,000", times[100_000], times[10_000])
    report("ward, n = 100,000: GB", peak_memory("ward", 100_000))


def energy() -> None:
    for n in (5000, 10_000):
        peer = seconds(partial(fastcluster.linkage, rows(n), "ward"))
        compare(f"energy, n = {n:,} / fastcluster.linkage", test_time("energy", n), peer)
    report("energy, n = 20,000: GB", peak_memory("energy", 20_000))


def several_features() -> None:
    peers = (("ward", 20_000, fastcluster.linkage_vector), ("energy", 10_000, fastcluster.linkage))
    for (name, n, cluster), d in product(peers, (9, 18)):
        peer = seconds(partial(cluster, rows(n, d), "ward"), 2)
        for threads in (1, 2):
            what = f"{name}, n = {n:,}, d = {d}, n_jobs = {threads} / fastcluster"
            compare(what, test_time(name, n, d, threads, repeats=2), peer)


def a_million() -> None:
    million, tenth = test_time("ward", 1_000_000, repeats=1), test_time("ward", 100_000)
    compare("ward, n = 1,000,000 / n = 100,000", million, tenth)


def large_energy() -> None:
    report("energy, n = 200,000: GB", peak_memory("energy", 200_000))


def other_linkages() -> None:
    for name in ("single", "average", "weighted", "centroid", "median"):
        peer = seconds(partial(linkage, rows(5000), name))
        compare(f"{name}, n = 5,000 / SciPy", test_time(name, 5000), peer)


def embedding() -> None:
    times, values = np.random.default_rng(0).random((2, 100_000, 15))

    def loop() -> list[Floats]:
        designs, ridge = (hermite(own, 3, 0.999) for own in times), 1e-7 * np.eye(3)
        return [
            np.linalg.solve(B.T @ B + ridge, B.T @ y) for B, y in zip(designs, values, strict=True)
        ]

    ours = seconds(partial(Method().embed, Trajectories.from_rows(times, values)))
    compare("embedding 100,000 subjects / NumPy loop", ours, seconds(loop))


if __name__ == "__main__":
    print_machine()
    for part in (
        ward,
        energy,
        several_features,
        a_million,
        large_energy,
        other_linkages,
        embedding,
    ):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
