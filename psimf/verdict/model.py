"""What a fit has learned: aggregates and parameters, with nothing about any one subject."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from psimf.core.arrays import Floats
from psimf.curves.trajectories import Trajectories
from psimf.verdict.directions import Probe
from psimf.verdict.mean_curves import COLUMNS
from psimf.verdict.membership import Cut, probabilities
from psimf.verdict.scores import Scorer, Scores
from psimf.verdict.settings import VerdictSettings
from psimf.verdict.words import sentence

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Finding:
    """The answer. Numbers are None where they do not apply; docs/subtypes.md defines them."""

    n: int
    n_patients: int
    verdict: str = "too_few"
    sizes: list[int] = field(default_factory=list)
    p_gaussian: float | None = None
    p_log_concave: float | None = None
    p_unimodal: float | None = None
    separation: float | None = None
    depth: float | None = None
    depth_bound: float | None = None
    bend_depth: float | None = None
    entropy: float | None = None
    mean_probabilities: list[float] = field(default_factory=list)
    is_bent: bool = False
    is_capped: bool = False
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class SubtypeModel:
    """`scorer` and `probe` are None if there were too few subjects.

    `probe` is the first cut's, or with no subtypes the most promising one.
    `groups` lists the cuts' groups by subtype, from the largest.
    """

    settings: VerdictSettings
    features: tuple[str, ...]
    time_range: tuple[float, float]
    time_label: str
    finding: Finding
    scorer: Scorer | None = None
    probe: Probe | None = None
    cuts: list[Cut] = field(default_factory=list)
    groups: list[int] = field(default_factory=lambda: [0])
    curve_rows: list[tuple[Any, ...]] = field(default_factory=list)

    def scores(self, curves: Trajectories) -> Scores:
        if self.scorer is None or not len(curves):
            return Scores(np.zeros((len(curves), 0)), np.zeros((len(curves), 0, 0)))
        return self.scorer.scores(curves)

    def probabilities(self, scores: Scores) -> Floats:
        """A column for each subtype. The labels are `argmax(axis=1) + 1`."""
        if not len(scores):
            return np.zeros((0, len(self.groups)))
        return probabilities(self.cuts, scores)[:, self.groups]

    def mean_curves(self) -> "pd.DataFrame":
        import pandas as pd  # the workflow's jobs start faster without it

        return pd.DataFrame(self.curve_rows, columns=list(COLUMNS))

    def summary(self) -> dict[str, Any]:
        """Plain data, for JSON and tables."""
        summary = vars(self.finding) | {
            "n_subtypes": len(self.groups),
            "alpha": self.settings.alpha,
            "features": list(self.features),
            "are_components_fixed": self.settings.n_components != "auto",
            **dict.fromkeys(("scales", "n_splines", "n_components")),
        }
        if self.scorer:
            layout = self.scorer.population.layout
            summary["scales"] = ["log" if is_log else "raw" for is_log in layout.is_log]
            summary["n_splines"] = layout.sizes.tolist()
            summary["n_components"] = len(self.scorer.sizes)
        return summary | {"sentence": sentence(summary)}
