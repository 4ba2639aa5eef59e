"""`psimf.analyse` with classes, covariates and validation, on 10,000 subjects and on 100,000."""

import sys
import warnings

import numpy as np
import pandas as pd

import psimf
from benchmarks.measure import compare, measure_process, print_machine, report

VISITS, LANDMARK = 8, 8


def cohort(n: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A skewed continuum, in which the hazard of death follows the level and age."""
    rng, ids = np.random.default_rng(seed), np.arange(n)
    level, slope, age = rng.gamma(4, 0.5, n), rng.normal(0, 0.5, n), rng.normal(60, 12, n)
    subject, time = ids.repeat(VISITS), rng.uniform(0, LANDMARK, n * VISITS)
    value = rng.normal(10 + level[subject] + slope[subject] * (time / 4 - 1), 0.3)
    death, end = rng.exponential(30 * np.exp(-level / 2 - (age - 60) / 30)), rng.uniform(5, 60, n)
    people = pd.DataFrame({"subject": ids, "age": age, "sex": rng.choice(["f", "m"], n)})
    people = people.assign(died=death < end, days=LANDMARK + np.ceil(np.minimum(death, end)))
    return pd.DataFrame({"subject": subject, "time": time, "value": value}), people


def analyse(n: int) -> None:
    warnings.simplefilter("ignore", psimf.PsimfWarning)
    visits, people = cohort(n, 1)
    results = psimf.analyse(
        *cohort(n, 0),
        classes=3,
        outcome="died",
        outcome_time="days",
        landmark=LANDMARK,
        covariates=["age", "sex"],
        validate=visits,
        validate_subjects=people,
    )
    assert {"validation_prediction", "class_alternatives"} <= results.tables.keys()


if __name__ == "__main__":
    if sys.argv[1:]:
        analyse(int(sys.argv[1]))
    else:
        print_machine()
        _, small, large = (
            measure_process(["-m", "benchmarks.analyse", str(n)]) for n in (500, 10_000, 100_000)
        )
        compare("100,000 subjects / 10,000", large[0], small[0], 12)
        report("100,000 subjects: GB", large[1], 2)
