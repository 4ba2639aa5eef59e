"""Staged stays as the method's trajectories."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from psimf.core.arrays import Floats, Ints
from psimf.core.files import PathLike, atomic
from psimf.curves.trajectories import Trajectories

STAGES = ("S1", "S2", "S3-1", "S3-2")


@dataclass(frozen=True, eq=False)
class Stays:
    """The analysed stays, in order of `stay_id`."""

    curves: Trajectories
    patients: Ints
    stages: NDArray[np.str_]

    def rows_of(self, combination: str) -> Ints:
        """The stays of a stage, or of several joined by "+"."""
        return np.flatnonzero(np.isin(self.stages, combination.split("+")))


def read_stays(path: PathLike, window_hours: int) -> Stays:
    """Arrow's own conversions to NumPy import pandas, which the test jobs do without."""
    names = ["stay_id", "subject_id", "stage", "hours", "creatinine"]
    table = pq.ParquetFile(path).read([*names, "analysed"], use_threads=False)
    stays, patients, stages, hours, values = table.filter(table["analysed"]).select(names).columns
    counts = [len(curve) for curve in hours.combine_chunks()]
    curves = Trajectories(
        np.array(stays.to_pylist(), np.int64),
        ("Creatinine (mg/dL)",),
        np.cumsum([0, *counts]),
        _flattened(hours) / window_hours,
        _flattened(values),
        (0, window_hours / 24),
        "Days since ICU admission",
    )
    return Stays(curves, np.array(patients.to_pylist()), np.array(stages.to_pylist(), np.str_))


def _flattened(lists: pa.ChunkedArray) -> Floats:
    return np.array(np.from_dlpack(lists.combine_chunks().flatten()))


def write_columns(path: PathLike, columns: dict[str, np.ndarray]) -> None:
    """Columns of numbers, as Parquet."""
    arrays = {
        name: pa.Array.from_buffers(
            pa.from_numpy_dtype(column.dtype), len(column), [None, pa.py_buffer(column.copy())]
        )
        for name, column in columns.items()
    }
    with atomic(path) as partial:
        pq.write_table(pa.table(arrays), partial)


def read_columns(path: PathLike) -> dict[str, np.ndarray]:
    table = pq.ParquetFile(path).read(use_threads=False)
    return {name: np.array(table[name].to_pylist()) for name in table.column_names}
