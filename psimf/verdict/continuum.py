"""The main ways in which subjects differ, as plain data. This module is quick to import."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from psimf.verdict.words import WITH_SUBTYPES, headline, listed

if TYPE_CHECKING:
    import pandas as pd

PERCENTILES = (10, 50, 90)
_WORTH_A_MENTION = 0.03


@dataclass(frozen=True)
class Axis:
    """One principal component. `name` follows "Patients differ in".

    `share` is of the variance between the latent curves, and `ends` words its low and high end.
    `curves` has the feature, the time, and the values at the `PERCENTILES` of the axis.
    """

    number: int
    share: float
    shape: str
    name: str
    ends: tuple[str, str]
    curves: list[tuple[str, float, float, float, float]]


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

    @property
    def sentence(self) -> str:
        lead = f"{headline(self.verdict, self.is_coarse)}."
        if not self.axes:
            return lead
        first, who = self.axes[0], "Patients"
        if self.adjusted_for:
            who = f"Beyond {listed(self.adjusted_for)}, patients"
        elif self.verdict in WITH_SUBTYPES:
            who = "Taken together, patients"
        text = f"{lead} {who} differ {'mainly' if first.share > 0.5 else 'most'} in {first.name}"
        for second in self.axes[1:2]:
            if second.share >= _WORTH_A_MENTION and second.name != first.name:
                text += f", and then in {second.name}"
        return f"{text}."

    def table(self) -> "pd.DataFrame":
        """Return a row for each axis, feature and time, in columns that R can take."""
        import pandas as pd  # the workflow's jobs start faster without it

        columns = ["axis", "name", "share", "feature", "time", *(f"p{p}" for p in PERCENTILES)]
        rows = [(a.number, a.name, a.share, *row) for a in self.axes for row in a.curves]
        table = pd.DataFrame(rows, columns=columns).astype({"name": object, "feature": object})
        table.attrs["sentence"] = self.sentence
        return table
