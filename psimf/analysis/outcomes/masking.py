"""Counts of outcomes that may be shared."""

from dataclasses import dataclass

import pandas as pd

from psimf.core.privacy import MASKED, SMALLEST_GROUP


@dataclass(frozen=True, eq=False)
class Cells:
    """The groups of a table and the stages, whose totals can be had from other tables."""

    labels: pd.Series
    stages: pd.Series
    are_shared: bool

    def would_reveal(self, *marks: pd.Series) -> bool:
        """Whether any of these marks just a few stays of some group or stage."""
        return self.are_shared and any(
            marked.groupby(cells).sum().between(1, SMALLEST_GROUP - 1).any()
            for marked in marks
            for cells in (self.labels, self.stages)
        )


def band(count: int) -> tuple[int, int]:
    """All groups' counts become ranges if one must, or a total would give that one away."""
    low = count - count % SMALLEST_GROUP
    return (max(low, 1), low + SMALLEST_GROUP - 1) if count else (0, 0)


def as_text(low: int, high: int) -> int | str:
    if low == high:
        return low
    return MASKED if high < SMALLEST_GROUP else f"{low} to {high}"
