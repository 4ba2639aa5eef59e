"""An analysis as text for the terminal, and as JSON. Both can hold small counts."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from psimf.core.files import missing_as_none
from psimf.core.formatting import ALL, format_p, quoted_p
from psimf.one_table.analysis import TableAnalysis
from psimf.report import answers, manuscript, replication
from psimf.selective.method import analysis_of
from psimf.study.results import ClassesResult, Prognosis, as_plain
from psimf.verdict.finding import NULLS, Continuum


def prognosis_of(analysis: TableAnalysis) -> Prognosis | None:
    """Only if it was found already: printing must not begin the step again that failed."""
    disclosed = vars(analysis).get("disclosed")
    return next(iter(disclosed.prognoses), None) if disclosed else None


def validation_sentences(analysis: TableAnalysis) -> list[str]:
    return [
        text
        for found in analysis.comparisons
        for text in (
            replication.sentence(found),
            *manuscript.on_validation(analysis.disclosed, found),
        )
    ]


def as_json(analysis: TableAnalysis) -> str:
    content: dict[str, Any] = {"error": analysis.test_error}
    if model := analysis.test:
        content = model.result_.to_dict()
        content |= {"features": model.features_, "ridge": model.ridge_.tolist()}
        content["left_out"] = model.left_out_
        if model.max_depth > 1:
            content["splits"] = model.tree_.to_records()
    content["warnings"] = analysis.warnings
    for name, check in analysis.checks.items():
        if isinstance(check, pd.DataFrame):
            content[name] = missing_as_none(check).to_dict("records")
        else:
            content[name] = check.to_dict()
    subtypes: dict[str, Any] = {"verdict": None, "error": analysis.verdict_error}
    if verdict := analysis.verdict:
        subtypes = verdict.summary() | {"left_out": verdict.left_out_} | analysis.verdict_checks
    content["subtypes"] = subtypes
    if continuum := analysis.continuum:
        content["continuum"] = as_plain(continuum) | {"sentence": continuum.sentence}
    if analysis.classes:
        content["classes"] = _plain_classes(analysis.classes.result)
    if prognosis := prognosis_of(analysis):
        sentences = answers.outcome_sentences(prognosis, continuum)
        content["outcome"] = as_plain(replace(prognosis, combination="All"))
        content["outcome"]["sentence"] = " ".join(sentences)
        assert analysis.disclosed.groups is not None
        content["outcome"] |= as_plain(
            {"rows": analysis.disclosed.groups.outcomes.rows} | analysis.disclosed.details
        )
    for found in analysis.comparisons:
        content["validation"] = found.details | {
            "sentence": " ".join(validation_sentences(analysis))
        }
    return json.dumps(content, indent=1)


def _plain_classes(judged: ClassesResult) -> dict[str, Any]:
    content: dict[str, Any] = {"n_groups": None, "pairs": []}
    if judgement := judged.judgement:
        content = as_plain(judgement) | {"n_groups": judgement.n_groups}
        for pair in content["pairs"]:
            del pair["histogram"], pair["windows"]  # for the figure
    return content | {"sentence": judged.sentence, "fit": as_plain(judged.fit)}


def as_text(analysis: TableAnalysis) -> str:
    sections = [_verdict_lines(analysis)]
    if analysis.classes:
        sections.append(_class_lines(analysis.classes.result))
    if prognosis := prognosis_of(analysis):
        sections.append(_outcome_lines(prognosis, analysis.continuum))
        results = analysis.disclosed
        for say in (manuscript.on_added_value, manuscript.on_ratios, manuscript.on_subgroups):
            sections[-1] += [_line("in words", text) for text in say(results, ALL)]
        tables = answers.outcome_tables(
            results.groups.outcomes.rows if results.groups else [], results.words
        )
        sections += [[table.markdown().strip()] for table in tables if table.rows]
    for found in analysis.comparisons:
        sections.append(
            [
                "Does it hold in the validation cohort?",
                *(_line("in words", x) for x in validation_sentences(analysis)),
            ]
        )
        sections[-1] += [
            _line("warning", x) for x in [*replication.cautions([found]), *found.cautions]
        ]
    sections.append(_test_lines(analysis))
    if analysis.test and analysis.test.max_depth > 1:
        sections.append([repr(analysis.test.tree_)])
    sections += [[_check_text(name, check)] for name, check in analysis.checks.items()]
    if analysis.test and not {"stability", "calibration"} & analysis.checks.keys():
        sections.append(["A bare p-value can mislead: add --checks to see how far it holds."])
    return "\n\n".join("\n".join(lines) for lines in sections)


def _line(name: str, text: str) -> str:
    return f"  {name:<14}{text}"


def _left_out(counts: Mapping[str, int]) -> list[str]:
    return [_line("left out", f"{n:,} {why.replace('_', ' ')}") for why, n in counts.items() if n]


def _verdict_lines(analysis: TableAnalysis) -> list[str]:
    lines = ["Are there subtypes? (psimf's own verdict, not the paper's test)"]
    if analysis.verdict is None:
        return [*lines, _line("no verdict", analysis.verdict_error)]
    summary = analysis.verdict.summary()
    lines += [_line("verdict", summary["headline"]), _line("in words", summary["sentence"])]
    if analysis.continuum and analysis.continuum.axes:
        lines.append(_line("in brief", analysis.continuum.differences))
    if summary["scales"]:
        scales = zip(summary["features"], summary["scales"], strict=True)
        lines.append(_line("scales", ", ".join(f"{name}: {scale}" for name, scale in scales)))
    if analysis.verdict.adjust:
        lines.append(_line("adjusted for", ", ".join(analysis.verdict.adjust)))
    if all(pd.notna(summary[f"p_{null}"]) for null in NULLS):
        tests = (f"{null.replace('_', '-')} {quoted_p(summary[f'p_{null}'])}" for null in NULLS)
        lines.append(_line("nulls", ", ".join(tests)))
        if analysis.verdict_checks and summary["n_subtypes"] == 1:
            lines.append(_line("detectable", answers.planted_sentence(**analysis.verdict_checks)))
    lines += [_line("warning", text) for text in analysis.verdict_warnings]
    if analysis.reading_warnings:
        lines.append(_line("warning", "The warnings below about the file apply here too."))
    return lines + _left_out(analysis.verdict.left_out_)


def _class_lines(judged: ClassesResult) -> list[str]:
    lines, cautions = [f"Are {judged.title} separate?"], judged.all_cautions
    if judged.fit:
        lines.append(_line("model", judged.fit.description))
        lines.append(_line("twin cohort", answers.twin_sentence(judged.fit)))
    lines.append(_line("in words", judged.sentence))
    for pair in judged.neighbours:
        lines.append(_line(f"{pair.class_1}, {pair.class_2} ", answers.finding_of(pair)))
    return lines + [_line("warning", text) for text in cautions]


def _outcome_lines(prognosis: Prognosis, continuum: Continuum | None) -> list[str]:
    return [
        f"What predicts {prognosis.outcome}?",
        *(_line("in words", text) for text in answers.outcome_sentences(prognosis, continuum)),
        *(_line("warning", text) for text in prognosis.notes),
    ]


def _test_lines(analysis: TableAnalysis) -> list[str]:
    lines = ["Do two clusters differ? (the paper's test, PSIMF)"]
    cautions = [text for text in analysis.warnings if text not in analysis.verdict_warnings]
    if (model := analysis.test) is None:
        lines.append(_line("no p-value", analysis.test_error))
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
