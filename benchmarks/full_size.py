"""Extraction and the workflow at the sizes of MIMIC-IV 3.1 and eICU 2.0.

Give a folder with 25 GB free. The synthetic copies are kept there for the next run.
"""

import argparse
import gzip
import shutil
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
from isal import igzip

from benchmarks.measure import compare, measure_process, print_machine, report, seconds, take_turns
from psimf.pipeline.layout import DATASET_FACTS, located
from psimf.pipeline.plan import Plan
from psimf.sources.eicu.source import FULL_SIZE as EICU_SIZE
from psimf.sources.eicu.synthetic import write_synthetic_eicu
from psimf.sources.mimic.synthetic import write_synthetic_copy
from psimf.sources.mimic.synthetic.people import FULL_SIZE as MIMIC_SIZE

CORES = 2
SHARES = {"full": 1, "tenth": 0.1, "tiny": 0.003}
KDIGO = ("--configfile", "kdigo", "--config", "features=[creatinine,bun,potassium]")
_LABS = "hosp/labevents.csv.gz"
_GENERATORS = {
    "mimic": (write_synthetic_copy, MIMIC_SIZE["icustays"], MIMIC_SIZE["labevents"]),
    "eicu": (write_synthetic_eicu, EICU_SIZE["patient"], EICU_SIZE["lab"]),
}


class Bench:
    """Runs on the synthetic copies under `root`, each in a results folder of its own name."""

    def __init__(self, root: Path, rounds: int) -> None:
        self.root, self.work, self.rounds = root, root / "psimf-benchmark-runs", rounds

    def copy(self, size: str, source: str = "mimic") -> Path:
        folder, (write, stays, labs) = self.root / f"{source}-{size}", _GENERATORS[source]
        if not folder.exists():
            write(folder, round(SHARES[size] * stays), 0, round(SHARES[size] * labs))
        return folder

    def run(
        self, name: str, size: str, *options: str, source: str = "mimic", goes_on: bool = False
    ) -> tuple[float, float]:
        """Wall seconds, and the GB of the largest job."""
        if not goes_on:
            shutil.rmtree(self.work / name, ignore_errors=True)
            (self.work / name).mkdir(parents=True)
        copy = [f"--{source}", str(self.copy(size, source)), "--cores", str(CORES)]
        return measure_process(["-m", "psimf", "run", *options, *copy], self.work / name)

    def extract(self, name: str, size: str, *tables: str) -> tuple[float, float]:
        """Through Snakemake, so that its start-up counts too."""
        extracts = Plan({"mimic": str(self.copy(size))}).datasets["mimic"].extracts
        targets = [extracts[table] for table in tables] or [str(located(DATASET_FACTS, "mimic"))]
        return self.run(name, size, *targets)


def inflating(file: Path) -> float:
    """Seconds, with the file in the page cache."""

    def read(opener: Any) -> None:
        with opener(file, "rb") as stream:
            while stream.read(1 << 22):
                pass

    read(open)
    return seconds(partial(read, igzip.open), 1)


def repeat_rows(source: Path, target: Path, count: int) -> None:
    header, rows = gzip.decompress(source.read_bytes()).split(b"\n", 1)
    with target.open("wb") as stream:  # gzip's members may follow each other
        stream.write(gzip.compress(header + b"\n"))
        stream.writelines([gzip.compress(rows, 6)] * (count // rows.count(b"\n")))


def extraction(bench: Bench, size: str) -> None:
    memory = bench.extract("warm-up", "tenth", "labevents")[1]  # also compiles the sieve
    report("a tenth of labevents: GB", memory)
    ours = partial(bench.extract, "extraction", size, "labevents")
    peer = partial(inflating, bench.copy(size) / _LABS)
    take_turns(f"labevents, {size} / inflating it", ours, peer, 1.6, bench.rounds)


def real_rows(bench: Bench, demo: Path) -> None:
    """The demo's labevents, repeated to the full size. Real rows have more quotes and comments."""
    folder = bench.root / "mimic-repeated"
    shutil.copytree(demo, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    repeat_rows(demo / _LABS, folder / _LABS, MIMIC_SIZE["labevents"])
    extraction(bench, "repeated")


def read_with_duckdb(file: Path, database: Path, query: str) -> None:
    with duckdb.connect(database, config={"threads": CORES}) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"CREATE TABLE labs AS {query}", [str(file)])
    database.unlink()


def peers(bench: Bench, size: str) -> None:
    file = bench.copy(size) / _LABS
    ours = bench.extract("peers", size, "labevents")[0]
    table = "read_csv(?, quote = '\"', escape = '\"', types = {valuenum: DOUBLE, value: TEXT})"
    filtered = f"SELECT subject_id, itemid, charttime, valuenum, valueuom FROM {table} "
    for name, query in (
        ("filtered read_csv", filtered + "WHERE itemid IN (50912, 52546)"),
        ("loading into DuckDB", f"FROM {table}"),
    ):
        peer = seconds(partial(read_with_duckdb, file, bench.work / "peer.db", query), 1)
        compare(f"extraction / {name}", ours, peer)


def sources(bench: Bench, size: str) -> None:
    """Whole runs, from the copy to the report."""
    bench.run("warm-up-kdigo", "tiny", *KDIGO)
    ours, peer = partial(bench.run, "default", size), partial(inflating, bench.copy(size) / _LABS)
    usual = take_turns("the default run / inflating labevents", ours, peer, 4.5, bench.rounds)
    for name, (wall, memory) in (
        ("full KDIGO with three labs", bench.run("kdigo", size, *KDIGO)),
        ("eICU", bench.run("eicu", size, source="eicu")),
    ):
        compare(f"{name} / the default run", wall, usual)
        report(f"{name}: largest job, GB", memory)


def checks(bench: Bench, size: str) -> None:
    bench.run("checks", size)
    wall, memory = bench.run("checks", size, "checks", goes_on=True)
    report("the checks: minutes", wall / 60)
    report("largest job of those: GB", memory)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (extraction, peers, sources, checks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", choices=SHARES, default="full")
    parser.add_argument("--only", nargs="*", choices=parts, default=list(parts))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--demo", type=Path, help="the open MIMIC-IV demo, to time real rows")
    options = parser.parse_args()
    print_machine()
    bench = Bench(options.folder.absolute(), options.rounds)
    for name in options.only:
        parts[name](bench, options.size)
    if options.demo:
        real_rows(bench, options.demo)
