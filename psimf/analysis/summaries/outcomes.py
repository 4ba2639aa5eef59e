"""What became of each group. docs/outcomes.md defines the numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from psimf.analysis.summaries import Count


@dataclass(frozen=True)
class Design:
    """From when outcomes count, and until when, in days since time zero; and what is adjusted."""

    landmark: float
    death_days: tuple[int, ...]
    covariates: tuple[str, ...]

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Design":
        own = settings["outcomes"]
        hours = own["landmark_hours"] or settings["staging"]["window_hours"]
        return cls(hours / 24, tuple(sorted(own["death_days"])), tuple(own["covariates"]))


@dataclass(frozen=True)
class OutcomeRow:
    """One outcome of one group. A grouping that is not described has one row, with no outcome."""

    combination: str
    grouping: str
    outcome: str | None = None
    group: int | str | None = None
    n: int | None = None
    left_out: Count | None = None
    discharged: Count | None = None
    at_risk: Count | None = None
    events: Count | None = None
    risk: float | None = None
    risk_lower: float | None = None
    risk_upper: float | None = None
    median_days: float | None = None
    q1_days: float | None = None
    q3_days: float | None = None
    measure: str | None = None
    ratio_adjusted: float | None = None
    ratio_adjusted_lower: float | None = None
    ratio_adjusted_upper: float | None = None
    log10_p_adjusted: float | None = None
    ratio_given_scores: float | None = None
    ratio_given_scores_lower: float | None = None
    ratio_given_scores_upper: float | None = None
    log10_p_given_scores: float | None = None
    notes: tuple[str, ...] = ()
    is_concealed: bool = False
    source: str = ""


@dataclass(frozen=True)
class SurvivalPoint:
    combination: str
    grouping: str
    group: int | str
    day: float
    risk: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Outcomes:
    rows: list[OutcomeRow] = field(default_factory=list)
    curves: list[SurvivalPoint] = field(default_factory=list)
