"""Extraction and the workflow at the sizes of MIMIC-IV 3.1 and eICU 2.0.

Give a folder with 25 GB free. The synthetic copies are kept there for the next run.
"""

import argparse
import gzip
import shutil
from functools import partial
from pathlib import Path

import duckdb
from isal import igzip

from benchmarks.measure import compare, measure_process, print_machine, report, seconds
from psimf.pipeline.layout import DATASET_FACTS, located
from psimf.pipeline.plan import Plan
from psimf.sources.eicu.source import FULL_SIZE as EICU_SIZE
from psimf.sources.eicu.synthetic import write_synthetic_eicu
from psimf.sources.mimic.synthetic import write_synthetic_copy
from psimf.sources.mimic.synthetic.people import FULL_SIZE as MIMIC_SIZE

CORES = 2
SHARES = {"full": 1, "tenth": 0.1, "tiny": 0.003}
KDIGO = ("--configfile", "kdigo", "--config", "features=[creatinine,bun,potassium]")
_GENERATORS = {
    "mimic": (write_synthetic_copy, MIMIC_SIZE["icustays"], MIMIC_SIZE["labevents"]),
    "eicu": (write_synthetic_eicu, EICU_SIZE["patient"], EICU_SIZE["lab"]),
}


class Bench:
    """Runs on the synthetic copies under `root`, each in a results folder of its own name."""

    def __init__(self, root: Path) -> None:
        self.root, self.work = root, root / "psimf-benchmark-runs"
        shutil.rmtree(self.work, ignore_errors=True)
        self.work.mkdir(parents=True)

    def copy(self, size: str, source: str = "mimic") -> Path:
        folder, (write, stays, labs) = self.root / f"{source}-{size}", _GENERATORS[source]
        if not folder.exists():
            write(folder, round(SHARES[size] * stays), 0, round(SHARES[size] * labs))
        return folder

    def run(
        self, name: str, size: str, *options: str, source: str = "mimic"
    ) -> tuple[float, float]:
        """Wall seconds, and the GB of the largest job."""
        (self.work / name).mkdir(exist_ok=True)
        copy = [f"--{source}", str(self.copy(size, source)), "--cores", str(CORES)]
        return measure_process(["-m", "psimf", "run", *options, *copy], self.work / name)

    def extract(self, name: str, size: str, *tables: str) -> tuple[float, float]:
        """Through Snakemake, so that its start-up counts too."""
        extracts = Plan({"mimic": str(self.copy(size))}).datasets["mimic"].extracts
        targets = [extracts[table] for table in tables] or [str(located(DATASET_FACTS, "mimic"))]
        return self.run(name, size, *targets)


def inflate(file: Path) -> None:
    with igzip.open(file) as stream:
        while stream.read(1 << 22):
            pass


def extraction(bench: Bench, size: str) -> None:
    tenth_memory = bench.extract("warm-up", "tenth", "labevents")[1]  # also compiles the sieve
    inflating = seconds(partial(inflate, bench.copy(size) / "hosp/labevents.csv.gz"), 2)
    ours, memory = bench.extract("extraction", size, "labevents")
    compare("extraction / inflating alone", ours, inflating, 1.6)
    report("extraction: GB", memory, detail=f"{tenth_memory:.3g} GB at a tenth of the size")


def real_rows(bench: Bench, demo: Path) -> None:
    """The demo's labevents, repeated to the full size. Real rows have more quotes and comments."""
    file = bench.root / "mimic-repeated/hosp/labevents.csv.gz"
    shutil.copytree(demo, file.parents[1], dirs_exist_ok=True, copy_function=shutil.copyfile)
    header, rows = gzip.decompress(file.read_bytes()).split(b"\n", 1)
    with file.open("wb") as stream:  # gzip's members may follow each other
        stream.write(gzip.compress(header + b"\n"))
        stream.writelines([gzip.compress(rows, 6)] * (MIMIC_SIZE["labevents"] // rows.count(b"\n")))
    ours, memory = bench.extract("real-rows", "repeated", "labevents")
    compare("real rows / inflating alone", ours, seconds(partial(inflate, file), 2), 1.6)
    report("real rows: GB", memory)


def read_with_duckdb(file: Path, database: Path, query: str) -> None:
    with duckdb.connect(database, config={"threads": CORES}) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"CREATE TABLE labs AS {query}", [str(file)])
    database.unlink()


def peers(bench: Bench, size: str) -> None:
    file = bench.copy(size) / "hosp/labevents.csv.gz"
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
    usual, memory = bench.run("default", size)
    inflating = seconds(partial(inflate, bench.copy(size) / "hosp/labevents.csv.gz"), 2)
    compare("the default run / inflating labevents", usual, inflating, 4.5)
    report("the default run: largest job, GB", memory, 2)
    for name, (wall, memory) in (
        ("full KDIGO with three labs", bench.run("kdigo", size, *KDIGO)),
        ("eICU", bench.run("eicu", size, source="eicu")),
    ):
        compare(f"{name} / the default run", wall, usual)
        report(f"{name}: largest job, GB", memory)


def analysis(bench: Bench, size: str) -> None:
    bench.extract("analysis", size)
    wall = bench.run("analysis", size)[0]
    report("from the extracts to Table 1, figures and report: s", wall)


def checks(bench: Bench, size: str) -> None:
    bench.run("analysis", size)
    wall, memory = bench.run("analysis", size, "checks")
    report("the checks: minutes", wall / 60)
    report("largest job of those: GB", memory)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (extraction, peers, sources, analysis, checks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", choices=SHARES, default="full")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--demo", type=Path, help="the open MIMIC-IV demo, to time real rows")
    options = parser.parse_args()
    print_machine()
    bench = Bench(options.folder.absolute())
    for name in options.only:
        parts[name](bench, options.size)
    if options.demo:
        real_rows(bench, options.demo)
