"""Extraction and the workflow at the size of MIMIC-IV 3.1.

Give a folder with 25 GB free. The synthetic copies are kept there for the next run.
"""

import shutil
import sys
from functools import partial
from pathlib import Path

import duckdb
from isal import igzip

from benchmarks.measure import compare, measure_process, print_machine, report, seconds
from psimf.pipeline.plan import Plan
from psimf.sources.mimic.synthetic import write_synthetic_copy
from psimf.sources.mimic.synthetic.people import FULL_SIZE

CORES = 2


def run_workflow(copy: Path, folder: Path, *arguments: str) -> tuple[float, float]:
    folder.mkdir(exist_ok=True)
    options = ["--mimic", str(copy), "--cores", str(CORES)]
    return measure_process(["-m", "psimf", "run", *arguments, *options], folder)


def extract(copy: Path, folder: Path, *tables: str) -> tuple[float, float]:
    """Through Snakemake, so that its start-up counts too."""
    return run_workflow(copy, folder, *Plan({"mimic": str(copy)}).extracts(*tables).values())


def read_with_duckdb(file: Path, database: Path, query: str) -> None:
    with duckdb.connect(database, config={"threads": CORES}) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"CREATE TABLE labs AS {query}", [str(file)])
    database.unlink()


def inflate(file: Path) -> None:
    with igzip.open(file) as stream:
        while stream.read(1 << 22):
            pass


def extraction(root: Path, work: Path) -> None:
    file = root / "full/hosp/labevents.csv.gz"
    inflating = seconds(partial(inflate, file), 1)  # first, so that all find the file cached
    tenth_memory = extract(root / "tenth", work / "tenth", "labevents")[1]
    ours, memory = extract(root / "full", work / "full", "labevents")
    table = "read_csv(?, quote = '\"', escape = '\"', types = {valuenum: DOUBLE, value: TEXT})"
    filtered = f"SELECT subject_id, itemid, charttime, valuenum, valueuom FROM {table} "
    for name, query, limit in (
        ("filtered read_csv", filtered + "WHERE itemid IN (50912, 52546)", 1),
        ("loading into DuckDB", f"FROM {table}", 0.4),
    ):
        peer = seconds(partial(read_with_duckdb, file, work / "peer.db", query), 1)
        compare(f"extraction / {name}", ours, peer, limit)
    compare("extraction / inflating alone", ours, inflating)
    report("extraction: GB", memory, 2, f"{tenth_memory:.3g} GB at a tenth of the size")


def analysis(root: Path, work: Path) -> None:
    copy, folder = root / "full", work / "full"
    _, memory = extract(copy, folder)
    wall, later_memory = run_workflow(copy, folder)
    report("from the extracts to Table 1, figures and report: s", wall, 60)
    report("largest job: GB", max(memory, later_memory), 2)
    # The same jobs with next to no data do little but start, and draw the figures.
    extract(root / "tiny", work / "tiny")
    start_up = run_workflow(root / "tiny", work / "tiny")[0]
    report("the same for 283 stays, which is mostly start-up: s", start_up, 30)
    compare("that / the time at full size", start_up, wall, 0.5)
    wall, memory = run_workflow(copy, folder, "checks")
    report("stability, calibration and sensitivity: minutes", wall / 60, 15)
    report("largest job of those: GB", memory, 2)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    root = Path(sys.argv[1]).absolute()
    for name, share in {"full": 1, "tenth": 0.1, "tiny": 0.003}.items():
        if not (root / name).exists():
            stays, labs = (round(share * FULL_SIZE[table]) for table in ("icustays", "labevents"))
            write_synthetic_copy(root / name, stays, 0, labs)
    shutil.rmtree(work := root / "psimf-benchmark-runs", ignore_errors=True)
    work.mkdir()
    print_machine()
    extraction(root, work)
    analysis(root, work)
