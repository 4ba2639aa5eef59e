"""What became of each group. docs/outcomes.md defines the numbers."""

from dataclasses import dataclass, field

from psimf.analysis.summaries import Count


@dataclass(frozen=True)
class OutcomeRow:
    """One outcome of one group. A grouping that is not described has one row, with no outcome."""

    combination: str
    grouping: str
    outcome: str | None = None
    group: int | None = None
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
    group: int
    day: float
    risk: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Outcomes:
    rows: list[OutcomeRow] = field(default_factory=list)
    curves: list[SurvivalPoint] = field(default_factory=list)
