"""Each outcome, counted from the end of the curves among the stays then alive (a landmark).

An earlier death shortens a curve, and so helps to decide its group: counting it would be circular.
Outcomes in hospital are of the stays still there, since those who have left can have none.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from psimf.analysis.summaries.outcomes import Design

_MOST_UNDATED = 0.1


@dataclass(frozen=True, eq=False)
class Outcome:
    """`value` is an event or a number of days. `time`, if given, is that of event or censoring,
    in days since the landmark, up to the day `horizon` since time zero.

    `left_out` marks stays, by reason. If the data cannot give the outcome, `absent` says why.
    """

    name: str
    value: pd.Series
    left_out: dict[str, pd.Series] = field(default_factory=dict)
    time: pd.Series | None = None
    absent: str = ""
    horizon: float | None = None

    @cached_property
    def at_risk(self) -> pd.Series:
        return ~pd.DataFrame(self.left_out).any(axis=1)

    @property
    def is_event(self) -> bool:
        return self.value.dtype == bool


def define_outcomes(stays: pd.DataFrame, design: Design) -> list[Outcome]:
    """Define each outcome. New dialysis is among them only if dialysis was read for some stay."""
    landmark = design.landmark
    discharge, death, followed, dialysis = (
        stays[name].astype(float)
        for name in ("hospital_days", "death_day", "follow_up_days", "dialysis_day")
    )
    status = stays["died_in_hospital"].astype("boolean")
    died = status.fillna(False).astype(bool)
    death = death.fillna(discharge.where(died))
    is_undated = died & death.isna()
    undated = ""
    if is_undated.sum() > _MOST_UNDATED * died.sum():
        undated = "The data do not say when patients died."

    def left_out(is_unknown: pd.Series) -> dict[str, pd.Series]:
        is_dead = death <= landmark
        return {"died": is_dead, "unknown": (is_unknown | is_undated) & ~is_dead}

    def in_hospital(name: str, value: pd.Series, is_unknown: pd.Series) -> Outcome:
        has_left = (discharge <= landmark) & ~(death <= landmark)
        reasons = left_out((is_unknown | discharge.isna()) & ~has_left) | {"discharged": has_left}
        is_open = discharge[~died].isna().mean() > _MOST_UNDATED
        unended = "The data do not say when stays ended." if is_open else ""
        return Outcome(name, value, reasons, absent=undated or unended)

    outcomes = [in_hospital("hospital_death", died, status.isna())]

    # Censoring at discharge would leave just the sickest at risk, and inflate every risk.
    survivors = ~died & discharge.notna()
    is_followed = (death.fillna(followed) > discharge)[survivors].mean() > 0.5
    unfollowed = "" if is_followed else "The data do not follow patients after discharge."
    end = death.fillna(followed)
    for horizon in design.death_days:
        too_late = "That day is not after the landmark." if horizon <= landmark else ""
        outcomes.append(
            Outcome(
                "death_1_year" if horizon == 365 else f"death_{horizon}_days",
                death <= horizon,
                left_out(~(end > landmark)),
                np.minimum(end, horizon) - landmark,
                undated or unfollowed or too_late,
                horizon,
            )
        )

    outcomes.append(in_hospital("length_of_stay", discharge - landmark, discharge.isna()))

    is_assessed = stays["dialysis_assessed"].astype("boolean").fillna(False).astype(bool)
    if is_assessed.any():
        new = in_hospital("new_dialysis", dialysis > landmark, ~is_assessed)
        earlier = {"dialysed": (dialysis <= landmark) & new.at_risk}
        outcomes.append(replace(new, left_out=new.left_out | earlier))
    return outcomes
