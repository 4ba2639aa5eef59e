"""Five vital signs: reading them from chartevents, and the workflow on 50,000 stays.

Give a folder with 5 GB free, or 15 GB for --share 1. The synthetic data are kept for the next run.
"""

import argparse
import json
import resource
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.full_size import CORES, inflate
from benchmarks.measure import compare, measure_process, print_machine, report, seconds
from psimf.cohort.steps import extract_settings
from psimf.pipeline.layout import DATASET_FACTS, located
from psimf.pipeline.settings import resolve
from psimf.sources.extract import facts_of
from psimf.sources.mimic.source import MIMIC_SOURCE
from psimf.sources.mimic.synthetic import write_synthetic_copy
from psimf.sources.mimic.synthetic.bedside import chart_rows
from psimf.sources.mimic.synthetic.writing import write_table

HOURS = 72
STUDY = {
    "features": ["heart_rate", "respiratory_rate", "spo2", "systolic_pressure", "mean_pressure"],
    "cohort": {"include": None, "exclude": [], "min_age": 0},
    "staging": {"criteria": [], "window_hours": HOURS},
}
FULL_ROWS = 432_997_491
# An hour has 7 rows of vital signs and 48 others, so that the study wants 9% of all rows.
SIGNS_PER_HOUR, OTHERS_PER_HOUR = 7, 48
_CHART = "icu/chartevents.csv.gz"
_EXTRACT = """
import json, sys
from pathlib import Path
from psimf.sources.datasets.locate import TableSource
from psimf.sources.database import Limits
from psimf.sources.extract import extract_table
from psimf.sources.mimic.source import MIMIC
file, output, threads, settings = sys.argv[1:]
table = TableSource("chartevents", (Path(file),), MIMIC)
extract_table(table, output, Limits(int(threads)), print, json.loads(settings))
"""


def dataset(root: Path, stays: int, others_per_hour: int) -> Path:
    """A synthetic MIMIC-IV in which every stay is charted for all of the window."""
    folder = root / f"vitals-{stays}-{others_per_hour}"
    if not (folder / _CHART).exists():
        shutil.rmtree(folder, ignore_errors=True)
        write_synthetic_copy(folder, stays, 0, vitals=False)
        table = pd.read_csv(folder / "icu/icustays.csv.gz", parse_dates=["intime"])
        start = (table["intime"] - pd.Timestamp("2100-01-01")) // pd.Timedelta(minutes=1)
        table = table.assign(intime=start, outtime=start + 60 * HOURS)
        rows = chart_rows(table, np.random.default_rng(0), HOURS, others_per_hour)
        write_table(partial_file := folder / "partial", rows)
        partial_file.rename(folder / _CHART)
    return folder


def with_cpu(task: Callable[[], object]) -> tuple[float, float]:
    """Wall and CPU seconds, with those of any process that the task starts."""

    def used() -> float:
        usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return sum(usage.ru_utime + usage.ru_stime for usage in usages)

    before, wall = used(), seconds(task, 1)
    return wall, used() - before


def scan_with_duckdb(file: Path, output: Path, items: list[int]) -> None:
    table = "read_csv($file, quote = '\"', escape = '\"', types = {valuenum: DOUBLE, value: TEXT})"
    with duckdb.connect(config={"threads": CORES}) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(
            f"COPY (SELECT stay_id, itemid, charttime, valuenum FROM {table} "
            f"WHERE itemid IN ({', '.join(map(str, items))})) TO $output",
            {"file": str(file), "output": str(output)},
        )


def reading(root: Path, options: argparse.Namespace) -> None:
    """Ours is timed in a fresh process, so its imports count too."""
    settings = extract_settings(MIMIC_SOURCE, [resolve(STUDY)["main"]])
    output, memory, times = root / "extract.parquet", {}, {}

    def extract(file: Path) -> None:
        arguments = [str(file), str(output), str(CORES), json.dumps(settings)]
        _, gb = measure_process(["-c", _EXTRACT, *arguments])
        memory[facts_of(output)["rows"]] = gb

    for share in (options.share / 4, options.share):
        stays = round(share * FULL_ROWS / HOURS / (SIGNS_PER_HOUR + OTHERS_PER_HOUR))
        file = dataset(root, stays, OTHERS_PER_HOUR) / _CHART
        times["ours"] = with_cpu(partial(extract, file))  # the first also compiles the sieve
    times["inflating alone"] = with_cpu(partial(inflate, file))
    scan = partial(scan_with_duckdb, file, output, settings["chartevents"])
    times["DuckDB's filtered scan"] = with_cpu(scan)
    for peer, limit in (("inflating alone", 2.5), ("DuckDB's filtered scan", 1)):
        compare(f"reading five signs / {peer}", times["ours"][0], times[peer][0], limit)
        compare("  in CPU time", times["ours"][1], times[peer][1])
    for rows, gb in memory.items():
        report(f"reading {rows:,} rows: GB", gb, 2)


def analysis(root: Path, options: argparse.Namespace) -> None:
    """From the extracts to the report."""
    times, memory, work = [], [], root / "psimf-benchmark-vitals"

    def run(stays: int, *targets: str) -> None:
        arguments = ["-m", "psimf", "run", *targets, "--mimic", str(dataset(root, stays, 0))]
        arguments += ["--cores", str(CORES), "--configfile", "study.json"]
        memory.append(measure_process(arguments, work)[1])

    for stays in (options.stays // 10, options.stays):
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir()
        (work / "study.json").write_text(json.dumps(STUDY), encoding="utf-8")
        run(stays, str(located(DATASET_FACTS, "mimic")))
        times.append(with_cpu(partial(run, stays)))
        report(f"{stays:,} stays, from the extracts to the report: GB", memory[-1], 2)
    compare("ten times the stays: time", times[1][0], times[0][0], 12)
    compare("  in CPU time", times[1][1], times[0][1])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reading, analysis)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--share", type=float, default=0.1, help="of the rows of MIMIC-IV 3.1")
    parser.add_argument("--stays", type=int, default=50_000)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    chosen = parser.parse_args()
    print_machine()
    chosen.folder.mkdir(parents=True, exist_ok=True)
    for name in chosen.only:
        parts[name](chosen.folder.absolute(), chosen)
