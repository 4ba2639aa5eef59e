"""PSIMF on the stays of one combination."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from psimf.analysis.summaries import Result, from_plain
from psimf.analysis.summaries.paper import CalibrationCheck, PaperTest, Split, StabilityCheck
from psimf.cohort.stays import Stays, read_columns, write_columns
from psimf.core.arrays import Floats, Ints
from psimf.core.errors import PsimfWarning, UntestableError
from psimf.core.files import PathLike
from psimf.curves.scales import discrete_features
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

    def result(self) -> PaperTest:
        if not (analysis := self.analysis):
            return PaperTest(self.name, self.status, len(self.patients), self.reason)
        signs, result = diagnose(analysis, self.patients), analysis.result
        if discrete := discrete_features(analysis.curves):
            signs.warnings["discrete values"] = (
                f"The values of {', '.join(discrete)} are grades or counts, or crowd at a limit. "
                "The test takes them as Gaussian, so do not rely on its p-value."
            )
        return self._as(
            PaperTest,
            result.to_dict() | signs.to_dict(),
            log10_p_selective=result.log10_pvalue,
            log10_p_wald=result.log10_wald_pvalue,
            median_follow_up_days=signs.median_follow_up * analysis.curves.time_range[1],
            splits=[
                Split(self.name, group.name, own.n, own.n1, own.n2, own.log10_pvalue)
                for group in analysis.tree.walk()
                if (own := group.result)
            ],
        )

    def write_labels(self, path: PathLike) -> None:
        columns = dict.fromkeys(("stay_id", "cluster", "final_cluster"), np.empty(0, np.int64))
        if self.analysis:
            columns["stay_id"] = self.analysis.curves.subjects
            columns["cluster"] = self.analysis.result.labels
            columns["final_cluster"] = self.analysis.tree.labels
        write_columns(path, columns)

    def stability(self, settings: Mapping[str, Any], n_jobs: int) -> StabilityCheck:
        if not self.analysis:
            return StabilityCheck(self.name, self.status)
        found = stability(self.analysis, self.patients, **settings, n_jobs=n_jobs)
        return self._as(StabilityCheck, found.to_dict(), **vars(found))

    def calibration(self, settings: Mapping[str, Any], n_jobs: int) -> CalibrationCheck:
        if not self.analysis:
            return CalibrationCheck(self.name, self.status)
        found = calibrate(self.analysis, **settings, n_jobs=n_jobs)
        return self._as(CalibrationCheck, found.to_dict(), pvalues=found.pvalues)

    def _as(self, kind: type[Result], numbers: dict[str, Any], **more: object) -> Result:
        return from_plain(kind, numbers | more | {"combination": self.name, "status": self.status})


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
