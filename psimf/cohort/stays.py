"""The Parquet file of the analysed stays and their curves: how it is written, and read."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from psimf.cohort.features import STAGES, definitions, feature_labels, in_sentence
from psimf.cohort.queries import sql_text
from psimf.core.arrays import Floats, Ints
from psimf.core.files import PathLike, atomic
from psimf.curves.trajectories import Subjects, Trajectories

if TYPE_CHECKING:
    import pandas as pd

# What the name of a column starts with if it holds the share of values taken in some way.
WAY = "measured: "
_STAYS_PER_BATCH = 2000
_FEATURES_KEY, _NAMES_KEY = b"psimf.features", b"psimf.names"
_STAGE_COLUMNS = "stage n_obs analysed stage_creatinine stage_urine stage_dialysis onset_hour"


def read_stays(path: PathLike, window_hours: int, for_verdict: bool = False) -> Subjects:
    """Read the analysed stays. The verdict also takes their covariates, and stays with a feature
    missing, whose curve is then short or empty.
    """
    names = ["stay_id", "subject_id", "stratum"]
    chosen, file = "in_verdict" if for_verdict else "analysed", pq.ParquetFile(path)
    ways = [name for name in file.schema_arrow.names if name.startswith(WAY) and for_verdict]
    covariates = ["age", "female", "hospital_id", "ends_early", *ways] if for_verdict else []
    table = file.read([*names, *covariates, chosen, "time_zero_hour"], use_threads=False)
    time_zero = "ICU admission" if table["time_zero_hour"].null_count == len(table) else "time zero"
    table = table.filter(is_chosen := table[chosen])
    stays, patients, strata = table.select(names).columns
    (starts, hours), (_, values) = (
        _flat(file, f"curve_{x}", is_chosen) for x in ("hours", "values")
    )
    pa.default_memory_pool().release_unused()
    curves = Trajectories(
        _ids(stays),
        tuple(json.loads(file.schema_arrow.metadata[_FEATURES_KEY])),
        starts,
        hours / window_hours,
        values,
        (0, window_hours / 24),
        f"Days since {time_zero}",
        _covariates(table) if for_verdict else {},
    )
    return Subjects(
        curves,
        _ids(patients),
        np.array(strata.to_pylist(), np.str_),
        STAGES if "stage" in file.schema_arrow.names else (),
        {name.removeprefix(WAY): np.array(table[name].to_pylist(), float) for name in ways},
        np.array(table["ends_early"].to_pylist(), float) if for_verdict else None,
    )


def by_stay(path: PathLike, columns: Sequence[str] | None = None) -> "pd.DataFrame":
    return pq.ParquetFile(path).read(columns).to_pandas().set_index("stay_id")


def _flat(file: pq.ParquetFile, name: str, is_chosen: pa.ChunkedArray) -> tuple[Ints, Floats]:
    """Where each curve of the chosen stays starts, and all their points."""
    sizes, points = [0], list[Any]([np.zeros(0)])
    for number, batch in enumerate(file.iter_batches(_STAYS_PER_BATCH, None, [name], False)):
        own = is_chosen.slice(number * _STAYS_PER_BATCH, len(batch)).combine_chunks()
        curves = batch[name].filter(own).flatten()
        sizes += curves.value_lengths().to_pylist()
        points.append(np.from_dlpack(curves.flatten()))
    return np.cumsum(sizes), np.concatenate(points)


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
    _write(path, pa.table({name: to_arrow(array) for name, array in columns.items()}))


def to_arrow(array: np.ndarray) -> pa.Array:
    """Convert without importing pandas."""
    if array.dtype.kind in "UOb":
        return pa.array(array.tolist(), pa.bool_() if array.dtype.kind == "b" else pa.string())
    buffers = [None, pa.py_buffer(np.ascontiguousarray(array))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), buffers)


def write_labels(path: PathLike, stays: np.ndarray, probabilities: Floats, scores: Floats) -> None:
    columns = {"stay_id": stays, "subtype": probabilities.argmax(axis=1) + 1}
    for name, table in (("probability", probabilities), ("score", scores)):
        columns |= {f"{name}_{k}": column for k, column in enumerate(table.T, start=1)}
    write_columns(path, columns)


def curve_columns(connection: DuckDBPyConnection) -> dict[str, pa.Array]:
    """For each stay in order, a list of hours and one of values for each feature.

    They are cut from sorted points, because DuckDB cannot spill the lists that it gathers.
    """
    [(width,)] = connection.sql("SELECT count(*) FROM features WHERE position >= 0").fetchall()
    sizes = connection.sql("SELECT n FROM curves WHERE position >= 0 ORDER BY stay_id, position")
    starts = np.append(0, sizes.fetchnumpy()["n"].cumsum()).astype(np.int32)
    points, filled = np.empty((2, starts[-1])), 0
    for batch in connection.sql(sql_text("curve_points")).to_arrow_reader(100_000):
        points[:, filled : filled + len(batch)] = [*map(np.from_dlpack, batch.columns)]
        filled += len(batch)
    stays = to_arrow(np.arange(0, len(starts), width, dtype=np.int32))
    return {
        name: pa.ListArray.from_arrays(
            stays, pa.ListArray.from_arrays(to_arrow(starts), to_arrow(flat))
        )
        for name, flat in zip(("curve_hours", "curve_values"), points, strict=True)
    }


def way_columns(connection: DuckDBPyConnection, settings: Mapping[str, Any]) -> dict[str, pa.Array]:
    """For each stay in order, the share of its values that were taken in each way."""
    defined, columns = definitions(settings), {}
    for position, name in enumerate(settings["features"]):
        for number, way in enumerate(defined[name].get("ways", [])):
            shares = connection.sql(
                "SELECT coalesce(sum(entries) FILTER (way = ?), 0) / sum(entries) FROM cohort "
                "LEFT JOIN (FROM tallies WHERE position = ? AND left_out IS NULL) USING (stay_id) "
                "GROUP BY stay_id ORDER BY stay_id",
                params=[number, position],
            ).to_arrow_table()
            columns[f"{WAY}{in_sentence(defined[name]['label'])} {way['name']}"] = shares[0]
    return columns


def write_curves(stays: PathLike, output: PathLike) -> None:
    """Write the curves of the verdict's stays, with the hours since time zero."""
    file = pq.ParquetFile(stays)
    names = pa.array(json.loads(file.schema_arrow.metadata[_NAMES_KEY]))
    schema = pa.schema(
        [file.schema_arrow.field("stay_id"), ("feature", names.type)]
        + [(name, pa.float64()) for name in ("hours", "value")]
    )
    columns = ["stay_id", "in_verdict", "curve_hours", "curve_values"]
    with atomic(output) as partial, pq.ParquetWriter(partial, schema) as writer:
        for batch in file.iter_batches(_STAYS_PER_BATCH, columns=columns, use_threads=False):
            kept = batch.filter(batch["in_verdict"])
            hours, values = kept["curve_hours"].flatten(), kept["curve_values"].flatten()
            stay, feature = np.divmod(np.from_dlpack(pc.list_parent_indices(hours)), len(names))
            ids = kept["stay_id"].take(to_arrow(stay)), names.take(to_arrow(feature))
            writer.write_batch(pa.record_batch([*ids, hours.flatten(), values.flatten()], schema))


def write_stays(path: PathLike, stays: pa.Table, settings: Mapping[str, Any]) -> None:
    names = {_FEATURES_KEY: feature_labels(settings), _NAMES_KEY: settings["features"]}
    metadata = {key: json.dumps(value) for key, value in names.items()}
    _write(path, stays.replace_schema_metadata(metadata))


def write_stages(stays: PathLike, output: PathLike) -> None:
    file = pq.ParquetFile(stays)
    columns = _STAGE_COLUMNS if "stage" in file.schema_arrow.names else "stratum n_obs analysed"
    table = file.read(["subject_id", "stay_id", *columns.split()], False)
    _write(output, table.replace_schema_metadata())


def _write(path: PathLike, table: pa.Table) -> None:
    with atomic(path) as partial:
        pq.write_table(table, partial)
