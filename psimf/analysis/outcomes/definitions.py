"""Each outcome, counted from the end of the curves among the stays then alive (a landmark).

An earlier death shortens a curve, and so helps to decide its group: counting it would be circular.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

# Days since ICU admission.
HORIZONS = {"death_30_days": 30, "death_1_year": 365}
# What an outcome needs to know of a stay. Days count from ICU admission, and may be missing.
COLUMNS = (
    "hospital_days",
    "died_in_hospital",
    "death_day",
    "follow_up_days",
    "dialysis_assessed",
    "dialysis_day",
)
_MOST_UNDATED_DEATHS = 0.1


@dataclass(frozen=True, eq=False)
class Outcome:
    """`value` is an event or a number of days. `time`, if given, is that of event or censoring.

    `left_out` marks stays, by reason. If the data cannot give the outcome, `absent` says why.
    """

    name: str
    value: pd.Series
    left_out: dict[str, pd.Series] = field(default_factory=dict)
    time: pd.Series | None = None
    absent: str = ""

    @property
    def at_risk(self) -> pd.Series:
        return ~pd.DataFrame(self.left_out).any(axis=1)

    @property
    def is_event(self) -> bool:
        return self.value.dtype == bool


def define_outcomes(stays: pd.DataFrame, landmark: float) -> list[Outcome]:
    """New dialysis is among them only if dialysis was read for some stay."""
    discharge, death, followed, dialysis = (
        stays[name].astype(float)
        for name in ("hospital_days", "death_day", "follow_up_days", "dialysis_day")
    )
    status = stays["died_in_hospital"].astype("boolean")
    died = status.fillna(False).astype(bool)
    death = death.fillna(discharge.where(died))
    is_undated = died & death.isna()
    undated = ""
    if is_undated.sum() > _MOST_UNDATED_DEATHS * died.sum():
        undated = "The data do not say when patients died."

    def left_out(is_unknown: pd.Series) -> dict[str, pd.Series]:
        is_dead = death <= landmark
        return {"died": is_dead, "unknown": (is_unknown | is_undated) & ~is_dead}

    outcomes = [Outcome("hospital_death", died, left_out(status.isna()), absent=undated)]

    # Censoring at discharge would leave just the sickest at risk, and inflate every risk.
    survivors = ~died & discharge.notna()
    is_followed = (death.fillna(followed) > discharge)[survivors].mean() > 0.5
    unfollowed = "" if is_followed else "The data do not follow patients after discharge."
    end = death.fillna(followed)
    for name, horizon in HORIZONS.items():
        too_late = "The curves last that long themselves." if horizon <= landmark else ""
        outcomes.append(
            Outcome(
                name,
                death <= horizon,
                left_out(~(end > landmark)),
                np.minimum(end, horizon) - landmark,
                undated or unfollowed or too_late,
            )
        )

    no_discharge = "" if discharge.notna().any() else "The data do not say when stays ended."
    days = (discharge - landmark).clip(lower=0)
    outcomes.append(
        Outcome("length_of_stay", days, left_out(discharge.isna()), absent=undated or no_discharge)
    )

    is_assessed = stays["dialysis_assessed"].astype("boolean").fillna(False).astype(bool)
    if is_assessed.any():
        reasons = left_out(~is_assessed)
        reasons["dialysed"] = (dialysis <= landmark) & ~reasons["died"] & ~reasons["unknown"]
        outcomes.append(Outcome("new_dialysis", dialysis > landmark, reasons, absent=undated))
    return outcomes
