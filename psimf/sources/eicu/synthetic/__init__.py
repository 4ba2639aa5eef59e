"""A seeded, made-up copy of eICU in PhysioNet's layout. No row comes from a real patient.

Its patients are drawn from the population of the synthetic MIMIC-IV copy, so a finding there
should replicate here: stages that differ are planted subtypes, and each stage is a continuum.
"""

from pathlib import Path

import numpy as np

from psimf.core.errors import require_integer
from psimf.sources.eicu.source import FULL_SIZE
from psimf.sources.eicu.synthetic.events import lab_table, treatment_table, urine_table
from psimf.sources.eicu.synthetic.patients import (
    diagnosis_table,
    history_table,
    patient_table,
    unit_stays,
)
from psimf.sources.eicu.synthetic.vitals import vital_tables
from psimf.sources.mimic.synthetic import require_empty, write_copy
from psimf.sources.mimic.synthetic.courses import make_courses
from psimf.sources.mimic.synthetic.people import make_people


def write_synthetic_eicu(folder: Path, stays: int, seed: int, labs: int | None = None) -> None:
    """`labs` pads the lab table to that many rows, which changes no result."""
    require_integer("stays", stays, 10)
    require_integer("seed", seed, 0)
    require_empty(folder)
    rng = np.random.default_rng([seed, 1])  # other patients than MIMIC-IV's of the same seed
    people = make_people(stays, rng)
    courses = make_courses(people, rng)
    units = unit_stays(people, rng)
    rows = {
        table: round(count * stays / FULL_SIZE["patient"]) for table, count in FULL_SIZE.items()
    }
    streams = iter(rng.spawn(6))
    tables = {
        "patient": [patient_table(units)],
        "diagnosis": diagnosis_table(units, rows["diagnosis"], next(streams)),
        "pastHistory": history_table(units, rows["pasthistory"], next(streams)),
        "lab": lab_table(units, courses, labs, next(streams)),
        "intakeOutput": urine_table(units, courses, next(streams)),
        "treatment": treatment_table(units, courses, rows["treatment"], next(streams)),
    }
    write_copy(folder, tables | vital_tables(units, next(streams)))
