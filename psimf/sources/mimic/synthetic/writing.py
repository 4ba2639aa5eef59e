"""Write columns as PhysioNet does: gzipped CSV, quoted only where needed."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from isal import igzip

from psimf.core.arrays import Floats, Ints, Mask

DAY = 1440  # times are whole minutes since 2100
_ORIGIN = np.datetime64("2100-01-01")
Columns = dict[str, Any]


def minutes_at(years: Ints) -> Ints:
    return ((years - 1970).astype("datetime64[Y]") - _ORIGIN).astype("timedelta64[m]").astype(int)


@cache
def _calendar() -> tuple[pa.Array, pa.Array]:
    days = pa.array((_ORIGIN + np.arange(60_000)).astype(str))
    return days, pa.array([f"{minute // 60:02}:{minute % 60:02}:00" for minute in range(DAY)])


def dates(minutes: Ints) -> pa.Array:
    return _calendar()[0].take(minutes // DAY)


def timestamps(minutes: Ints) -> pa.Array:
    return pc.binary_join_element_wise(dates(minutes), _calendar()[1].take(minutes % DAY), " ")


@cache
def _tenths() -> pa.Array:
    return pa.array([f"{tenth / 10:g}" for tenth in range(10_000)])


def one_decimal(values: Floats) -> pa.Array:
    """NaN is written as empty."""
    tenths = np.rint(np.nan_to_num(values) * 10).astype(np.int64)
    return _tenths().take(pa.array(tenths, mask=np.isnan(values)))


def words(choices: Sequence[str], index: Ints) -> pa.Array:
    quoted = ['"' + w.replace('"', '""') + '"' if set(w) & set(',"\n') else w for w in choices]
    return pa.array(quoted).take(index)


def only(where: Mask, column: Any) -> pa.Array:
    return pc.if_else(where, column, None)


def write_table(path: Path, blocks: Iterable[Columns]) -> None:
    """A column is an array, or one text for all rows."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file, igzip.GzipFile("", "wb", 2, file, mtime=0) as stream:
        for number, columns in enumerate(blocks):
            if number == 0:
                stream.write(",".join(columns).encode() + b"\n")
            *cells, last = (pc.cast(column, pa.string()) for column in columns.values())
            last = pc.binary_join_element_wise(last, "\n", "", null_handling="replace")
            lines = pc.binary_join_element_wise(*cells, last, ",", null_handling="replace")
            stream.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py() or 0])
