"""The analysed stays as the method's trajectories."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from psimf.cohort.criteria import ALL
from psimf.cohort.criteria import STAGES as STAGES
from psimf.cohort.steps import FEATURES_KEY
from psimf.core.arrays import Floats, Ints
from psimf.core.files import PathLike, atomic
from psimf.curves.trajectories import Trajectories

# What the name of a column starts with if it holds the share of values taken in some way.
WAY = "measured: "


@dataclass(frozen=True, eq=False)
class Stays:
    """The analysed stays, in order of `stay_id`.

    `strata` has each stay's stage, or else its stratum in the user's list, or else "all". `ways`
    has, for each way of measuring, the share of a stay's values that were taken so.
    """

    curves: Trajectories
    patients: NDArray[Any]
    strata: NDArray[np.str_]
    is_staged: bool = False
    time_zero: str = "ICU admission"
    ways: dict[str, Floats] = field(default_factory=dict)
    ends_early: Floats | None = None

    @property
    def strata_names(self) -> tuple[str, ...]:
        return STAGES if self.is_staged else tuple(np.unique(self.strata).tolist())

    @property
    def covariates(self) -> dict[str, np.ndarray]:
        """Each stay's age (NaN if unknown), sex and hospital (text, or None), for the verdict."""
        return dict(self.curves.covariates)

    def rows_of(self, combination: str) -> Ints:
        """The stays of a stratum, of several joined by "+", or all."""
        return np.flatnonzero(np.isin(self.strata, combination.split("+")) | (combination == ALL))


def strata_in(combination: str, names: Sequence[str]) -> list[str]:
    """The strata of a combination, given the `names` of all."""
    return list(names) if combination == ALL else combination.split("+")


def read_stays(path: PathLike, window_hours: int, for_verdict: bool = False) -> Stays:
    """Read the analysed stays. The verdict also takes their covariates, and stays with a feature
    missing, whose curve is then short or empty.

    Arrow's own conversions to NumPy import pandas, which the test jobs do without.
    """
    names = ["stay_id", "subject_id", "stratum", "curve_hours", "curve_values"]
    chosen, file = "in_verdict" if for_verdict else "analysed", pq.ParquetFile(path)
    ways = [name for name in file.schema_arrow.names if name.startswith(WAY) and for_verdict]
    covariates = ["age", "female", "hospital_id", "ends_early", *ways] if for_verdict else []
    table = file.read([*names, *covariates, chosen, "time_zero_hour"], use_threads=False)
    time_zero = "ICU admission" if table["time_zero_hour"].null_count == len(table) else "time zero"
    table = table.filter(table[chosen])
    stays, patients, strata, *lists = table.select(names).columns
    hours, values = (column.combine_chunks().flatten() for column in lists)
    curves = Trajectories(
        _ids(stays),
        tuple(json.loads(file.schema_arrow.metadata[FEATURES_KEY])),
        np.cumsum([0, *hours.value_lengths().to_pylist()]),
        np.array(np.from_dlpack(hours.flatten())) / window_hours,
        np.array(np.from_dlpack(values.flatten())),
        (0, window_hours / 24),
        f"Days since {time_zero}",
        _covariates(table) if for_verdict else {},
    )
    return Stays(
        curves,
        _ids(patients),
        np.array(strata.to_pylist(), np.str_),
        "stage" in file.schema_arrow.names,
        time_zero,
        {name.removeprefix(WAY): np.array(table[name].to_pylist(), float) for name in ways},
        np.array(table["ends_early"].to_pylist(), float) if for_verdict else None,
    )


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
        pq.write_table(
            pa.table({name: to_arrow(array) for name, array in columns.items()}), partial
        )


def to_arrow(array: np.ndarray) -> pa.Array:
    """Convert without importing pandas."""
    if array.dtype.kind in "UOb":
        return pa.array(array.tolist(), pa.bool_() if array.dtype.kind == "b" else pa.string())
    buffers = [None, pa.py_buffer(np.ascontiguousarray(array))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), buffers)


def read_columns(path: PathLike) -> dict[str, np.ndarray]:
    table = pq.ParquetFile(path).read(use_threads=False)
    return {name: np.array(table[name].to_pylist()) for name in table.column_names}
