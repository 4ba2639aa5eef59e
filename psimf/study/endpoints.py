"""Each outcome, counted from the end of the curves among the stays then alive (a landmark).

An earlier death shortens a curve, and so helps to decide its group: counting it would be circular.
Outcomes in hospital are of the stays still there, since those who have left can have none.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from psimf.study.labels import Words, is_detailed

if TYPE_CHECKING:
    from psimf.study.risks import Followed

# Before the name of a user's column, which could otherwise be one of ours.
GIVEN = "given: "
_MOST_UNDATED, _MOST_CODES = 0.1, 8
_TITLES = {
    "hospital_death": "Death in hospital",
    "death_1_year": "Death within a year of {}",
    "length_of_stay": "Further days in hospital",
    "new_dialysis": "New dialysis",
}


@dataclass(frozen=True)
class OutcomePlan:
    """From when outcomes count, and until when, in days since time zero; and what is adjusted.

    A user's own `outcome` takes the place of the ICU's. It stands in the subjects' column `event`,
    with any `time`, `entry` and `competing`, and has `notes`. Curves have `periods` bins.
    `is_detailed` adds the scores' ratios, the added value, and the models that can be validated.
    """

    landmark: float = 0
    death_days: tuple[int, ...] = ()
    covariates: tuple[str, ...] = ()
    periods: int = 8
    outcome: str | None = None
    horizon: float | None = None
    notes: tuple[str, ...] = ()
    seed: int = 0
    subgroups: tuple[str, ...] = ()
    reference: str | None = None
    is_detailed: bool = False

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "OutcomePlan":
        outcomes, window = settings["outcomes"], settings["staging"]["window_hours"]
        days, covariates = tuple(sorted(outcomes["death_days"])), tuple(outcomes["covariates"])
        landmark = (outcomes["landmark_hours"] or window) / 24
        plan = cls(landmark, days, covariates, math.ceil(window / 24))
        reference, subgroups = outcomes.get("reference"), tuple(outcomes.get("subgroups", ()))
        named = None if reference is None else str(reference)
        return replace(
            plan, subgroups=subgroups, reference=named, is_detailed=is_detailed(settings)
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """`value` is an event or a number of days. `time`, if given, is that of event or censoring,
    and counts from the `landmark`, as `entry` does. Risks are by the `horizon` since time zero.

    `left_out` marks stays, by reason. If the data cannot give the outcome, `absent` says why.
    """

    name: str
    value: pd.Series
    left_out: dict[str, pd.Series] = field(default_factory=dict)
    time: pd.Series | None = None
    absent: str = ""
    horizon: float | None = None
    landmark: float = 0
    competing: pd.Series | None = None
    entry: pd.Series | None = None

    @cached_property
    def at_risk(self) -> pd.Series:
        return ~pd.DataFrame(self.left_out).any(axis=1)

    @property
    def is_event(self) -> bool:
        return self.value.dtype == bool

    def among(self, members: pd.Series) -> "Outcome":
        return replace(self, left_out=self.left_out | {"others": ~members})

    def followed(self, patients: Any) -> "Followed":
        """Of all subjects, at risk or not."""
        from psimf.study.risks import Followed  # statsmodels is slow to import

        times, competing, entry = (
            None if own is None else own.to_numpy()
            for own in (self.time, self.competing, self.entry)
        )
        horizon, codes = self.horizon and self.horizon - self.landmark, pd.factorize(patients)[0]
        return Followed(self.value.to_numpy(), codes, times, horizon, competing, entry)


def covariates_of(subjects: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """A user's column, or else the ICU's of that name."""
    columns = {name: subjects.get(GIVEN + name, subjects.get(name)) for name in names}
    if "sex" in names and GIVEN + "sex" not in subjects:
        columns["sex"] = subjects["female"].map({True: "female", False: "male"})
    if "baseline_creatinine" in names and GIVEN + "baseline_creatinine" not in subjects:
        baseline = subjects["baseline_creatinine"].astype(float)
        columns["baseline_creatinine"] = np.log(baseline.where(baseline > 0))
    return pd.DataFrame(columns, subjects.index)


def coded_covariates(subjects: pd.DataFrame, design: OutcomePlan) -> list[str]:
    numbers = covariates_of(subjects, design.covariates).select_dtypes("number")
    return [
        f"The ratios take {name} as a number. If it holds categories, write them as words."
        for name, column in numbers.items()
        if 2 < column.nunique() <= _MOST_CODES
    ]


def title_of(outcome: str, words: Words) -> str:
    if not words.time_zero:  # a user's own name
        return outcome
    if days := re.fullmatch(r"death_(\d+)_days", outcome):
        return f"Death within {days[1]} days of {words.time_zero}"
    return _TITLES[outcome].format(words.time_zero) if outcome in _TITLES else outcome


def define_outcomes(subjects: pd.DataFrame, design: OutcomePlan) -> list[Outcome]:
    if design.outcome is None:
        return _icu_outcomes(subjects, design) if "hospital_days" in subjects else []
    outcome = Outcome(design.outcome, subjects["event"] == 1, {"unknown": subjects["event"].isna()})
    if "time" not in subjects:
        return [outcome]
    time, landmark = subjects["time"] - design.landmark, design.landmark
    entry = (subjects["entry"] - landmark).clip(lower=0) if "entry" in subjects else None
    start = 0 if entry is None else entry
    outcome.left_out["unknown"] |= (time - start).isna()
    outcome.left_out["no time at risk"] = time <= start
    competing = subjects["competing"] == 1 if "competing" in subjects else None
    own = dict(
        time=time, horizon=design.horizon, landmark=landmark, competing=competing, entry=entry
    )
    return [replace(outcome, **own)]


def _icu_outcomes(stays: pd.DataFrame, design: OutcomePlan) -> list[Outcome]:
    """New dialysis is among them only if dialysis was read for some stay."""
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
                landmark,
            )
        )

    outcomes.append(in_hospital("length_of_stay", discharge - landmark, discharge.isna()))

    is_assessed = stays["dialysis_assessed"].astype("boolean").fillna(False).astype(bool)
    if is_assessed.any():
        new = in_hospital("new_dialysis", dialysis > landmark, ~is_assessed)
        earlier = {"dialysed": (dialysis <= landmark) & new.at_risk}
        outcomes.append(replace(new, left_out=new.left_out | earlier))
    return outcomes
