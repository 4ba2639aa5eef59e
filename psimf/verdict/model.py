"""What a fit has learned: aggregates and parameters, with nothing about any one subject."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from psimf.core.arrays import Floats
from psimf.curves.extent import Span
from psimf.curves.trajectories import Trajectories
from psimf.curves.wild import Fence, without_wild
from psimf.verdict.finding import Finding
from psimf.verdict.judgement import Pair
from psimf.verdict.mean_curves import COLUMNS
from psimf.verdict.membership import CurvedCut, Cut, probabilities
from psimf.verdict.probes import Probe
from psimf.verdict.scores import Scorer, Scores
from psimf.verdict.settings import VerdictSettings
from psimf.verdict.words import headline, sentence

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class SubtypeModel:
    """`scorer` and `probe` are None if there were too few subjects.

    `probe` is the first cut's, or with no subtypes the most promising one.
    `groups` lists the cuts' groups by subtype, from the largest. `gaps` has each cut's evidence.
    """

    settings: VerdictSettings
    features: tuple[str, ...]
    time_range: tuple[float, float]
    time_label: str
    finding: Finding
    scorer: Scorer | None = None
    probe: Probe | None = None
    cuts: list[Cut | CurvedCut] = field(default_factory=list)
    groups: list[int] = field(default_factory=lambda: [0])
    curve_rows: list[tuple[Any, ...]] = field(default_factory=list)
    fences: tuple[Fence, ...] = ()
    gaps: tuple[Pair, ...] = ()
    extent: tuple[Span, ...] = ()

    def without(self, covariate: str) -> "SubtypeModel":
        """Return the model at this covariate's average, for subjects of unseen levels."""
        settings = replace(
            self.settings, adjust=tuple(n for n in self.settings.adjust if n != covariate)
        )
        return replace(
            self, settings=settings, scorer=self.scorer and self.scorer.without(covariate)
        )

    def tamed(self, curves: Trajectories) -> tuple[Trajectories, list[int]]:
        """Return the curves without their wild values, and how many each feature had."""
        return without_wild(curves, self.fences)

    def scores(self, curves: Trajectories) -> Scores:
        if self.scorer is None or not len(curves):
            return Scores(np.zeros((len(curves), 0)), np.zeros((len(curves), 0, 0)))
        return self.scorer.scores(self.tamed(curves)[0])

    def probabilities(self, scores: Scores) -> Floats:
        """A column for each subtype. The labels are `argmax(axis=1) + 1`."""
        if not len(scores):
            return np.zeros((0, len(self.groups)))
        return probabilities(self.cuts, scores)[:, self.groups]

    def mean_curves(self) -> "pd.DataFrame":
        import pandas as pd  # the workflow's jobs start faster without it

        return pd.DataFrame(self.curve_rows, columns=list(COLUMNS)).astype({"feature": object})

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
            summary["scales"] = [recording.scale for recording in layout.recordings]
            summary["n_splines"] = layout.sizes.tolist()
            summary["n_components"] = len(self.scorer.sizes)
        words = headline(self.finding), sentence(self.finding, self.settings.alpha)
        return summary | {"headline": words[0], "sentence": words[1]}
