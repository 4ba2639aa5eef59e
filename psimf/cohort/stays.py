"""Staged stays as the method's trajectories."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from psimf.cohort.steps import FEATURES_KEY
from psimf.core.arrays import Ints
from psimf.core.files import PathLike, atomic
from psimf.curves.trajectories import Trajectories

STAGES = ("S1", "S2", "S3-1", "S3-2")


@dataclass(frozen=True, eq=False)
class Stays:
    """The analysed stays, in order of `stay_id`."""

    curves: Trajectories
    patients: NDArray[Any]
    stages: NDArray[np.str_]

    @property
    def covariates(self) -> dict[str, np.ndarray]:
        """Each stay's age (NaN if unknown), sex and hospital (text, or None), for the verdict."""
        return dict(self.curves.covariates)

    def rows_of(self, combination: str) -> Ints:
        """The stays of a stage, or of several joined by "+"."""
        return np.flatnonzero(np.isin(self.stages, combination.split("+")))


def read_stays(path: PathLike, window_hours: int, for_verdict: bool = False) -> Stays:
    """Read the analysed stays. The verdict also takes their covariates, and stays with a feature
    missing, whose curve is then short or empty.

    Arrow's own conversions to NumPy import pandas, which the test jobs do without.
    """
    names = ["stay_id", "subject_id", "stage", "curve_hours", "curve_values"]
    chosen, file = "in_verdict" if for_verdict else "analysed", pq.ParquetFile(path)
    covariates = ["age", "female", "hospital_id"] if for_verdict else []
    table = file.read([*names, *covariates, chosen], use_threads=False)
    table = table.filter(table[chosen])
    stays, patients, stages, *lists = table.select(names).columns
    hours, values = (column.combine_chunks().flatten() for column in lists)
    curves = Trajectories(
        _ids(stays),
        tuple(json.loads(file.schema_arrow.metadata[FEATURES_KEY])),
        np.cumsum([0, *hours.value_lengths().to_pylist()]),
        np.array(np.from_dlpack(hours.flatten())) / window_hours,
        np.array(np.from_dlpack(values.flatten())),
        (0, window_hours / 24),
        "Days since ICU admission",
        _covariates(table) if for_verdict else {},
    )
    return Stays(curves, _ids(patients), np.array(stages.to_pylist(), np.str_))


def _covariates(table: pa.Table) -> dict[str, np.ndarray]:
    sexes = {True: "female", False: "male", None: None}
    return {
        "age": np.array(table["age"].to_pylist(), float),
        "sex": np.array([sexes[female] for female in table["female"].to_pylist()], object),
        "hospital": np.array(table["hospital_id"].cast(pa.string()).to_pylist(), object),
    }


def _ids(column: pa.ChunkedArray) -> NDArray[Any]:
    return np.array(column.to_pylist(), np.int64 if pa.types.is_integer(column.type) else np.str_)


def write_columns(path: PathLike, columns: dict[str, np.ndarray]) -> None:
    """Columns of numbers or text, as Parquet."""
    with atomic(path) as partial:
        pq.write_table(pa.table({name: _arrow(array) for name, array in columns.items()}), partial)


def _arrow(array: np.ndarray) -> pa.Array:
    if array.dtype.kind in "UOb":
        return pa.array(array.tolist(), pa.bool_() if array.dtype.kind == "b" else pa.string())
    buffers = [None, pa.py_buffer(array.copy())]
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), buffers)


def read_columns(path: PathLike) -> dict[str, np.ndarray]:
    table = pq.ParquetFile(path).read(use_threads=False)
    return {name: np.array(table[name].to_pylist()) for name in table.column_names}
