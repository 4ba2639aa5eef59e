"""The stays' curves: as columns of lists, and as a long table for other tools."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection

from psimf.cohort.labs import definitions, in_sentence
from psimf.cohort.queries import sql_text
from psimf.cohort.stays import WAY, to_arrow
from psimf.cohort.steps import NAMES_KEY
from psimf.core.files import PathLike, atomic

_STAYS_PER_BATCH = 2000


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


def write_long_table(stays: PathLike, output: PathLike) -> None:
    """Write the curves of the verdict's stays, with the hours since time zero."""
    file = pq.ParquetFile(stays)
    names = pa.array(json.loads(file.schema_arrow.metadata[NAMES_KEY]))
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
