"""Divisions of a combination's stays into groups, and which of them may be described."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from psimf.analysis.summaries.cohort import GroupRow
from psimf.core.privacy import (
    SMALLEST_GROUP,
    Range,
    band,
    hiding_ranges,
    isolates_few,
    masked_count,
)


@dataclass(frozen=True, eq=False)
class Grouping:
    """`labels`, and the `scores` that they were made from, are indexed by `stay_id`.

    `kind` is "clusters" for the paper's, "subtypes" for ours, "frozen" for another source's, or
    "fitted" or "given" for classes. Labels count from 1; given classes have `names` too.
    """

    combination: str
    kind: str
    labels: pd.Series
    scores: pd.DataFrame
    is_concealed: bool = False
    names: tuple[str, ...] = ()

    @property
    def is_divided(self) -> bool:
        return self.labels.nunique() > 1

    def name_of(self, group: Any) -> int | str:
        return self.names[group - 1] if self.names and group != "all" else group

    def row(self, group: Any, cells: Mapping[Any, Any]) -> GroupRow:
        """A table's row for one group, or for "all"."""
        n = len(self.labels) if group == "all" else (self.labels == group).sum()
        return GroupRow(
            self.combination, self.kind, self.name_of(group), masked_count(n), dict(cells)
        )


def suppress_small_groups(groupings: Sequence[Grouping], stays: pd.DataFrame) -> list[Grouping]:
    """Conceal each grouping that, with the strata and the groupings before it, isolates a few.

    A few stays that only the verdict takes, for lack of a feature, are dropped instead.
    """
    strata = stays["stratum"].where(stays["analysed"])
    extra = stays["stratum"].where(~stays["analysed"])
    dropped = stays.index[extra.map(extra.value_counts()) < SMALLEST_GROUP]
    shown = [marks for marks in _marks(strata, stays.index) if marks.sum() >= SMALLEST_GROUP]
    result = []
    for grouping in groupings:
        labels = grouping.labels.drop(dropped, errors="ignore")
        own = _marks(labels, stays.index)
        is_concealed = bool(own) and isolates_few([*shown, *own])
        shown += [] if is_concealed else own
        scores = grouping.scores.loc[labels.index]
        result.append(replace(grouping, labels=labels, scores=scores, is_concealed=is_concealed))
    return result


def concealed(shown: Sequence[Grouping], kind: str) -> list[str]:
    """List the combinations whose grouping of this kind may not be described."""
    return [own.combination for own in shown if own.kind == kind and own.is_concealed]


def _marks(labels: pd.Series, everyone: pd.Index) -> list[pd.Series]:
    return [labels.reindex(everyone) == label for label in labels.dropna().unique()]


@dataclass(frozen=True, eq=False)
class Cells:
    """The groups of a table, and the strata, whose totals can be had from other tables."""

    labels: pd.Series
    strata: pd.Series
    are_shared: bool = True

    def would_reveal(self, *marks: pd.Series) -> bool:
        """Whether any of these marks just a few stays of some group or stratum."""
        return self.are_shared and any(
            marked.groupby(cells).sum().between(1, SMALLEST_GROUP - 1).any()
            for marked in marks
            for cells in (self.labels, self.strata)
        )

    def ranges(self, counted: pd.Series, *parts: pd.Series) -> dict[int, Range]:
        """By group, the least and the most that its count may be said to be."""
        counts = counted.groupby(self.labels).sum()
        ranges = hiding_ranges(counts) if self.are_shared else [(c, c) for c in counts]
        by_stratum = Cells(self.strata, self.strata, self.are_shared)
        if by_stratum.would_reveal(counted) or self.would_reveal(
            *(part for part in parts if not part.equals(counted))
        ):
            ranges = list(map(band, counts))
        return dict(zip(counts.index, ranges, strict=True))
