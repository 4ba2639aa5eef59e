import joblib
import numpy as np

from psimf.core.parallel import parallel_map, resolve_jobs


def test_large_arrays_reach_the_workers_without_a_file():
    arrays = [np.ones(500_000)] * 2
    with joblib.parallel_config(max_nbytes=1):
        assert parallel_map(type, arrays, 2, None) == [np.ndarray] * 2  # not np.memmap


def test_n_jobs_counts_as_in_scikit_learn():
    cores = joblib.cpu_count()
    assert list(map(resolve_jobs, (None, 3, -1, -2, -999))) == [1, 3, cores, max(cores - 1, 1), 1]
    with joblib.parallel_config(n_jobs=3):
        assert resolve_jobs(None) == 3
