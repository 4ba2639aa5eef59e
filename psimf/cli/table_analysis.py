"""What `psimf test` does: read, fit, check, save and print."""

import argparse
import sys
import warnings
from dataclasses import fields
from typing import Any

import pandas as pd

import psimf
from psimf.cli.table_input import read_study
from psimf.cli.table_output import as_json, as_text, save_labels, save_plots
from psimf.core.errors import InputError, LeftOutWarning
from psimf.reading.frame import Columns
from psimf.selective.estimator import PSIMF


def run_test(options: argparse.Namespace, check_names: list[str]) -> None:
    is_on_screen = False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", psimf.PsimfWarning)
        warnings.simplefilter("ignore", LeftOutWarning)  # has its own lines
        try:
            _run(options, check_names, caught)
            is_on_screen = sys.stdout.isatty() and not options.json
        finally:
            for message in [] if is_on_screen else _messages(caught):
                print(f"psimf: {message}", file=sys.stderr)


def _messages(caught: list[warnings.WarningMessage]) -> list[str]:
    return list(dict.fromkeys(str(warning.message) for warning in caught))


def _run(
    options: argparse.Namespace, check_names: list[str], caught: list[warnings.WarningMessage]
) -> None:
    if options.labels and options.labels.resolve() == options.file.resolve():
        raise InputError("--labels would overwrite the input file; choose another name.")
    study = read_study(options)
    settings = PSIMF().get_params().keys() - {field.name for field in fields(Columns)}
    model = PSIMF(progress=sys.stderr.isatty())
    model.set_params(**{name: value for name, value in vars(options).items() if name in settings})
    model.fit(study.frame)
    model.left_out_["subjects_with_too_few_visits"] = study.subjects - len(model.subjects_)
    checks = _run_checks(model, study.frame, study.per_subject, options, check_names)
    if options.labels:
        save_labels(model, options.labels)
    if options.plots:
        save_plots(model, checks, options.plots)
    own = model.result_.warnings
    signs = [text for text in checks["diagnostics"].warnings.values() if text != " ".join(own)]
    cautions = list(dict.fromkeys([*_messages(caught), *own, *signs]))
    print((as_json if options.json else as_text)(model, checks, cautions))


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
