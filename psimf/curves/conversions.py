"""Whether groups differ as two units of one measurement do."""

from itertools import permutations

import numpy as np

from psimf.core.arrays import Ints
from psimf.curves.trajectories import Trajectories

# By name: the factor, the offset, and the medians that are plausible before the conversion.
_CONVERSIONS = {
    "\u00b0C and \u00b0F": (1.8, 32, 30, 43),
    "kg and pounds": (2.205, 0, 30, 200),
    "inches and cm": (2.54, 0, 40, 85),
    "urea nitrogen in mmol/L and mg/dL": (2.8, 0, 3, 25),
    "kPa and mmHg": (7.5, 0, 3, 40),
    "lactate in mmol/L and mg/dL": (9.01, 0, 0.5, 20),
    "bilirubin in mg/dL and \u00b5mol/L": (17.1, 0, 0.1, 3),
    "glucose in mmol/L and mg/dL": (18.02, 0, 3, 30),
    "cholesterol in mmol/L and mg/dL": (38.67, 0, 0.8, 10),
    "creatinine in mg/dL and \u00b5mol/L": (88.4, 0, 0.2, 15),
    "g/dL and g/L": (10, 0, 0, np.inf),
    "fractions and percentages": (100, 0, 0, np.inf),
    "g and mg": (1000, 0, 0, np.inf),
}
_FEWEST_LEVELS = 10


def conversion_cautions(curves: Trajectories, labels: Ints) -> list[str]:
    """`labels` number the subjects' subtypes from 0."""
    cautions = []
    for j, feature in enumerate(curves.features if labels.any() else ()):
        is_own = curves.feature_of_value == j
        values, groups = curves.values[is_own], labels[curves.subject_of_value[is_own]]
        members = {k + 1: values[groups == k] for k in np.unique(groups)}
        medians = {
            k: np.median(x) for k, x in members.items() if len(np.unique(x)) >= _FEWEST_LEVELS
        }
        # Those measured in another unit are often other patients, so the match need not be exact.
        matches = [
            (miss, min(a, b), max(a, b), name)
            for (a, one), (b, other) in permutations(medians.items(), 2)
            for name, (factor, offset, low, high) in _CONVERSIONS.items()
            if low < one < high and other > offset
            if (miss := abs(np.log((other - offset) / factor / one))) < 0.06 + 0.04 * np.log(factor)
        ]
        if matches:
            _, a, b, _ = min(matches)
            names = ", or ".join(own[3] for own in sorted(matches) if own[1:3] == (a, b))
            cautions.append(
                f"In {feature!r}, subtypes {a} and {b} differ about as {names} do. If the table "
                "mixes units, they are no true subtypes: convert the values to one unit."
            )
    return cautions
