"""Divisions of a combination's stays into groups, and which of them may be described."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from psimf.core import privacy
from psimf.study.labels import THIRDS
from psimf.study.results import GroupRow

# What a study asked is the last to be concealed. With stages, that is the paper's clusters.
_LATER = (*THIRDS, "frozen", "frozen_classes", "refitted")
_PRIORITY = {
    True: ("clusters", "subtypes", "given", "fitted", *_LATER),
    False: ("subtypes", "given", "fitted", "clusters", *_LATER),
}
PER_SD, _THIRDS = "per SD", ("low", "middle", "high")


@dataclass(frozen=True, eq=False)
class Grouping:
    """`labels`, and the `scores` that they were made from, are indexed by `stay_id`.

    `kind` is "clusters" for the paper's, "subtypes" for ours, "frozen" for another source's, or
    "fitted" or "given" for classes. Labels count from 1, the reference; classes have `names` too.
    "score_1" is the thirds of the first score, and its `scores` are that one in SDs.
    """

    combination: str
    kind: str
    labels: pd.Series
    scores: pd.DataFrame
    is_concealed: bool = False
    names: tuple[str, ...] = ()

    @classmethod
    def named(
        cls,
        name: str,
        kind: str,
        classes: pd.Series,
        scores: pd.DataFrame,
        first: str | None = None,
    ) -> "Grouping":
        # A shorter number first, so that 2 comes before 10.
        names = tuple(
            sorted(set(classes), key=lambda text: (text != first, len(text) * text.isdigit(), text))
        )
        labels = classes.map(names.index).astype(int) + 1
        return cls(name, kind, labels, scores.loc[labels.index], names=names)

    @property
    def is_score(self) -> bool:
        return self.kind in THIRDS

    @property
    def is_divided(self) -> bool:
        return self.labels.nunique() > 1

    def name_of(self, group: Any) -> int | str:
        return self.names[group - 1] if self.names and group != "all" else group

    def row(self, group: Any, cells: Mapping[Any, Any]) -> GroupRow:
        """A table's row for one group, or for "all"."""
        n = len(self.labels) if group == "all" else (self.labels == group).sum()
        return GroupRow(
            self.combination, self.kind, self.name_of(group), privacy.masked_count(n), dict(cells)
        )


def score_scales(scores: pd.DataFrame) -> list[list[float]]:
    """The SD of each of the leading scores, and the two values that cut it into thirds."""
    leading = (own for _, own in scores.iloc[:, :3].items())
    return [[round(x, 4) for x in (own.std(), *own.quantile([1 / 3, 2 / 3]))] for own in leading]


def thirds(name: str, scores: pd.DataFrame, scales: Sequence[Sequence[float]]) -> list[Grouping]:
    found = []
    for k, ((_, score), (sd, low, high)) in enumerate(zip(scores.items(), scales, strict=False), 1):
        labels, standard = 1 + (score > low) + (score > high), (score / (sd or 1)).to_frame(PER_SD)
        found.append(Grouping(name, f"score_{k}", labels, standard, names=_THIRDS))
    return found


def with_thirds(groupings: Sequence[Grouping], is_asked: bool) -> list[Grouping]:
    found = list(groupings)
    for own in groupings:
        if own.kind == "subtypes" and is_asked:
            found += thirds(own.combination, own.scores, score_scales(own.scores))
    return found


def suppress_small_groups(groupings: Sequence[Grouping], stays: pd.DataFrame) -> list[Grouping]:
    """Conceal each grouping that, with the strata and the groupings before it, isolates a few.

    A few stays that only the verdict takes, for lack of a feature, are dropped instead.
    """
    strata = stays["stratum"].where(stays["analysed"])
    extra = stays["stratum"].where(~stays["analysed"])
    dropped = stays.index[extra.map(extra.value_counts()) < privacy.SMALLEST_GROUP]
    shown = [
        marks for marks in _marks(strata, stays.index) if marks.sum() >= privacy.SMALLEST_GROUP
    ]
    result, is_staged = {}, "stage" in stays
    for grouping in sorted(groupings, key=lambda one: _PRIORITY[is_staged].index(one.kind)):
        labels = grouping.labels.drop(dropped, errors="ignore")
        marks = _marks(labels, stays.index)
        patients = stays["subject_id"].groupby(labels).nunique()
        has_few = len(patients) > 1 and patients.min() < privacy.SMALLEST_GROUP
        is_concealed = bool(marks) and (has_few or privacy.isolates_few([*shown, *marks]))
        shown += [] if is_concealed else marks
        scores = grouping.scores.loc[labels.index]
        result[grouping] = replace(
            grouping, labels=labels, scores=scores, is_concealed=is_concealed
        )
    return [result[grouping] for grouping in groupings]


def _marks(labels: pd.Series, everyone: pd.Index) -> list[pd.Series]:
    return [labels.reindex(everyone) == label for label in labels.dropna().unique()]


@dataclass(frozen=True, eq=False)
class TableCells:
    """The groups of a table, and the strata, whose totals can be had from other tables."""

    labels: pd.Series
    stays: pd.DataFrame
    are_shared: bool = True

    def would_reveal(self, *marks: pd.Series) -> bool:
        """Whether any of these marks just a few patients of some group or stratum."""
        return self.are_shared and any(
            self.stays["subject_id"][marked].groupby(cells).nunique().min() < privacy.SMALLEST_GROUP
            for marked in marks
            for cells in (self.labels, self.stays["stratum"])
        )

    def ranges(self, counted: pd.Series, *parts: pd.Series) -> dict[int, privacy.Range]:
        """By group, the least and the most that its count may be said to be."""
        counts = counted.groupby(self.labels).sum()
        ranges = privacy.hiding_ranges(counts) if self.are_shared else [(c, c) for c in counts]
        by_stratum = replace(self, labels=self.stays["stratum"])
        if by_stratum.would_reveal(counted) or self.would_reveal(
            *(part for part in parts if not part.equals(counted))
        ):
            ranges = list(map(privacy.band, counts))
        return dict(zip(counts.index, ranges, strict=True))
