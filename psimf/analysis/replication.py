"""A model learned on one source, frozen, and applied to the stays of another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from psimf.analysis.groupings import Grouping
from psimf.analysis.hospitals import by_hospital
from psimf.analysis.verdicts import binned, write_labels
from psimf.cohort.stays import Stays
from psimf.core.arrays import Floats
from psimf.core.files import PathLike
from psimf.curves.trajectories import Trajectories
from psimf.verdict.frozen import frozen_test
from psimf.verdict.mean_curves import mean_curves
from psimf.verdict.model import SubtypeModel


@dataclass(frozen=True, eq=False)
class Applied:
    """The stays of one combination, with the scores and the chances that `model` gives them."""

    combination: str
    model: SubtypeModel
    curves: Trajectories
    patients: np.ndarray
    scores: Floats
    chances: Floats

    @classmethod
    def to(cls, stays: Stays, combination: str, model: SubtypeModel) -> "Applied":
        rows = stays.rows_of(combination)
        curves = stays.curves.subset(rows)
        scores = model.scores(curves)
        chances = model.probabilities(scores)
        return cls(combination, model, curves, stays.patients[rows], scores.means, chances)

    @property
    def labels(self) -> pd.Series:
        return pd.Series(self.chances.argmax(axis=1) + 1, self.curves.subjects)

    @property
    def grouping(self) -> Grouping:
        scores = pd.DataFrame(self.scores, self.curves.subjects)
        return Grouping(self.combination, "frozen", self.labels, scores)

    def write_labels(self, path: PathLike) -> None:
        write_labels(path, self.curves.subjects, self.chances, self.scores)

    def summary(self, afresh: pd.Series) -> dict[str, Any]:
        """Aggregates only. `afresh` holds the labels that were learned on these stays."""
        model, test = self.model, frozen_test(self.model, self.curves, self.patients)
        summary: dict[str, Any] = {
            "sizes": np.bincount(self.labels - 1, minlength=len(model.groups)).tolist(),
            "agreement": agreement(self.labels, afresh),
            "features": list(model.features),
            "time_label": self.curves.time_label,
            "evidence": binned(test.evidence if test else None),
        }
        for name in ("p_log_concave", "p_unimodal", "depth", "depth_bound"):
            summary[name] = getattr(test, name) if test else None
        if test and model.scorer:
            patients = np.unique(self.patients, return_inverse=True)[1]
            summary["curves"] = mean_curves(self.curves, patients, model.scorer, self.chances)
        return summary

    def hospitals(self, hospital_of_stay: pd.Series) -> list[dict[str, Any]]:
        if self.model.probe is None or not len(self.curves):
            return []
        labels = self.labels
        positions = pd.Series(self.scores @ self.model.probe.direction, labels.index)
        return by_hospital(hospital_of_stay[labels.index], labels, positions)


def agreement(frozen: pd.Series, afresh: pd.Series) -> float | None:
    """The adjusted Rand index; None unless both divide the stays."""
    if min(frozen.nunique(), afresh.nunique()) < 2:
        return None
    from sklearn.metrics import adjusted_rand_score  # slow to import

    return float(adjusted_rand_score(frozen, afresh[frozen.index]))
