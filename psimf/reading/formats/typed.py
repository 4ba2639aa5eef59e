"""Formats whose columns have types: Parquet, Arrow, SAS, SPSS and Stata."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import BLOCK_ROWS, Block, Table
from psimf.reading.layout import Layout, find_layout, no_header
from psimf.reading.limits import require_few_rows
from psimf.reading.request import Request
from psimf.reading.unpacking import Source

_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
_CELLS_AT_ONCE = 6_000_000  # many, because each call of pyreadstat skips from the start
_XPORT_RECORD = 80
_TEXT = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def read_parquet(source: Source, request: Request) -> Table:
    import pyarrow.parquet as pq

    with _readable("Parquet"), source.open() as stream:
        file = pq.ParquetFile(stream)
        schema, count = file.schema_arrow, file.metadata.num_rows
        header, ranges = _header(schema)
    require_few_rows(count)
    layout = _layout(header, request)
    names = [layout.header[place] for place in layout.places() if place < len(schema)]

    def batches() -> Iterator[pa.RecordBatch]:
        with _readable("Parquet"), source.open() as stream:
            text = [name for name in names if schema.field(name).type in _TEXT]
            file = pq.ParquetFile(
                stream, read_dictionary=text, pre_buffer=False, page_checksum_verification=True
            )
            yield from file.iter_batches(BLOCK_ROWS, columns=names, use_threads=False)

    return Table(layout, _blocks(batches(), layout, ranges))


def read_arrow(source: Source, request: Request) -> Table:
    with _readable("Arrow"), source.open() as stream:
        header, ranges = _header(pa.ipc.open_file(stream).schema)
    layout = _layout(header, request)

    def batches() -> Iterator[pa.RecordBatch]:
        with _readable("Arrow"), source.open() as stream:
            file = pa.ipc.open_file(stream)
            for number in range(file.num_record_batches):
                batch = file.get_batch(number)
                batch.validate(full=True)
                yield batch

    return Table(layout, _blocks(batches(), layout, ranges))


def read_statistics(source: Source, request: Request, kind: str) -> Table:
    """Each program's own missing values are missing."""
    import pyreadstat

    def read(**options: Any) -> tuple[pd.DataFrame, Any]:
        if request.encoding and kind != "por":
            options["encoding"] = request.encoding
        errors = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, OverflowError)
        with _readable(_PROGRAMS[kind], *errors), source.open() as stream:
            if kind == "xport" and stream.seek(0, 2) % _XPORT_RECORD:  # it states no row count
                raise EOFError
            stream.seek(0)
            return getattr(pyreadstat, f"read_{kind}")(stream, **options)

    about = read(metadataonly=True)[1]
    require_few_rows(about.number_rows or 0)
    layout = _layout([name or "" for name in about.column_names], request)
    names = [layout.header[place] for place in layout.places()]

    def batches() -> Iterator[pa.RecordBatch]:
        size, done = _CELLS_AT_ONCE // len(names), 0
        while True:
            part = {"row_offset": done, "row_limit": size}
            rows = read(usecols=names, **part)[0]
            for name in names:
                if isinstance(next(iter(rows[name].dropna()), None), datetime.time):
                    # pyreadstat wraps elapsed times at 24 hours.
                    stored = read(usecols=[name], disable_datetime_conversion=True, **part)[0]
                    rows[name] = _elapsed(stored[name], "ms" if kind == "dta" else "s")
                elif about.readstat_variable_types[name] == "float":
                    rows[name] = rows[name].astype(np.float32)
            yield pa.RecordBatch.from_pandas(rows, preserve_index=False, nthreads=1)
            done += len(rows)
            if len(rows) < size or done == about.number_rows:
                return

    return Table(layout, _blocks(batches(), layout, {}), value_labels=about.variable_value_labels)


def _elapsed(counts: pd.Series, unit: str) -> pd.Series:
    """Decades are date-times of which the format shows only the clock. Any origin will do."""
    micro = (counts.astype(np.float64) * {"s": 1e6, "ms": 1e3}[unit]).round()
    times = pd.Series(micro.to_numpy().astype("timedelta64[us]"))
    return times + pd.Timestamp("1960-01-01") if times.min() > pd.Timedelta(days=3650) else times


@contextmanager
def _readable(program: str, *errors: type[Exception]) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, EOFError, ValueError, KeyError, *errors):
        remedy = ", or name its --encoding" if errors else ""
        message = f"The {program} file is damaged or cut short; copy it again{remedy}."
        raise InputError(message) from None


def _layout(header: Sequence[str], request: Request) -> Layout:
    if layout := find_layout(header, request):
        return layout
    raise InputError(f"{no_header([header], request)} The columns are {', '.join(header[:50])}.")


def _header(schema: pa.Schema) -> tuple[list[str], dict[str, range]]:
    """pandas saves an evenly spaced index as a note, not as a column."""
    ranges = {
        index["name"]: range(index["start"], index["stop"], index["step"])
        for index in (schema.pandas_metadata or {}).get("index_columns", [])
        if isinstance(index, dict) and index.get("name") not in (None, *schema.names)
    }
    return [*schema.names, *ranges], ranges


def _blocks(
    batches: Iterator[pa.RecordBatch], layout: Layout, ranges: dict[str, range]
) -> Iterator[Block]:
    done = 0
    for batch in batches:
        rows = slice(done, done + len(batch))
        names = {place: layout.header[place] for place in layout.places()}
        columns = {
            place: pa.array(ranges[name][rows]) if name in ranges else batch[name]
            for place, name in names.items()
        }
        yield Block(1 + np.arange(rows.start, rows.stop), columns)
        done = rows.stop
