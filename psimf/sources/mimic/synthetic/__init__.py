"""A seeded, made-up copy of MIMIC-IV in PhysioNet's layout. No row comes from a real patient."""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from psimf.core.errors import InputError, require_integer
from psimf.sources.mimic.synthetic.bedside import bedside_tables, chart_rows
from psimf.sources.mimic.synthetic.labs import lab_dictionary, lab_rows, other_draws
from psimf.sources.mimic.synthetic.people import (
    death_times,
    diagnosis_tables,
    make_courses,
    make_people,
    people_tables,
)
from psimf.sources.mimic.synthetic.writing import Columns, write_table

_LAB_ROWS_PER_STAY = 130
_INPUTS_PER_LAB_ROW = 0.069  # as in MIMIC-IV 3.1


def write_synthetic_copy(
    folder: Path, stays: int, seed: int, labs: int | None = None, vitals: bool = True
) -> None:
    """`labs` pads labevents to that many rows, and inputevents in proportion.

    Padding changes no result. With too few rows for every lab, creatinine alone stays whole.
    Without `vitals` there is no chartevents, which takes longest to write.
    """
    require_integer("stays", stays, 10)
    require_integer("seed", seed, 0)
    require_empty(folder)
    rng = np.random.default_rng(seed)
    # Streams of their own, so that a change to one of these leaves the cohort and its curves alone.
    for_labs, for_deaths, for_bedside, for_vitals = rng.spawn(4)
    people = make_people(stays, rng)
    courses = make_courses(people, rng)
    draws = pd.concat([courses.draws, other_draws(courses, for_labs)])
    labs = max(stays * _LAB_ROWS_PER_STAY, len(draws)) if labs is None else labs
    require_integer("the number of lab rows", labs, len(courses.draws))
    draws = draws[:labs].sort_values("admission", kind="stable")
    small = people_tables(people, death_times(people, for_deaths), rng)
    small |= diagnosis_tables(people, rng) | {"hosp/d_labitems": lab_dictionary()}
    tables: dict[str, Iterable[Columns]] = {name: [columns] for name, columns in small.items()}
    tables["hosp/labevents"] = lab_rows(people, draws, labs, rng)
    tables |= bedside_tables(people, courses, round(labs * _INPUTS_PER_LAB_ROW), for_bedside)
    if vitals:
        ids = people.admissions[["subject_id", "hadm_id"]]
        tables["icu/chartevents"] = chart_rows(people.stays.join(ids, on="admission"), for_vitals)
    write_copy(folder, tables)


def require_empty(folder: Path) -> None:
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not empty; name a new folder.")


def write_copy(folder: Path, tables: Mapping[str, Iterable[Columns]]) -> None:
    """Each table from its blocks of rows, whole or not at all."""
    folder = folder.resolve()
    partial = folder.with_name(f".partial.{folder.name}")
    shutil.rmtree(partial, ignore_errors=True)
    try:
        for name, blocks in tables.items():
            write_table(partial / f"{name}.csv.gz", blocks)
        (partial / "SYNTHETIC.txt").write_text("Made by psimf synth. No real patient is in it.\n")
        folder.mkdir(exist_ok=True)  # it may be the current folder, which must not be replaced
        for entry in sorted(partial.iterdir()):
            entry.rename(folder / entry.name)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
