"""From the answers of `psimf test` to the aggregates and pictures of its page."""

import argparse
import io
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from psimf import __version__
from psimf.analysis.combinations import Combination
from psimf.analysis.summaries import from_plain
from psimf.analysis.summaries.cohort import Dataset
from psimf.analysis.summaries.paper import CalibrationCheck, Checks, PaperTest, StabilityCheck
from psimf.analysis.summaries.verdicts import Detectable
from psimf.analysis.verdicts import verdict_result
from psimf.cli.table_input import Study
from psimf.cli.table_output import COHORT, Answers
from psimf.core.errors import InputError
from psimf.core.files import write_text
from psimf.core.privacy import SMALLEST_GROUP, isolates_few
from psimf.figures.descriptions import description_figures
from psimf.figures.evidence import verdict_chart
from psimf.figures.style import styled
from psimf.report.page import Page
from psimf.report.table_methods import paper_methods, verdict_methods
from psimf.report.table_page import TableResults, render_table_page
from psimf.selective.method import analysis_of
from psimf.verdict.estimator import verdict_of

_ABOUT_THE_FILE = (
    "psimf printed warnings about the file when it wrote this page. They can quote single values, "
    "and so are not repeated here."
)
_INCOMPLETE = "Part of the analysis failed, and is missing here. psimf printed the reason."


def save_report(answers: Answers, study: Study, options: argparse.Namespace) -> None:
    results = _results(answers, study)
    if results.verdict and results.verdict.finding.n_patients < SMALLEST_GROUP:
        raise InputError(f"A page on fewer than {SMALLEST_GROUP} patients could not be shared.")
    drawn = description_figures(results.continua, results.judged, results.prognoses)
    figures = {key: _png(figure) for key, figure in drawn}
    if results.verdict and results.verdict.evidence:
        figures[f"subtypes/{COHORT}"] = _png(verdict_chart(results.verdict))
    if answers.verdict and answers.verdict.n_subtypes_ > 1:
        figures["mean_curves"] = _png(answers.verdict.plot_curves())
    label = "standard input" if str(options.file) == "-" else options.file.name
    page = Page(Dataset(label.encode(errors="replace").decode()), figures=figures)
    cautions = [_ABOUT_THE_FILE] * bool(answers.reading_warnings)
    cautions += [_INCOMPLETE] * bool(answers.late_faults)
    write_text(options.report, render_table_page(page, results, cautions))


def _results(answers: Answers, study: Study) -> TableResults:
    verdict, detectable, test, methods = None, None, None, []
    if answers.verdict:
        fit = verdict_of(answers.verdict)
        verdict = verdict_result(COHORT, fit.model, fit.evidence)
        verdict = replace(verdict, sentence=fit.model.summary()["sentence"])
        methods.append(verdict_methods(verdict, fit.model.time_range, vars(fit.model.settings)))
        if found := answers.verdict_checks:
            detectable = Detectable(verdict, found["detectable_separation"])
    if model := answers.test:
        patients = np.arange(len(model.subjects_))
        if study.patients is not None:
            patients = study.patients.loc[model.subjects_].factorize()[0]
        test = Combination(COHORT, patients, analysis_of(model)).result()
        is_exact = model.result_.truncation is not None
        methods.append(paper_methods(model.get_params(), len(patients), is_exact))
    continua, judged, prognoses = answers.descriptions
    either = answers.verdict or answers.test
    assert either is not None
    return TableResults(
        verdict,
        detectable,
        either.left_out_,
        continua,
        [own.without_curves for own in judged] if _are_classes_concealed(answers) else judged,
        prognoses,
        test,
        _checks(answers.checks),
        either.alpha,
        [*methods, f"The analysis used psimf {__version__}."],
    )


def _are_classes_concealed(answers: Answers) -> bool:
    """Whether their mean curves, beside the subtypes', would give those of a few subjects."""
    if answers.verdict is None or answers.class_labels is None:
        return False
    groupings = answers.verdict.labels_, answers.class_labels["shown"].to_numpy()
    return isolates_few([labels == own for labels in groupings for own in set(labels)])


def _checks(checks: dict[str, Any]) -> Checks:
    own, found = {"combination": COHORT, "status": "ok"}, Checks()
    if "stability" in checks:
        found.stability.append(from_plain(StabilityCheck, checks["stability"].to_dict() | own))
    if "calibration" in checks:
        found.calibration.append(
            from_plain(CalibrationCheck, checks["calibration"].to_dict() | own)
        )
    if "sensitivity" in checks:
        pvalues = checks["sensitivity"]["log10_pvalue"].dropna()
        found.sensitivity.extend(PaperTest(COHORT, "ok", log10_p_selective=p) for p in pvalues)
    return found


@styled
def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=300)
    return buffer.getvalue()
