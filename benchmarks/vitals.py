"""Five vital signs: reading them from chartevents, and the workflow on 50,000 stays.

Give a folder with 15 GB free. The synthetic data are kept for the next run.
"""

import argparse
import json
import shutil
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.full_size import CORES, inflating, repeat_rows
from benchmarks.measure import compare, measure_process, print_machine, report, seconds, take_turns
from psimf.cohort.steps import extract_settings
from psimf.pipeline.layout import DATASET_FACTS, located
from psimf.pipeline.settings import resolve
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
    settings, output = extract_settings(MIMIC_SOURCE, [resolve(STUDY)["main"]]), root / "extract"

    def extract(file: Path) -> tuple[float, float]:
        arguments = [str(file), str(output), str(CORES), json.dumps(settings)]
        return measure_process(["-c", _EXTRACT, *arguments])

    files = {}
    for share in (options.share / 10, options.share):
        stays = round(share * FULL_ROWS / HOURS / (SIGNS_PER_HOUR + OTHERS_PER_HOUR))
        files[f"{share:g} of chartevents"] = dataset(root, stays, OTHERS_PER_HOUR) / _CHART
    extract(smallest := next(iter(files.values())))  # compiles the sieve
    if options.real:
        files["real rows"] = root / "chartevents.csv.gz"
        repeat_rows(options.real, files["real rows"], round(options.share * FULL_ROWS / 10))
    for name, file in files.items():
        tasks = partial(extract, file), partial(inflating, file)
        take_turns(f"five signs from {name} / inflating", *tasks, 2.5, options.rounds)
    scan = partial(scan_with_duckdb, smallest, output, settings["chartevents"])
    compare("the smallest / DuckDB's filtered scan", extract(smallest)[0], seconds(scan, 1), 1)


def analysis(root: Path, options: argparse.Namespace) -> None:
    work = root / "psimf-benchmark-vitals"

    def run(stays: int, checkout: Path | None = None) -> tuple[float, float]:
        """From the extracts to the report."""
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir()
        (work / "study.json").write_text(json.dumps(STUDY), encoding="utf-8")
        command = ["-m", "psimf", "run", "--mimic", str(dataset(root, stays, 0))]
        command += ["--cores", str(CORES), "--configfile", "study.json"]
        measure_process([*command, str(located(DATASET_FACTS, "mimic"))], work, checkout)
        return measure_process(command, work, checkout)

    def earlier() -> float:
        wall, memory = run(options.stays, options.against)
        report("the other checkout: GB", memory)
        return wall

    for checkout in {None, options.against}:  # compiles the kernels
        run(options.stays // 10, checkout)
    ours, what = partial(run, options.stays), f"{options.stays:,} stays / "
    if options.against:
        take_turns(what + "the other checkout", ours, earlier, 0.5, options.rounds)
    else:
        take_turns(what + "a tenth", ours, lambda: run(options.stays // 10)[0], 12, options.rounds)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reading, analysis)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--share", type=float, default=1, help="of the rows of MIMIC-IV 3.1")
    parser.add_argument("--real", type=Path, help="an open chartevents.csv.gz, to time real rows")
    parser.add_argument("--stays", type=int, default=50_000)
    parser.add_argument("--against", type=Path, help="another checkout, to time its analysis")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    chosen = parser.parse_args()
    print_machine()
    chosen.folder.mkdir(parents=True, exist_ok=True)
    for name in chosen.only:
        parts[name](chosen.folder.absolute(), chosen)
