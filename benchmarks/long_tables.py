"""Reading long tables, and refusing oversized files: python -m benchmarks.long_tables"""

import argparse
import gzip
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from benchmarks.measure import compare, measure_process, print_machine, report

_VISITS = 20
_READ = """
import pathlib, sys
from psimf.reading.frame import Columns, to_trajectories
from psimf.reading.reader import read_long_table
from psimf.reading.layout import Request
frame = read_long_table(pathlib.Path(sys.argv[1]), Request())[0]
assert len(to_trajectories(frame, Columns(), 3, None, "auto")[0].values) == int(sys.argv[2])
"""
_TEST = "import sys; from psimf.cli import main; sys.exit(main(['test', sys.argv[1]]))"
_REFUSE = """
import contextlib, io, sys
from psimf.cli import main
with contextlib.redirect_stderr(io.StringIO()) as said:
    assert main(["test", sys.argv[1]]) == 1 and "limit" in said.getvalue()
"""


def numbers(rows: int, visits: int = _VISITS) -> pa.Table:
    """The worst case for memory: rows in no order, and no time or value twice."""
    rng = np.random.default_rng(0)
    subjects = rng.permutation(rows) // visits
    return pa.table({"subject": subjects, "time": rng.random(rows), "value": rng.normal(size=rows)})


def export(rows: int) -> pa.Table:
    """As from a laboratory's system: text ids, date-times and two features, quoted."""
    rng, row = np.random.default_rng(0), np.arange(rows)
    ids = pa.array(10**7 + row // _VISITS).cast(pa.string())
    return pa.table(
        {
            "subject": pc.utf8_replace_slice(ids, 0, 0, "MRN-"),
            "time": np.datetime64("2020-01-01", "s") + rng.integers(10**8, size=rows),
            "feature": pa.array(["creatinine", "urea"]).take(row % 2),
            "value": rng.lognormal(size=rows).round(2),
        }
    )


def _measure(*program: str) -> tuple[float, float]:
    """Processor seconds, which a busy machine does not distort, and the peak GB."""
    before = os.times()
    peak = measure_process(["-c", *program])[1]
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system, peak


def measure_reading(
    path: Path, make: Callable[[int], pa.Table], write: Callable[..., None], rows: int
) -> None:
    name, seconds = f"{make.__name__}{path.suffix}", []
    for count in (rows // 5, rows):
        write(make(count), path)
        time, peak = min(_measure(_READ, str(path), str(count)) for _ in range(2))
        seconds.append(time)
    report(f"{name}: peak GB for {rows:,} rows", peak, 2, f"{path.stat().st_size / 1e6:.0f} MB")
    compare(f"{name}: time against a fifth of the rows", seconds[1], seconds[0], 6)


def measure_command(path: Path, rows: int) -> None:
    pyarrow.csv.write_csv(numbers(rows, visits=500), path)
    time, peak = _measure(_TEST, str(path))
    report(f"psimf test, {rows // 500:,} subjects of 500 visits: peak GB", peak, 2, f"{time:.3g} s")


def measure_refusal(path: Path, name: str, unit: bytes) -> None:
    megabyte = gzip.compress(unit * (10**6 // len(unit)))
    path.write_bytes(gzip.compress(b"subject,time,value\n") + megabyte * 10_000)
    time, peak = _measure(_REFUSE, str(path))
    report(f"refusing a gzip of 10 GB of {name}: peak GB", peak, 1, f"{time:.2g} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    rows = parser.parse_args().rows
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure_reading(folder / "t.csv", numbers, pyarrow.csv.write_csv, rows)
        measure_reading(folder / "t.csv", export, pyarrow.csv.write_csv, rows)
        measure_reading(folder / "t.parquet", export, pyarrow.parquet.write_table, rows)
        measure_command(folder / "t.csv", rows)
        measure_refusal(folder / "t.gz", "short rows", b"1,1,1\n")
        measure_refusal(folder / "t.gz", "long rows", b"1,1," + b" " * 994 + b"1\n")
        measure_refusal(folder / "t.gz", "one line", b"1")


if __name__ == "__main__":
    main()
