"""Classes that were given or fitted, and what they are worth."""

from dataclasses import dataclass, field, replace

from psimf.analysis.summaries import Count
from psimf.verdict.judgement import Judgement, Pair


@dataclass(frozen=True)
class FitRow:
    """The best fit with one number of classes, in the cohort and in its twin with no subtypes."""

    n_classes: int
    status: str
    sizes: list[Count]
    log_likelihood: float | None
    n_parameters: int | None
    aic: float | None
    bic: float | None
    entropy: float | None
    lowest_mean_probability: float | None
    n_starts: int
    n_at_best: int
    twin_bic: float | None
    twin_entropy: float | None


@dataclass(frozen=True)
class FittedClasses:
    """A latent class model. `curves` is (class, feature, time, mean, lower, upper)."""

    description: str
    cautions: list[str]
    comparison: list[FitRow]
    sizes: list[Count]
    features: list[str]
    scales: list[str]
    time_label: str
    curves: list[tuple[int, str, float, float, float, float]]


@dataclass(frozen=True)
class ClassesResult:
    """`title` is a plural noun phrase. Without a `judgement`, `reason` says why.

    The judgement's `sizes` are not masked, so they are never shown.
    """

    combination: str
    title: str
    judgement: Judgement | None
    reason: str = ""
    fit: FittedClasses | None = None
    cautions: list[str] = field(default_factory=list)

    @property
    def sentence(self) -> str:
        return self.judgement.sentence if self.judgement else f"Not judged. {self.reason}"

    @property
    def without_curves(self) -> "ClassesResult":
        return replace(self, fit=self.fit and replace(self.fit, curves=[]))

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
