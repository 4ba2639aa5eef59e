"""Write `labs.csv` and `people.csv`: made-up lactate curves of one population, with no subtypes."""

from pathlib import Path

import numpy as np
import pandas as pd

N_SUBJECTS, N_VISITS = 1000, 5


def simulate(folder: Path) -> None:
    rng = np.random.default_rng(0)
    level = rng.gamma(6, 0.18, (N_SUBJECTS, 1))
    fall = rng.normal(0.5, 0.3, (N_SUBJECTS, 1))
    hours = (np.arange(N_VISITS) + rng.random((N_SUBJECTS, N_VISITS))) * 48 / N_VISITS
    lactate = np.exp(rng.normal(level - fall * hours / 48, 0.1))
    subjects = np.arange(1, N_SUBJECTS + 1)
    labs = {"time": hours.ravel().round(1), "feature": "Lactate", "value": lactate.ravel().round(1)}
    death = rng.binomial(1, 1 / (1 + np.exp(3 - 1.5 * level[:, 0])))
    tables = {
        "labs.csv": {"subject": subjects.repeat(N_VISITS), **labs},
        "people.csv": {"subject": subjects, "death": death},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / name, index=False)


if __name__ == "__main__":
    simulate(Path(__file__).parent)
