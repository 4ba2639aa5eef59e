"""What `psimf test` does: read, fit, check, save and print."""

import argparse
import json
import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import psimf
from psimf.core.errors import InputError, LeftOutWarning, SamplerWarning, TieWarning
from psimf.core.files import missing_as_none, write_csv
from psimf.core.formatting import format_p
from psimf.reading.frame import Columns
from psimf.reading.grid import normalised
from psimf.reading.reader import read_long_table
from psimf.selective.estimator import PSIMF
from psimf.selective.method import analysis_of


def run_test(options: argparse.Namespace, check_names: list[str]) -> None:
    with warnings.catch_warnings():
        for in_the_summary in (LeftOutWarning, SamplerWarning, TieWarning):
            warnings.simplefilter("ignore", in_the_summary)
        warnings.showwarning = lambda message, *_, **__: print(f"psimf: {message}", file=sys.stderr)
        _run(options, check_names)


def _run(options: argparse.Namespace, check_names: list[str]) -> None:
    if options.labels and options.labels.resolve() == options.file.resolve():
        raise InputError("--labels would overwrite the input file; choose another name.")
    columns = Columns(options.subject, options.time, options.value, options.feature)
    extras = [*options.describe, *filter(None, [options.patient])]
    hints = {name: vars(options)[name] for name in ("sheet", "decimal", "date_order", "encoding")}
    frame, per_subject = read_long_table(options.file, columns, extras, **hints)
    subjects = frame["subject"].nunique()
    if options.features:
        frame = _with_features(frame, options.features)
    settings = PSIMF().get_params().keys() - vars(columns).keys()
    model = PSIMF(progress=sys.stderr.isatty())
    model.set_params(**{name: value for name, value in vars(options).items() if name in settings})
    model.fit(frame)
    # Counted from the whole file: a subject may have none of the chosen features.
    model.left_out_["subjects_with_too_few_visits"] = subjects - len(model.subjects_)
    checks = _run_checks(model, frame, per_subject, options, check_names)
    if options.labels:
        labels = pd.DataFrame({"subject": model.subjects_, "cluster": model.labels_})
        if model.max_depth > 1:
            labels["final_cluster"] = model.tree_.labels
        write_csv(options.labels, labels)
    if options.plots:
        _save_plots(model, checks, options.plots)
    print(_as_json(model, checks) if options.json else _as_text(model, checks))


def _with_features(frame: pd.DataFrame, wanted: list[str]) -> pd.DataFrame:
    present = frame["feature"].dropna().unique() if "feature" in frame else []
    names = {normalised(name): name for name in present}
    if missing := [name for name in wanted if normalised(name) not in names]:
        found = ", ".join(sorted(map(str, present))[:20]) or "no feature column"
        raise InputError(f"There is no feature {missing[0]!r}; the file has {found}.")
    chosen = frame["feature"].isin([names[normalised(name)] for name in wanted])
    return frame[chosen | frame["feature"].isna()]


def _run_checks(
    model: PSIMF,
    frame: pd.DataFrame,
    per_subject: pd.DataFrame,
    options: argparse.Namespace,
    names: list[str],
) -> dict[str, Any]:
    patients = per_subject.loc[model.subjects_, options.patient] if options.patient else None
    if patients is not None and patients.isna().any():
        raise InputError(f"Some subjects have no {options.patient!r}; fill that column.")
    shared: dict[str, Any] = {
        name: getattr(model, name) for name in ("random_state", "n_jobs", "progress")
    }

    def runs(name: str) -> dict[str, Any]:
        return shared if options.runs is None else shared | {name: options.runs}

    available = {
        "diagnostics": lambda: psimf.diagnose(model, patients),
        "stability": lambda: psimf.stability(model, patients, **runs("n_subsamples")),
        "calibration": lambda: psimf.calibrate(model, **runs("n_runs")),
        "sensitivity": lambda: psimf.sensitivity(model, frame),
    }
    checks: dict[str, Any] = {name: available[name]() for name in names}
    if options.describe:
        checks["clusters"] = psimf.describe_clusters(model, per_subject[options.describe])
    return checks


def _save_plots(model: PSIMF, checks: dict[str, Any], folder: Path) -> None:
    from psimf.figures.pvalues import plot_calibration, plot_stability  # slow to import
    from psimf.figures.style import save

    figures = {"curves": model.result_.plot_curves(), "scatter": model.result_.plot_scatter()}
    if model.result_.truncation is not None:
        figures["truncation"] = model.result_.plot_truncation()
    if found := checks.get("stability"):
        figures["stability"] = plot_stability({"": vars(found) | found.to_dict()}, model.alpha)
    if found := checks.get("calibration"):
        figures["calibration"] = plot_calibration({"": found.pvalues})
    for name, figure in figures.items():
        save(figure, [folder / f"{name}.png", folder / f"{name}.pdf"])


def _as_json(model: PSIMF, checks: dict[str, Any]) -> str:
    content = model.result_.to_dict()
    content |= {"features": model.features_, "ridge": model.ridge_.tolist()}
    content["left_out"] = model.left_out_
    if model.max_depth > 1:
        content["splits"] = model.tree_.to_records()
    for name, check in checks.items():
        if isinstance(check, pd.DataFrame):
            content[name] = missing_as_none(check).to_dict("records")
        else:
            content[name] = check.to_dict()
    return json.dumps(content, indent=1)


def _as_text(model: PSIMF, checks: dict[str, Any]) -> str:
    curves = analysis_of(model).curves
    first, last = curves.time_range
    lines = [
        model.result_.summary(),
        f"  features      {', '.join(model.features_)}",
        f"  time          {first:g} to {last:g} ({curves.time_label})",
    ]
    lines += [
        f"  left out      {count:,} {reason.replace('_', ' ')}"
        for reason, count in model.left_out_.items()
        if count
    ]
    sections = ["\n".join(lines)] + ([repr(model.tree_)] if model.max_depth > 1 else [])
    for name, check in checks.items():
        if name == "sensitivity":
            pvalues = check["log10_pvalue"].map(format_p, na_action="ignore")
            check = check.assign(pvalue=pvalues).drop(columns="log10_pvalue").astype(object)
            check = check.where(check.notna(), "")
        if isinstance(check, pd.DataFrame):
            check = f"{name.capitalize()}\n{check.to_string(index=False)}"
        sections.append(str(check))
    if not checks:
        sections.append("A bare p-value can mislead: add --checks to see how far it holds.")
    return "\n\n".join(sections)
