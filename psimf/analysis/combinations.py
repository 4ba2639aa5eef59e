"""PSIMF on the stays of one stage combination."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from psimf.cohort.stays import Stays, read_columns, write_columns
from psimf.core.arrays import Floats, Ints
from psimf.core.errors import PsimfWarning, UntestableError
from psimf.core.files import PathLike
from psimf.selective.checks.calibration import calibrate
from psimf.selective.checks.diagnostics import diagnose
from psimf.selective.checks.stability import stability
from psimf.selective.method import Analysis, Method, analyse


def write_embedding(path: PathLike, stays: Stays, method: Method) -> None:
    """Each stay's coefficients are its own, so one embedding serves every combination."""
    features = len(stays.curves.features)
    coefficients, ridge = np.empty((0, method.n_basis * features)), np.zeros(features)
    if len(stays.curves):
        coefficients, ridge = method.embed(stays.curves)
    columns = {"stay_id": stays.curves.subjects}
    columns |= {f"ridge{j}": np.full(len(coefficients), own) for j, own in enumerate(ridge)}
    write_columns(path, columns | {f"c{k}": column for k, column in enumerate(coefficients.T)})


def read_embedding(path: PathLike) -> Floats:
    columns = read_columns(path)
    return np.column_stack([columns[name] for name in columns if name.startswith("c")])


@dataclass(frozen=True, eq=False)
class Combination:
    """`analysis` is None if there is no p-value; `status` and `reason` then say why."""

    name: str
    patients: Ints
    analysis: Analysis | None
    status: str = "ok"
    reason: str = ""

    def summary(self) -> dict[str, Any]:
        """Aggregates only."""
        summary = self._heading() | {"n": len(self.patients), "reason": self.reason}
        if self.analysis:
            summary |= self.analysis.result.to_dict()
            summary["diagnostics"] = diagnose(self.analysis, self.patients).to_dict()
            summary["splits"] = self.analysis.tree.to_records()
        return summary

    def write_labels(self, path: PathLike) -> None:
        columns = dict.fromkeys(("stay_id", "cluster", "final_cluster"), np.empty(0, np.int64))
        if self.analysis:
            columns["stay_id"] = self.analysis.curves.subjects
            columns["cluster"] = self.analysis.result.labels
            columns["final_cluster"] = self.analysis.tree.labels
        write_columns(path, columns)

    def stability(self, settings: Mapping[str, Any], n_jobs: int) -> dict[str, Any]:
        if not self.analysis:
            return self._heading()
        found = stability(self.analysis, self.patients, **settings, n_jobs=n_jobs)
        runs = {
            "log10_pvalues": found.log10_pvalues.tolist(),
            "agreement": found.agreement.tolist(),
        }
        return self._heading() | found.to_dict() | runs

    def calibration(self, settings: Mapping[str, Any], n_jobs: int) -> dict[str, Any]:
        if not self.analysis:
            return self._heading()
        found = calibrate(self.analysis, **settings, n_jobs=n_jobs)
        return self._heading() | found.to_dict() | {"pvalues": found.pvalues.tolist()}

    def _heading(self) -> dict[str, Any]:
        return {"combination": self.name, "status": self.status}


def analyse_combination(
    name: str, stays: Stays, coefficients: Floats, method: Method, n_jobs: int = 1
) -> Combination:
    rows = stays.rows_of(name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PsimfWarning)  # the summary holds them
            analysis = analyse(method, stays.curves.subset(rows), coefficients[rows], n_jobs, False)
    except UntestableError as error:
        return Combination(name, stays.patients[rows], None, error.status, str(error))
    return Combination(name, stays.patients[rows], analysis)
