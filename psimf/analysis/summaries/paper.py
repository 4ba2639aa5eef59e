"""The paper's test and its checks. Numbers are None unless `status` is "ok"."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Split:
    combination: str
    group: str
    n: int
    n1: int
    n2: int
    log10_p_selective: float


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
    splits: list[Split] = field(default_factory=list)


@dataclass(frozen=True)
class StabilityCheck:
    combination: str
    status: str
    subsamples: int | None = None
    untestable: int | None = None
    log10_p_aggregate: float | None = None
    log10_p_5th_percentile: float | None = None
    log10_p_median: float | None = None
    log10_p_95th_percentile: float | None = None
    median_agreement: float | None = None
    log10_pvalues: list[float] = field(default_factory=list)
    agreement: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class CalibrationCheck:
    combination: str
    status: str
    runs: int | None = None
    untestable: int | None = None
    scale: str | None = None
    alpha: float | None = None
    false_positive_rate: float | None = None
    lower: float | None = None
    upper: float | None = None
    warning: str | None = None
    pvalues: list[float] | None = None


@dataclass(frozen=True)
class Checks:
    """A check that was not run is empty. `sensitivity` starts with the main analysis."""

    stability: list[StabilityCheck] = field(default_factory=list)
    calibration: list[CalibrationCheck] = field(default_factory=list)
    sensitivity: list[PaperTest] = field(default_factory=list)
