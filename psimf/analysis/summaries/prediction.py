"""How an outcome follows the axes, and whether classes predict it as well as scores do."""

from dataclasses import dataclass, field
from typing import Literal

from psimf.analysis.summaries import Count

Favours = Literal["scores", "classes", "neither", "no_signal"]


@dataclass(frozen=True)
class GroupRisk:
    """The unadjusted risk in a class, or in a stretch of an axis, with its 95% interval."""

    group: str
    risk: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Difference:
    """A held-out measure of both predictors, and scores less classes with its 95% interval."""

    scores: float
    classes: float
    difference: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Contest:
    """Classes against scores. What too few events leave open, or would reveal, is empty.

    `explained` is the share of the held-out deviance that is explained, and decides `favours`.
    """

    classes: str
    risks: list[GroupRisk] = field(default_factory=list)
    auc: Difference | None = None
    explained: Difference | None = None
    favours: Favours | None = None


@dataclass(frozen=True)
class Prognosis:
    """`axes` has for each axis its equal stretches, from low to high, or none if they are masked.

    For a time to event, risks and `events` are up to `horizon`.
    """

    combination: str
    outcome: str
    n: Count
    events: Count
    horizon: float | None = None
    axes: list[list[GroupRisk]] = field(default_factory=list)
    contests: list[Contest] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    names_horizon: bool = False

    @property
    def until(self) -> str:
        """The words on the horizon that follow `outcome`, unless that `names_horizon` itself."""
        return f" by time {self.horizon:g}" if self.horizon and not self.names_horizon else ""
