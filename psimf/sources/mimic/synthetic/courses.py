"""Creatinine during ICU admissions: a rise and a recovery, drawn at irregular times."""

import numpy as np
import pandas as pd

from psimf.sources.mimic.synthetic.people import People
from psimf.sources.mimic.synthetic.writing import DAY

CREATININE, SECOND_CREATININE = 50912, 52546
_MOST_DRAWS = 36


def creatinine_draws(people: People, rng: np.random.Generator) -> pd.DataFrame:
    """One row per value, with its `admission`, `time`, `itemid` and `value`."""
    admissions = people.admissions[people.admissions["in_icu"]]
    n = len(admissions)
    severity, start, end = (
        admissions[[name]].to_numpy() for name in ("severity", "icu_time", "dischtime")
    )
    # Draws begin in the emergency department, are closer in the sick, and thin out with time.
    usual_gap = rng.lognormal(np.log(0.5), 0.25, (n, 1)) / (1 + 0.1 * severity)
    gaps = rng.gamma(3, 1 / 3, (n, _MOST_DRAWS)) * usual_gap * np.linspace(0.8, 2, _MOST_DRAWS)
    gaps[:, :1] = rng.uniform(-0.6, 0.3, (n, 1)) + 3 * (rng.random((n, 1)) < 0.015)
    days = gaps.cumsum(axis=1)

    chronic = np.where(rng.random((n, 1)) < 0.1, 2.3, 1)
    baseline = chronic * rng.lognormal(0, 0.28, (n, 1))
    peak_day, rise_days = rng.uniform(0, 6, (n, 1)), rng.uniform(0.7, 1.7, (n, 1))
    recovery_days = rng.lognormal(1.0, 0.5, (n, 1))
    width = np.where(days < peak_day, rise_days, recovery_days)
    injury = severity / chronic * np.exp(-(((days - peak_day) / width) ** 2) / 2)
    values = np.maximum(baseline * (1 + injury) * rng.lognormal(0, 0.05, days.shape), 0.2)

    times = start + (days * DAY).astype(int)
    row, draw = np.nonzero(times <= end)
    draws = pd.DataFrame(
        {"admission": admissions.index[row], "time": times[row, draw], "value": values[row, draw]}
    )
    repeated = draws.sample(frac=0.004, random_state=rng)
    draws = pd.concat([draws, repeated.assign(value=repeated["value"] + 0.1)], ignore_index=True)
    fault = rng.random(len(draws))
    draws["value"] = np.select(
        [fault < 0.002, fault < 0.0023, fault < 0.0025], [np.nan, 0, 808], draws["value"]
    )
    draws["itemid"] = np.where(fault > 0.999, SECOND_CREATININE, CREATININE)
    return draws.sort_values("admission", kind="stable")
