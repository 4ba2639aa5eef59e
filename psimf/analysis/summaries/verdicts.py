"""Our verdict, and its replication in another source."""

from dataclasses import dataclass, field
from typing import Any

from psimf.analysis.summaries import Count
from psimf.analysis.summaries.outcomes import OutcomeRow
from psimf.core.binning import Density, Histogram
from psimf.verdict.finding import Finding
from psimf.verdict.words import WITH_SUBTYPES


@dataclass(frozen=True)
class BinnedEvidence:
    histogram: Histogram
    windows: list[list[float]]
    density: Density


@dataclass(frozen=True)
class Division:
    """Subjects divided into subtypes. `curves` is (subtype, feature, time, mean, lower, upper)."""

    sizes: list[int]
    features: list[str]
    time_label: str
    curves: list[tuple[int, str, float, float, float, float]]
    evidence: BinnedEvidence | None

    @property
    def n_subtypes(self) -> int:
        return len(self.sizes)


@dataclass(frozen=True)
class VerdictResult(Division):
    combination: str
    finding: Finding
    sentence: str
    alpha: float
    adjusted_for: list[str]
    scales: list[str]
    n_splines: list[int]
    n_components: int | None

    @property
    def has_subtypes(self) -> bool:
        return self.finding.verdict in WITH_SUBTYPES

    @property
    def is_tested(self) -> bool:
        return self.finding.p_log_concave is not None


@dataclass(frozen=True)
class Detectable:
    verdict: VerdictResult
    detectable_separation: float | None


@dataclass(frozen=True)
class FrozenResult(Division):
    """A frozen model's labels in another source, and their `agreement` with a refitted model's."""

    agreement: float | None
    p_log_concave: float | None = None
    p_unimodal: float | None = None
    depth: float | None = None
    depth_bound: float | None = None


@dataclass(frozen=True)
class HospitalRow:
    """`share_range` holds the least and the most that the share of subtype 1 may be said to be."""

    hospital: int | str
    n: Count
    mean_position: float | None
    sizes: list[Count] = field(default_factory=list)
    share_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class ModelContext:
    """What travels with a shared model, so that a site that holds no rows can show both sites."""

    combination: str = ""
    data: str = "the saved model"
    synthetic: bool = False
    cautions: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    outcomes: list[OutcomeRow] = field(default_factory=list)


@dataclass(frozen=True)
class Replication:
    """`first` is the model's own verdict, and `second` the other source's, refitted."""

    combination: str
    first_data: str
    second_data: str
    synthetic: bool
    may_be_the_same: bool
    cautions: list[str]
    differing_settings: list[str]
    second: VerdictResult
    first: VerdictResult | None = None
    frozen: FrozenResult | None = None
    hospitals: list[HospitalRow] = field(default_factory=list)
    outcomes: list[OutcomeRow] = field(default_factory=list)

    @property
    def is_decided(self) -> bool:
        return self.conclusion in ("replicated", "not_replicated")

    @property
    def conclusion(self) -> str:
        if self.first is None or self.frozen is None:
            return "no_model"
        if not self.first.has_subtypes:
            return "no_subtypes" if self.first.is_tested else "too_few"
        if self.frozen.p_log_concave is None:
            return "too_few"
        return "replicated" if self.frozen.p_log_concave <= self.first.alpha else "not_replicated"
