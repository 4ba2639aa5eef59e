"""What a study finds, as frozen dataclasses, and their way to and from JSON.

They hold aggregates only. A field that is a column of a shared table has that column's name.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import TypeAdapter

from psimf.core.files import PathLike, write_json
from psimf.core.privacy import Density, Histogram
from psimf.study.labels import GROUPINGS, Words
from psimf.verdict.finding import WITH_SUBTYPES, Continuum, Finding
from psimf.verdict.judgement import Judgement, Pair

Result = TypeVar("Result")
# A number of subjects, or the text that masks it.
Count = int | str
# A row that only passes through to a shared table, by the names of its columns.
Row = dict[str, Any]
# Such rows, by the name of their table.
Details = dict[str, list[Row]]
Favours = Literal["scores", "classes", "neither", "no_signal"]


def with_interval(name: str, numbers: Iterable[float]) -> Row:
    """The columns of an estimate and its two bounds."""
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), map(float, numbers), strict=True))


def as_plain(result: object) -> Any:
    return TypeAdapter(Any).dump_python(result, mode="json", fallback=lambda x: x.tolist())


def from_plain(kind: type[Result], plain: object) -> Result:
    """Check plain data against `kind`, and build it. Entries that it lacks are ignored."""
    return TypeAdapter(kind).validate_python(plain)


def write_result(path: PathLike, result: object) -> None:
    write_json(path, as_plain(result))


def read_result(kind: type[Result], path: PathLike) -> Result:
    return TypeAdapter(kind).validate_json(Path(path).read_bytes())


def read_results(kind: type[Result], paths: list[str]) -> list[Result]:
    return [read_result(kind, path) for path in paths]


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
    horizon: float | None = None
    ratio_unadjusted: float | None = None
    ratio_unadjusted_lower: float | None = None
    ratio_unadjusted_upper: float | None = None
    log10_p_unadjusted: float | None = None
    log10_p_log_rank: float | None = None
    p_proportional: float | None = None


@dataclass(frozen=True)
class SurvivalPoint:
    combination: str
    grouping: str
    group: int | str
    day: float
    risk: float
    lower: float
    upper: float
    at_risk: Count
    log10_p_log_rank: float | None = None


@dataclass(frozen=True)
class Outcomes:
    rows: list[OutcomeRow] = field(default_factory=list)
    curves: list[SurvivalPoint] = field(default_factory=list)


@dataclass(frozen=True)
class PaperTest:
    """One test with its diagnostics. `warnings` gives a sentence under each short name."""

    combination: str
    status: str
    n: int | None = None
    reason: str = ""
    variant: str = "main"
    n1: int | None = None
    n2: int | None = None
    statistic: float | None = None
    log10_p_selective: float | None = None
    log10_p_wald: float | None = None
    standard_error: float | None = None
    effective_sample_size: float | None = None
    cluster_sizes: list[int] = field(default_factory=list)
    silhouette: float | None = None
    kurtosis: float | None = None
    gaussian_kurtosis: float | None = None
    condition_number: float | None = None
    median_visits: float | None = None
    median_follow_up_days: float | None = None
    repeated_patients: int | None = None
    warnings: dict[str, str] = field(default_factory=dict)
    splits: list[Row] = field(default_factory=list)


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
class PredictorComparison:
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
    contests: list[PredictorComparison] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    names_horizon: bool = False

    @property
    def until(self) -> str:
        """The words on the horizon that follow `outcome`, unless that `names_horizon` itself."""
        return f" by time {self.horizon:g}" if self.horizon and not self.names_horizon else ""


@dataclass(frozen=True)
class FittedClasses:
    """A latent class model. `curves` is (class, feature, time, mean, lower, upper).

    `comparison` has the best fit with each number of classes, and that of a twin with no subtypes.
    """

    description: str
    cautions: list[str]
    comparison: list[Row]
    sizes: list[Count]
    features: list[str]
    scales: list[str]
    time_label: str
    curves: list[tuple[int, str, float, float, float, float]]


@dataclass(frozen=True)
class ClassesResult:
    """`kind` is one of `GROUPINGS`. Without a `judgement`, `reason` says why.

    The judgement's `sizes` are not masked, so they are never shown.
    """

    combination: str
    kind: str
    judgement: Judgement | None
    reason: str = ""
    fit: FittedClasses | None = None
    cautions: list[str] = field(default_factory=list)

    @property
    def sentence(self) -> str:
        return self.judgement.sentence if self.judgement else f"Not judged. {self.reason}"

    @property
    def title(self) -> str:
        return GROUPINGS[self.kind].title

    @property
    def all_cautions(self) -> list[str]:
        return [text for part in (self, self.fit, self.judgement) if part for text in part.cautions]

    @property
    def neighbours(self) -> list[Pair]:
        pairs = self.judgement.pairs if self.judgement else []
        return [
            pair
            for pair in pairs
            if pair.finding != "not_neighbours" and pair.histogram is not None
        ]


@dataclass(frozen=True)
class Dataset:
    """`source` is the name of its setting, and `tables` describes the files that were read."""

    label: str
    source: str = ""
    database: str = ""
    synthetic: bool = False
    version: str | None = None
    cautions: list[str] = field(default_factory=list)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name in a sentence. Unlike the label, it tells two synthetic datasets apart."""
        return "synthetic " * self.synthetic + (self.version or self.database or self.label)

    @property
    def stamp(self) -> str:
        return "SYNTHETIC DATA: not real patients" * self.synthetic


@dataclass(frozen=True)
class Attrition:
    """What selecting or staging the stays counted. `stage_criteria` is (stage, criteria, stays)."""

    attrition: list[Row]
    values: dict[str, Count]
    cautions: list[str] = field(default_factory=list)
    matched_codes: list[Row] = field(default_factory=list)
    stage_criteria: list[tuple[str, list[str], Count]] = field(default_factory=list)


@dataclass(frozen=True)
class GroupRow:
    """One group's entries in a table whose columns the study chooses."""

    combination: str
    grouping: str
    group: int | str
    n: Count
    cells: dict[str, int | float | str | None]


@dataclass(frozen=True)
class Groups:
    """Who the clusters and the subtypes are, and what became of them.

    `described` names the cells of `characteristics`, and `strata` those of `by_stratum`.
    """

    described: list[str]
    characteristics: list[GroupRow]
    strata: list[str]
    by_stratum: list[GroupRow]
    curve_endings: list[GroupRow]
    feature_shares: list[GroupRow]
    outcomes: Outcomes
    is_detailed: bool = False


def read_dataset(path: PathLike, steps: list[str] | None = None) -> Dataset:
    """Read a dataset's description, adding the cautions of the `steps` that selected from it."""
    dataset = read_result(Dataset, path)
    later = [text for step in read_results(Attrition, steps or []) for text in step.cautions]
    return replace(dataset, cautions=list(dict.fromkeys(dataset.cautions + later)))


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
class RiskModel:
    """An outcome's regression on the `covariates` and any `predictors`, with `effects` by term.

    `baseline` is the log odds, or the log hazards in equal periods from `start` to the `horizon`.
    `usual` has the mean and SD of each numeric covariate.
    """

    outcome: str
    predictors: str
    covariates: list[str]
    effects: dict[str, float]
    baseline: list[float]
    start: float = 0
    horizon: float | None = None
    usual: dict[str, list[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class ModelContext:
    """What travels with a shared model, so that a site that holds no rows can show both sites."""

    combination: str = ""
    data: str = "the saved model"
    synthetic: bool = False
    cautions: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    outcomes: list[OutcomeRow] = field(default_factory=list)
    classes: dict[str, Any] | None = None
    score_scales: list[list[float]] = field(default_factory=list)
    risk_models: list[RiskModel] = field(default_factory=list)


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
    details: Details = field(default_factory=dict)

    @property
    def conclusion(self) -> str:
        if self.first is None or self.frozen is None:
            return "no_model"
        if not self.first.has_subtypes:
            return "no_subtypes" if self.first.is_tested else "too_few"
        if self.frozen.p_log_concave is None:
            return "too_few"
        return "replicated" if self.frozen.p_log_concave <= self.first.alpha else "not_replicated"


@dataclass(frozen=True)
class MeanCurve:
    """A group's means in bins of time. By feature, `points` has (time, mean, standard error)."""

    name: str
    n: Count
    points: list[list[tuple[float, float | None, float | None]]]


@dataclass(frozen=True)
class Means:
    """The curves of the strata, and by combination of its clusters; None if those are concealed."""

    features: tuple[str, ...]
    time_label: str
    time_range: tuple[float, float]
    strata: list[MeanCurve]
    clusters: dict[str, list[MeanCurve] | None]


@dataclass(frozen=True)
class Disclosed:
    """All that may be shared, and all that a writer of shareable files is given.

    What describes groups comes from `psimf.study.disclosure`. A part that was not asked for, or
    that another job writes, is empty. `sensitivity` starts with the main analysis.
    """

    dataset: Dataset
    words: Words
    verdicts: list[VerdictResult] = field(default_factory=list)
    continua: dict[str, Continuum] = field(default_factory=dict)
    judged: list[ClassesResult] = field(default_factory=list)
    prognoses: list[Prognosis] = field(default_factory=list)
    groups: Groups | None = None
    means: Means | None = None
    selection: Attrition | None = None
    tests: list[PaperTest] = field(default_factory=list)
    stability: list[Row] = field(default_factory=list)
    calibration: list[Row] = field(default_factory=list)
    sensitivity: list[PaperTest] = field(default_factory=list)
    detectable: list[Detectable] = field(default_factory=list)
    comparisons: list[Replication] = field(default_factory=list)
    details: Details = field(default_factory=dict)
