"""The stays' age, sex and hospital, made fit to adjust for."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from psimf.cohort.stays import Stays
from psimf.core.arrays import Ints
from psimf.core.errors import InputError
from psimf.core.privacy import SMALLEST_GROUP, masked_count
from psimf.curves.trajectories import Trajectories

# A model is shared, and holds the mean curve of each level.
_FEWEST_PATIENTS = 2 * SMALLEST_GROUP


def with_covariates(
    stays: Stays, rows: Ints, names: Sequence[str], is_frozen: bool = False
) -> tuple[Trajectories, list[str]]:
    """The curves at `rows` with just the named covariates, and cautions on how they were filled.

    Unless a frozen model needs it, a covariate that hardly varies is left out.
    """
    columns, cautions = {}, []
    for name in names:
        is_known = are_known(stays.covariates[name])
        if len(is_known) and not is_known.any():
            raise InputError(
                f"The verdict is adjusted for {name}, which this source does not give. Remove it "
                "from subtypes.adjust (and refit any saved model), or add it to the data."
            )
        known, column = stays.covariates[name][is_known], stays.covariates[name][rows]
        is_number, patients = column.dtype.kind == "f", stays.patients[rows]
        if name == "hospital":
            column, pooled = _ranked(column, patients)
            if pooled:
                cautions.append(
                    f"Hospitals that are unknown or have under {_FEWEST_PATIENTS} patients were "
                    f"pooled for the adjustment ({masked_count(pooled)} stays)."
                )
        elif missing := int(np.count_nonzero(~is_known[rows])):
            usual = np.median(known) if is_number else Counter(known).most_common(1)[0][0]
            column = np.where(is_known[rows], column, usual)
            cautions.append(
                f"The {name} of {masked_count(missing)} stays is unknown, and was taken as the "
                f"{'median' if is_number else 'commonest'}."
            )
        sizes = _patients_by_level(column, patients)
        if is_frozen or (len(sizes) > 1 and (is_number or min(sizes.values()) >= SMALLEST_GROUP)):
            columns[name] = column
        else:
            cautions.append(f"Not adjusted for {name}, which hardly varies among these stays.")
    return replace(stays.curves.subset(rows), covariates=columns), cautions


def are_known(column: np.ndarray) -> np.ndarray:
    return np.array([value is not None and value == value for value in column], bool)


def _patients_by_level(column: np.ndarray, patients: np.ndarray) -> Counter[object]:
    pairs = dict.fromkeys(zip(column.tolist(), patients.tolist(), strict=True))
    return Counter(level for level, _ in pairs)


def _ranked(hospitals: np.ndarray, patients: np.ndarray) -> tuple[np.ndarray, int]:
    """Name hospitals by their rank in size, not their id, and count the stays that are pooled."""
    sizes = _patients_by_level(hospitals, patients)
    named = [h for h, size in sizes.most_common() if h is not None and size >= _FEWEST_PATIENTS]
    if named and 0 < sizes.total() - sum(sizes[h] for h in named) < _FEWEST_PATIENTS:
        named.pop()
    ranks = {hospital: str(rank) for rank, hospital in enumerate(named, start=1)}
    column = np.array([ranks.get(hospital, "others") for hospital in hospitals], object)
    return column, int(np.count_nonzero(column == "others"))
