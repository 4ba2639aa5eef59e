"""What `psimf test` prints and saves."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from psimf.analysis.summaries import as_plain
from psimf.analysis.summaries.classes import ClassesResult
from psimf.analysis.summaries.prediction import Prognosis
from psimf.core.errors import InputError
from psimf.core.files import missing_as_none, write_csv
from psimf.core.formatting import format_p, quoted_p
from psimf.report import description_words as words
from psimf.report.verdicts import planted_sentence
from psimf.selective.estimator import PSIMF
from psimf.selective.method import analysis_of
from psimf.verdict.continuum import Continuum
from psimf.verdict.estimator import Subtypes
from psimf.verdict.words import NULLS

COHORT = "All"


@dataclass
class Answers:
    """The paper's test and our verdict. One that failed is None, and has an error."""

    reading_warnings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    test: PSIMF | None = None
    test_error: str = ""
    checks: dict[str, Any] = field(default_factory=dict)
    verdict: Subtypes | None = None
    verdict_error: str = ""
    verdict_warnings: list[str] = field(default_factory=list)
    verdict_checks: dict[str, Any] = field(default_factory=dict)
    continuum: Continuum | None = None
    classes: ClassesResult | None = None
    class_labels: pd.DataFrame | None = None  # as "given", and as they may be "shown"
    prognosis: Prognosis | None = None
    late_faults: list[str] = field(default_factory=list)

    @property
    def descriptions(self) -> tuple[dict[str, Continuum], list[ClassesResult], list[Prognosis]]:
        """As the page's sections take them, which serve several cohorts."""
        continua = {COHORT: self.continuum} if self.continuum else {}
        return continua, [*filter(None, [self.classes])], [*filter(None, [self.prognosis])]


def save_labels(answers: Answers, path: Path, all_subjects: bool) -> None:
    """By default only subjects with a cluster have a row: programs rely on that column."""
    test, verdict, parts = answers.test, answers.verdict, []
    if test:
        clusters = {"cluster": test.labels_}
        if test.max_depth > 1:
            clusters["final_cluster"] = test.tree_.labels
        parts.append(pd.DataFrame(clusters, test.subjects_, dtype="Int64"))
    if verdict:
        subtypes = {"subtype": verdict.labels_}
        subtypes |= {f"probability_{k}": p for k, p in enumerate(verdict.probabilities_.T, 1)}
        if answers.class_labels is not None:
            subtypes["class"] = answers.class_labels["given"].to_numpy()
        parts.append(pd.DataFrame(subtypes, verdict.subjects_))
    subjects = parts[-1 if all_subjects else 0].index
    labels = pd.concat([part.reindex(subjects) for part in parts], axis=1)
    write_csv(path, labels.rename_axis("subject").reset_index())


def save_plots(answers: Answers, folder: Path) -> None:
    from psimf.figures.descriptions import description_figures  # slow to import
    from psimf.figures.pvalues import plot_calibration, plot_stability
    from psimf.figures.style import save

    figures = {}
    if model := answers.test:
        figures = {"curves": model.result_.plot_curves(), "scatter": model.result_.plot_scatter()}
        if model.result_.truncation is not None:
            figures["truncation"] = model.result_.plot_truncation()
        if found := answers.checks.get("stability"):
            figures["stability"] = plot_stability({"": vars(found) | found.to_dict()}, model.alpha)
        if found := answers.checks.get("calibration"):
            figures["calibration"] = plot_calibration({"": found.pvalues})
    for name in ("curves", "windows", "density") if answers.verdict else ():
        with suppress(InputError):  # too few subjects, as the verdict says
            figures[f"subtype_{name}"] = getattr(answers.verdict, f"plot_{name}")()
    for key, figure in description_figures(*answers.descriptions):
        figures[key.partition("/")[0]] = figure
    for name, figure in figures.items():
        save(figure, [folder / f"{name}.png", folder / f"{name}.pdf"])


def as_json(answers: Answers) -> str:
    content: dict[str, Any] = {"error": answers.test_error}
    if model := answers.test:
        content = model.result_.to_dict()
        content |= {"features": model.features_, "ridge": model.ridge_.tolist()}
        content["left_out"] = model.left_out_
        if model.max_depth > 1:
            content["splits"] = model.tree_.to_records()
    content["warnings"] = answers.warnings
    for name, check in answers.checks.items():
        if isinstance(check, pd.DataFrame):
            content[name] = missing_as_none(check).to_dict("records")
        else:
            content[name] = check.to_dict()
    subtypes: dict[str, Any] = {"verdict": None, "error": answers.verdict_error}
    if verdict := answers.verdict:
        subtypes = verdict.summary() | {"left_out": verdict.left_out_} | answers.verdict_checks
    content["subtypes"] = subtypes
    if continuum := answers.continuum:
        content["continuum"] = as_plain(continuum) | {"sentence": continuum.sentence}
    if answers.classes:
        content["classes"] = _plain_classes(answers.classes)
    if prognosis := answers.prognosis:
        sentences = words.outcome_sentences(prognosis, continuum)
        content["outcome"] = as_plain(prognosis) | {"sentence": " ".join(sentences)}
    return json.dumps(content, indent=1)


def _plain_classes(judged: ClassesResult) -> dict[str, Any]:
    content: dict[str, Any] = {"n_groups": None, "pairs": []}
    if judgement := judged.judgement:
        content = as_plain(judgement) | {"n_groups": judgement.n_groups}
        for pair in content["pairs"]:
            del pair["histogram"], pair["windows"]  # for the figure
    return content | {"sentence": judged.sentence, "fit": as_plain(judged.fit)}


def as_text(answers: Answers) -> str:
    sections = [_verdict_lines(answers)]
    if answers.classes:
        sections.append(_class_lines(answers.classes))
    if answers.prognosis:
        sections.append(_outcome_lines(answers.prognosis, answers.continuum))
    sections.append(_test_lines(answers))
    if answers.test and answers.test.max_depth > 1:
        sections.append([repr(answers.test.tree_)])
    sections += [[_check_text(name, check)] for name, check in answers.checks.items()]
    if answers.test and not {"stability", "calibration"} & answers.checks.keys():
        sections.append(["A bare p-value can mislead: add --checks to see how far it holds."])
    return "\n\n".join("\n".join(lines) for lines in sections)


def _line(name: str, text: str) -> str:
    return f"  {name:<14}{text}"


def _left_out(counts: Mapping[str, int]) -> list[str]:
    return [_line("left out", f"{n:,} {why.replace('_', ' ')}") for why, n in counts.items() if n]


def _verdict_lines(answers: Answers) -> list[str]:
    lines = ["Are there subtypes? (psimf's own verdict, not the paper's test)"]
    if answers.verdict is None:
        return [*lines, _line("no verdict", answers.verdict_error)]
    summary = answers.verdict.summary()
    lines += [
        _line("verdict", summary["headline"]),
        _line("in words", summary["sentence"]),
    ]
    if answers.continuum and answers.continuum.axes:
        lines.append(_line("in brief", answers.continuum.differences))
    if summary["scales"]:
        scales = zip(summary["features"], summary["scales"], strict=True)
        lines.append(_line("scales", ", ".join(f"{name}: {scale}" for name, scale in scales)))
    if answers.verdict.adjust:
        lines.append(_line("adjusted for", ", ".join(answers.verdict.adjust)))
    if all(pd.notna(summary[f"p_{null}"]) for null in NULLS):
        tests = (f"{null.replace('_', '-')} {quoted_p(summary[f'p_{null}'])}" for null in NULLS)
        lines.append(_line("nulls", ", ".join(tests)))
        if answers.verdict_checks and summary["n_subtypes"] == 1:
            lines.append(_line("detectable", planted_sentence(**answers.verdict_checks)))
    lines += [_line("warning", text) for text in answers.verdict_warnings]
    if answers.reading_warnings:
        lines.append(_line("warning", "The warnings below about the file apply here too."))
    return lines + _left_out(answers.verdict.left_out_)


def _class_lines(judged: ClassesResult) -> list[str]:
    lines, cautions = [f"Are {judged.title} separate?"], judged.all_cautions
    if judged.fit:
        lines.append(_line("model", judged.fit.description))
        lines.append(_line("twin cohort", words.twin_sentence(judged.fit)))
    lines.append(_line("in words", judged.sentence))
    for pair in judged.neighbours:
        lines.append(_line(f"{pair.class_1}, {pair.class_2} ", words.finding_of(pair)))
    return lines + [_line("warning", text) for text in cautions]


def _outcome_lines(prognosis: Prognosis, continuum: Continuum | None) -> list[str]:
    return [
        f"What predicts {prognosis.outcome}?",
        *(_line("in words", text) for text in words.outcome_sentences(prognosis, continuum)),
        *(_line("warning", text) for text in prognosis.notes),
    ]


def _test_lines(answers: Answers) -> list[str]:
    lines = ["Do two clusters differ? (the paper's test, PSIMF)"]
    cautions = [text for text in answers.warnings if text not in answers.verdict_warnings]
    if (model := answers.test) is None:
        lines.append(_line("no p-value", answers.test_error))
        return lines + [_line("warning", text) for text in cautions]
    curves = analysis_of(model).curves
    first, last = curves.time_range
    return [
        *lines,
        replace(model.result_, warnings=tuple(cautions)).summary(),
        _line("features", ", ".join(model.features_)),
        _line("time", f"{first:g} to {last:g} ({curves.time_label})"),
        *_left_out(model.left_out_),
    ]


def _check_text(name: str, check: Any) -> str:
    if name == "diagnostics":
        check = replace(check, warnings={})  # they stand beside the p-value
    if name == "sensitivity":
        pvalues = check["log10_pvalue"].map(format_p, na_action="ignore")
        check = check.assign(pvalue=pvalues).drop(columns="log10_pvalue").astype(object)
        check = check.where(check.notna(), "")
    if isinstance(check, pd.DataFrame):
        return f"{name.capitalize()}\n{check.to_string(index=False)}"
    return str(check)
