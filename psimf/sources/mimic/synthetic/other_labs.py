"""The other labs of ICU admissions: drawn with creatinine, and moved by the same injury."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from psimf.sources.mimic.synthetic.courses import Courses


class _Lab(NamedTuple):
    """A value is `usual` times (1 + injury) ** `response`, with log-normal variation."""

    usual: float
    response: float
    between_patients: float
    noise: float
    decimals: int
    share_of_admissions: float
    share_of_draws: float


OTHER_LABS = {
    51006: _Lab(20, 0.9, 0.35, 0.07, 0, 1, 0.99),  # BUN
    50971: _Lab(4.0, 0.12, 0.07, 0.06, 1, 1, 0.99),  # potassium
    50882: _Lab(25, -0.18, 0.11, 0.05, 0, 1, 0.98),  # bicarbonate
    51265: _Lab(210, -0.25, 0.4, 0.1, 0, 0.99, 0.7),  # platelets
    50813: _Lab(1.4, 0.4, 0.35, 0.2, 1, 0.7, 0.5),  # lactate
    50885: _Lab(0.7, 0.3, 0.7, 0.12, 1, 0.6, 0.5),  # bilirubin
    50983: _Lab(139, 0, 0.025, 0.012, 0, 1, 0.6),  # sodium
    50931: _Lab(125, 0.1, 0.2, 0.2, 0, 1, 0.6),  # glucose
    51301: _Lab(9.5, 0.2, 0.35, 0.15, 1, 0.99, 0.6),  # leukocytes
}


def other_draws(courses: Courses, rng: np.random.Generator) -> pd.DataFrame:
    """With the columns of `courses.draws`."""
    specimens = courses.draws[["admission", "time"]].drop_duplicates()
    admission, time = specimens.to_numpy().T
    raised = 1 + courses.injury(admission, time)
    count, parts = admission.max() + 1, []
    for item, lab in OTHER_LABS.items():
        own_level = rng.lognormal(np.log(lab.usual), lab.between_patients, count)[admission]
        values = own_level * raised**lab.response * rng.lognormal(0, lab.noise, len(time))
        values = values.clip(10.0**-lab.decimals, 999).round(lab.decimals)
        is_ordered = (rng.random(count) < lab.share_of_admissions)[admission]
        is_drawn = is_ordered & (rng.random(len(time)) < lab.share_of_draws)
        parts.append(specimens.assign(value=values, itemid=item)[is_drawn])
    return pd.concat(parts)
