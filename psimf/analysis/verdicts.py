"""Our verdict on the stays of one combination."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from psimf.analysis.artefacts import artefact_cautions, early_end_cautions
from psimf.analysis.covariates import with_covariates
from psimf.analysis.summaries.verdicts import BinnedEvidence, VerdictResult
from psimf.cohort.stays import Stays, strata_in, write_columns
from psimf.core.arrays import Floats
from psimf.core.binning import density, histogram
from psimf.core.errors import UntestableError
from psimf.core.files import PathLike
from psimf.verdict.finding import Finding
from psimf.verdict.fitting import Evidence, Verdict, fit_verdict
from psimf.verdict.model import SubtypeModel
from psimf.verdict.settings import VerdictSettings
from psimf.verdict.words import sentence


def judge(name: str, stays: Stays, settings: Mapping[str, Any]) -> tuple[Verdict, VerdictResult]:
    """Fit the verdict, and say what may be shared of it.

    If a feature cannot be modelled, the verdict is `too_few` and its sentence says why.
    """
    rows, options = stays.rows_of(name), VerdictSettings(**settings)
    curves, cautions = with_covariates(stays, rows, options.adjust)
    options = replace(options, adjust=tuple(curves.covariates))
    patients, n = stays.patients[rows], len(rows)
    try:
        verdict = fit_verdict(curves, options, patients)
    except UntestableError as error:
        finding = Finding(n, len(np.unique(patients)), sizes=[n])
        model = SubtypeModel(
            options, curves.features, curves.time_range, curves.time_label, finding
        )
        unfitted = Verdict(model, curves, patients, np.zeros((n, 0)), np.ones((n, 1)))
        return unfitted, replace(verdict_result(name, model), sentence=f"No verdict. {error}")
    finding = verdict.model.finding
    if finding.p_log_concave is not None:
        is_adjusted = "hospital" in options.adjust
        cautions += artefact_cautions(stays, rows, verdict.labels, "subtypes", is_adjusted)
        cautions = finding.cautions + cautions + early_end_cautions(stays, rows)
        finding = replace(finding, cautions=cautions)
    finding = replace(finding, cautions=_absent_strata(name, stays) + finding.cautions)
    verdict = replace(verdict, model=replace(verdict.model, finding=finding))
    return verdict, verdict_result(name, verdict.model, verdict.evidence)


def _absent_strata(name: str, stays: Stays) -> list[str]:
    return [
        f"No analysed stay has the stratum {stratum}; check it against the list in cohort.stays."
        for stratum in strata_in(name, stays.strata_names)
        if stratum not in stays.strata_names
    ]


def verdict_result(
    name: str, model: SubtypeModel, evidence: Evidence | None = None
) -> VerdictResult:
    summary = model.summary()
    return VerdictResult(
        sizes=model.finding.sizes,
        features=list(model.features),
        time_label=model.time_label,
        curves=model.curve_rows,
        evidence=binned(evidence) if evidence else None,
        combination=name,
        finding=model.finding,
        sentence=sentence(model.finding, model.settings.alpha, "stays"),
        alpha=model.settings.alpha,
        adjusted_for=list(model.settings.adjust),
        scales=summary["scales"] or [],
        n_splines=summary["n_splines"] or [],
        n_components=summary["n_components"],
    )


def binned(evidence: Evidence) -> BinnedEvidence:
    """Reduce the evidence to what the figures need, with no single stay left in it."""
    windows = evidence.windows.tolist()
    return BinnedEvidence(histogram(evidence.positions), windows, density(evidence.plane))


def write_labels(path: PathLike, stays: np.ndarray, probabilities: Floats, scores: Floats) -> None:
    columns = {"stay_id": stays, "subtype": probabilities.argmax(axis=1) + 1}
    for name, table in (("probability", probabilities), ("score", scores)):
        columns |= {f"{name}_{k}": column for k, column in enumerate(table.T, start=1)}
    write_columns(path, columns)
