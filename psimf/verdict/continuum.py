"""The main ways in which subjects differ, as plain data. This module is quick to import."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from psimf.core.formatting import listed
from psimf.verdict.words import WITH_SUBTYPES

if TYPE_CHECKING:
    import pandas as pd

PERCENTILES = (10, 50, 90)
# An axis is named only after a summary with at least this rank correlation to its score.
LEAST_CORRELATION = 0.8
_WORTH_A_MENTION = 0.03


@dataclass(frozen=True)
class Axis:
    """One principal component. `name` follows "Patients differ in".

    `share` is of the variance between the latent curves, and `ends` words its low and high end.
    `curves` has the feature, the time, and the values at the `PERCENTILES` of the axis, or None
    where the data do not bear one out. An axis with no plain name has no `correlation`.
    """

    number: int
    share: float
    shape: str
    name: str
    ends: tuple[str, str]
    curves: list[tuple[str, float, float | None, float | None, float | None]]
    correlation: float | None = None


@dataclass(frozen=True)
class Continuum:
    """`units` says for each feature what its curves show. With no verdict there are no axes."""

    verdict: str
    features: list[str]
    units: list[str]
    time_label: str
    axes: list[Axis]
    adjusted_for: list[str] = field(default_factory=list)
    is_coarse: bool = False
    lead: str = ""

    @property
    def sentence(self) -> str:
        return f"{self.lead} {self.differences}".strip()

    @property
    def differences(self) -> str:
        if not self.axes:
            return ""
        first, who = self.axes[0], "Patients"
        if self.adjusted_for:
            who = f"Beyond {listed(self.adjusted_for)}, patients"
        elif self.verdict in WITH_SUBTYPES:
            who = "Taken together, patients"
        text = f"{who} differ {'mainly' if first.share > 0.5 else 'most'} in {first.name}"
        for second in self.axes[1:2]:
            if second.share >= _WORTH_A_MENTION and second.correlation:
                text += f", and then in {second.name}"
        return f"{text}."

    def table(self) -> "pd.DataFrame":
        """Return a row for each axis, feature and time, in columns that R can take."""
        import pandas as pd  # the workflow's jobs start faster without it

        columns = ["axis", "name", "share", "feature", "time", "p10", "p50", "p90", "correlation"]
        rows = [
            (a.number, a.name, a.share, *row, a.correlation) for a in self.axes for row in a.curves
        ]
        kinds = dict.fromkeys(columns[4:], float) | {"name": object, "feature": object}
        table = pd.DataFrame(rows, columns=columns).astype(kinds)
        table.attrs["sentence"] = self.sentence
        return table
