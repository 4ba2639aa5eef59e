"""Urine staging at the size of MIMIC-IV 3.1, were every stay in the cohort and every row urine."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb

from benchmarks.measure import compare, measure_process, print_machine, report
from psimf.cohort.assembly import run_stages
from psimf.pipeline.settings import resolve
from psimf.sources.database import Limits
from psimf.sources.registry import SOURCES

CORES, STAYS, ENTRIES = 2, 94_000, 54
CRITERIA = ["creatinine", "urine", "dialysis"]
_STAYS = f"range({STAYS}) AS stays(stay_id)"
_ADMITTED = "TIMESTAMP '2150-01-01'"
_FACTS = '{"zones": [], "lacks": []}'
_EXTRACTS = {
    "cohort": "SELECT stay_id, stay_id AS subject_id, 0 AS hospital_id, 60 AS age, true AS female, "
    f"NULL::VARCHAR AS stratum, NULL::BIGINT AS time_zero FROM {_STAYS}",
    "icustays": "SELECT stay_id, stay_id AS subject_id, stay_id AS hadm_id, "
    f"{_ADMITTED} AS intime, intime + INTERVAL 7 DAY AS outtime FROM {_STAYS}",
    "admissions": "SELECT subject_id, hadm_id, intime AS admittime, outtime AS dischtime, "
    "NULL::TIMESTAMP AS deathtime, false AS died_in_hospital FROM icustays",
    "patients": "SELECT subject_id, NULL::TIMESTAMP AS dod FROM icustays",
    "d_labitems": "SELECT 50912 AS itemid, 'Creatinine' AS label, 'Blood' AS fluid",
    "labevents": "SELECT subject_id, 50912 AS itemid, intime + to_hours(16 * k) AS charttime, "
    "round(1 + random(), 1) AS valuenum, 'mg/dL' AS valueuom FROM icustays, range(10) AS r(k)",
    "inputevents": "SELECT stay_id, intime AS starttime, "
    "round(50 + 60 * random(), 1) AS patientweight, 1 AS entries FROM icustays",
    "procedureevents": "SELECT *, 224270 AS itemid FROM inputevents",
    "outputevents": "SELECT stay_id, 226559 AS itemid, round(300 * random()) AS value, "
    "intime + to_minutes((120 * (k + random()))::INTEGER) AS charttime, 'ml' AS valueuom "
    f"FROM icustays, range({ENTRIES}) AS r(k) ORDER BY stay_id",
}


def write_extracts(folder: Path) -> None:
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute("SET enable_progress_bar = false; SELECT setseed(0)")
        for table, query in _EXTRACTS.items():
            connection.execute(f"CREATE TABLE {table} AS {query}")
            connection.execute(
                f"COPY {table} TO ? (KV_METADATA {{psimf: '{_FACTS}'}})",
                [str(folder / f"{table}.parquet")],
            )


def stage(folder: Path, criteria: list[str]) -> None:
    settings = resolve({"staging": {"criteria": criteria}, "sensitivity": {}})["main"]
    extracts = {table: folder / f"{table}.parquet" for table in _EXTRACTS}
    cohort, limits = extracts.pop("cohort"), Limits(CORES, spill=folder / "spill")
    run_stages(SOURCES["mimic"], extracts, cohort, settings, limits, folder / "stays.parquet")


def sum_last_six_hours(folder: Path) -> None:
    """The least that any urine staging does: one window, in doubles, with nothing spread."""
    with duckdb.connect(config={"threads": CORES}) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(
            "SELECT max(total) FROM (SELECT sum(value) OVER (PARTITION BY stay_id ORDER BY "
            "charttime RANGE INTERVAL 6 HOUR PRECEDING) AS total FROM read_parquet(?))",
            [str(folder / "outputevents.parquet")],
        ).fetchall()


def cpu_seconds(task: Callable[[], None]) -> float:
    start = time.process_time()
    task()
    return time.process_time() - start


def main(folder: Path) -> None:
    print_machine()
    write_extracts(folder)
    without = cpu_seconds(lambda: stage(folder, ["creatinine"]))
    with_urine = cpu_seconds(lambda: stage(folder, CRITERIA))
    one_window = cpu_seconds(lambda: sum_last_six_hours(folder))
    compare("urine of 5 million rows / one moving sum, CPU", with_urine - without, one_window)
    compare("staging by all criteria / by creatinine, CPU", with_urine, without)
    _, memory = measure_process(["-m", "benchmarks.staging", str(folder)])
    report("staging by all criteria: GB", memory, 2)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        stage(Path(sys.argv[1]), CRITERIA)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
