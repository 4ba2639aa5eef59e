"""What data were read, who was left out, and who the groups are."""

from dataclasses import dataclass, field, replace
from typing import Any

from psimf.analysis.summaries import Count, read_result, read_results
from psimf.analysis.summaries.outcomes import Outcomes
from psimf.core.files import PathLike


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
class Remaining:
    rule: str
    stays: int
    patients: int
    stays_removed: int = 0


@dataclass(frozen=True)
class MatchedCode:
    rule: str
    icd_version: int | None
    icd_code: str | None
    long_title: str | None
    stays: int
    patients: int


@dataclass(frozen=True)
class Selection:
    """What selecting or staging the stays counted. `stage_criteria` is (stage, criteria, stays)."""

    attrition: list[Remaining]
    values: dict[str, Count]
    cautions: list[str] = field(default_factory=list)
    matched_codes: list[MatchedCode] = field(default_factory=list)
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


def read_dataset(path: PathLike, steps: list[str] | None = None) -> Dataset:
    """Read a dataset's description, adding the cautions of the `steps` that selected from it."""
    dataset = read_result(Dataset, path)
    later = [text for step in read_results(Selection, steps or []) for text in step.cautions]
    return replace(dataset, cautions=list(dict.fromkeys(dataset.cautions + later)))
