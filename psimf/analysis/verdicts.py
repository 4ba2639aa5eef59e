"""Our verdict on the stays of one stage combination."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from psimf.cohort.stays import Stays, write_columns
from psimf.core.arrays import Floats
from psimf.core.binning import density, histogram
from psimf.core.errors import UntestableError
from psimf.core.files import PathLike
from psimf.verdict.fitting import Evidence, Verdict, fit_verdict
from psimf.verdict.model import Finding, SubtypeModel
from psimf.verdict.settings import VerdictSettings
from psimf.verdict.words import sentence


@dataclass(frozen=True, eq=False)
class Judged:
    """If a feature cannot be modelled, the verdict is `too_few` and `reason` says why."""

    combination: str
    verdict: Verdict
    reason: str = ""

    def summary(self) -> dict[str, Any]:
        """Aggregates only."""
        summary = summary_of(self.verdict.model) | {"combination": self.combination}
        if self.reason:
            summary["sentence"] = f"No verdict. {self.reason}"
        return summary | {"evidence": binned(self.verdict.evidence)}

    def write_labels(self, path: PathLike) -> None:
        verdict = self.verdict
        write_labels(path, verdict.curves.subjects, verdict.probabilities, verdict.scores)


def judge(combination: str, stays: Stays, settings: Mapping[str, Any]) -> Judged:
    rows, options = stays.rows_of(combination), VerdictSettings(**settings)
    curves, patients, n = stays.curves.subset(rows), stays.patients[rows], len(rows)
    try:
        return Judged(combination, fit_verdict(curves, options, patients))
    except UntestableError as error:
        finding = Finding(n, len(np.unique(patients)), sizes=[n])
        model = SubtypeModel(
            options, curves.features, curves.time_range, curves.time_label, finding
        )
        unfitted = Verdict(model, curves, patients, np.zeros((n, 0)), np.ones((n, 1)))
        return Judged(combination, unfitted, str(error))


def summary_of(model: SubtypeModel) -> dict[str, Any]:
    summary = model.summary() | {"curves": model.curve_rows, "time_label": model.time_label}
    return summary | {"sentence": sentence(summary, "stays")}


def binned(evidence: Evidence | None) -> dict[str, Any] | None:
    """What the figures need, with no single stay left in it."""
    if evidence is None:
        return None
    return {
        "histogram": histogram(evidence.positions),
        "windows": evidence.windows.tolist(),
        "density": density(evidence.plane),
    }


def write_labels(path: PathLike, stays: np.ndarray, probabilities: Floats, scores: Floats) -> None:
    columns = {"stay_id": stays, "subtype": probabilities.argmax(axis=1) + 1}
    for name, table in (("probability", probabilities), ("score", scores)):
        columns |= {f"{name}_{k}": column for k, column in enumerate(table.T, start=1)}
    write_columns(path, columns)
