"""A seeded, made-up copy of MIMIC-IV in PhysioNet's layout. No row comes from a real patient."""

import shutil
from pathlib import Path

import numpy as np

from psimf.core.errors import InputError, require_integer
from psimf.sources.mimic.synthetic.courses import creatinine_draws
from psimf.sources.mimic.synthetic.diagnoses import diagnosis_tables
from psimf.sources.mimic.synthetic.labs import lab_dictionary, lab_rows
from psimf.sources.mimic.synthetic.people import make_people, people_tables
from psimf.sources.mimic.synthetic.writing import write_table

_LAB_ROWS_PER_STAY = 60


def write_synthetic_copy(folder: Path, stays: int, seed: int, labs: int | None = None) -> None:
    """`labs` pads labevents to that many rows, and changes no result."""
    require_integer("stays", stays, 10)
    require_integer("seed", seed, 0)
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not empty; name a new folder.")
    rng = np.random.default_rng(seed)
    people = make_people(stays, rng)
    draws = creatinine_draws(people, rng)
    labs = stays * _LAB_ROWS_PER_STAY if labs is None else labs
    require_integer("the number of lab rows", labs, len(draws))
    tables = people_tables(people, rng) | diagnosis_tables(people, rng)
    tables["hosp/d_labitems"] = lab_dictionary()

    folder = folder.resolve()
    partial = folder.with_name(f".partial.{folder.name}")
    shutil.rmtree(partial, ignore_errors=True)
    try:
        for name, columns in tables.items():
            write_table(partial / f"{name}.csv.gz", [columns])
        write_table(partial / "hosp/labevents.csv.gz", lab_rows(people, draws, labs, rng))
        (partial / "SYNTHETIC.txt").write_text("Made by psimf synth. No real patient is in it.\n")
        folder.mkdir(exist_ok=True)  # it may be the current folder, which must not be replaced
        for entry in sorted(partial.iterdir()):
            entry.rename(folder / entry.name)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
