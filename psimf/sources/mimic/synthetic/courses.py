"""Creatinine during ICU admissions: a rise and a recovery, drawn at irregular times."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psimf.core.arrays import Floats, Ints
from psimf.sources.mimic.synthetic.people import People
from psimf.sources.mimic.synthetic.writing import DAY

CREATININE, SECOND_CREATININE = 50912, 52546
_MOST_DRAWS = 36


@dataclass(frozen=True)
class Courses:
    """`injuries` is indexed by admission. `draws` has `admission`, `time`, `itemid` and `value`."""

    injuries: pd.DataFrame
    draws: pd.DataFrame

    def injury(self, admission: Ints, time: Ints) -> Floats:
        """By what share of its baseline creatinine is raised at these times."""
        own = self.injuries.loc[admission]
        days = (time - own["start"].to_numpy()) / DAY
        return _injury(days, *own[["height", "peak_day", "rise_days", "recovery_days"]].values.T)


def _injury(
    days: Floats, height: Floats, peak_day: Floats, rise_days: Floats, recovery_days: Floats
) -> Floats:
    width = np.where(days < peak_day, rise_days, recovery_days)
    return height * np.exp(-(((days - peak_day) / width) ** 2) / 2)


def make_courses(people: People, rng: np.random.Generator) -> Courses:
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
    shape = dict(
        height=severity / chronic,
        peak_day=peak_day,
        rise_days=rise_days,
        recovery_days=recovery_days,
    )
    injury = _injury(days, **shape)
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
    injuries = {name: column[:, 0] for name, column in (shape | {"start": start}).items()}
    return Courses(
        pd.DataFrame(injuries, admissions.index), draws.sort_values("admission", kind="stable")
    )
