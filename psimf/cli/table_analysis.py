"""What `psimf test` does: read, give both answers, check, save and print."""

import argparse
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from threadpoolctl import threadpool_limits

import psimf
from psimf.cli import OUT_OF_MEMORY
from psimf.cli.table_input import Study, read_study
from psimf.cli.table_output import Answers, as_json, as_text, save_labels, save_plots
from psimf.core.errors import InputError, LeftOutWarning
from psimf.core.parallel import resolve_jobs
from psimf.selective.checks.names import CHECKS
from psimf.selective.estimator import PSIMF
from psimf.verdict.estimator import Subtypes

# Each process takes seconds to start and its own memory, and machines may be shared.
_SUBJECTS_WORTH_PROCESSES, _MOST_UNASKED_JOBS = 1000, 4
_COLUMNS = {"subject", "time", "value", "feature", "patient"}  # the reader names them by role
_FOR_PROGRAMMERS = (DeprecationWarning, FutureWarning, ResourceWarning)
_VERDICT_FAULTS = (ValueError, ArithmeticError, MemoryError)
_Caught = list[warnings.WarningMessage]


def run_test(options: argparse.Namespace) -> None:
    is_on_screen = False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", psimf.PsimfWarning)
        warnings.simplefilter("ignore", LeftOutWarning)  # has its own lines
        try:
            answers = _run(options, caught)
            is_on_screen = sys.stdout.isatty() and not options.json
        finally:
            for message in [] if is_on_screen else _messages(caught):
                print(f"psimf: {message}", file=sys.stderr)
    if answers.test_error:  # the exit code is that of the paper's test alone
        raise InputError(answers.test_error)


def _run(options: argparse.Namespace, caught: _Caught) -> Answers:
    if options.labels and options.labels.resolve() == options.file.resolve():
        raise InputError("--labels would overwrite the input file; choose another name.")
    study = read_study(options)
    answers = Answers(reading_warnings=_messages(caught))
    try:  # first, as it needs more memory
        _add_verdict(answers, study, options)
    except _VERDICT_FAULTS as error:
        answers.verdict_error = _cause(error)
    try:
        answers.test = _fit_test(study, options)
    except (InputError, MemoryError) as error:
        if answers.verdict is None:
            raise
        answers.test_error = _cause(error)
    _add_checks(answers, study, options)
    if answers.verdict is None:
        message = f"There is no verdict on subtypes. {answers.verdict_error}"
        warnings.warn(psimf.PsimfWarning(message), stacklevel=1)
    answers.warnings = list(dict.fromkeys([*_messages(caught), *_test_warnings(answers)]))
    if options.labels and (answers.test or options.all_subjects):
        save_labels(answers, options.labels, options.all_subjects)
    if options.plots:
        save_plots(answers, options.plots)
    print(as_json(answers) if options.json else as_text(answers), flush=True)
    return answers


def _messages(caught: _Caught) -> list[str]:
    for_users = (w for w in caught if not issubclass(w.category, _FOR_PROGRAMMERS))
    return list(dict.fromkeys(str(warning.message) for warning in for_users))


def _cause(error: Exception) -> str:
    return OUT_OF_MEMORY if isinstance(error, MemoryError) else str(error)


def _settings(model: PSIMF | Subtypes, options: argparse.Namespace) -> dict[str, Any]:
    names = model.get_params().keys() - _COLUMNS
    return {name: value for name, value in vars(options).items() if name in names}


def _fit_test(study: Study, options: argparse.Namespace) -> PSIMF:
    model = PSIMF(progress=sys.stderr.isatty())
    model.set_params(**_settings(model, options)).fit(study.frame)
    model.left_out_["subjects_with_too_few_visits"] = study.subjects - len(model.subjects_)
    return model


def _add_verdict(answers: Answers, study: Study, options: argparse.Namespace) -> None:
    model, frame = Subtypes(scale="log" if "log" in options else "auto"), study.frame
    if options.patient:
        patients = study.per_subject[options.patient].astype("category").array
        frame = frame.assign(patient=patients.take(frame["subject"].cat.codes, allow_fill=True))
        model.set_params(patient="patient")
    model.set_params(**_settings(model, options)).fit(frame)
    model.left_out_["subjects_with_too_few_visits"] = study.subjects - len(model.subjects_)
    answers.verdict = model


def _add_checks(answers: Answers, study: Study, options: argparse.Namespace) -> None:
    test, verdict = answers.test, answers.verdict if options.checks else None
    if test and "n_jobs" not in options and len(test.subjects_) >= _SUBJECTS_WORTH_PROCESSES:
        test.set_params(n_jobs=min(resolve_jobs(-1), _MOST_UNASKED_JOBS))
    # While other processes check the paper's test, this one is free to check the verdict.
    is_free = test and resolve_jobs(test.n_jobs) > 1
    # On the verdict's small matrices, BLAS's threads only spin, on cores that the processes need.
    with threadpool_limits(1 if verdict else None, "blas"), ThreadPoolExecutor(1) as pool:
        early = pool.submit(verdict.detectable_separation) if verdict and is_free else None
        if test:
            answers.checks = _run_checks(test, study, options)
        if verdict:
            try:
                least = early.result() if early else verdict.detectable_separation()
                answers.verdict_checks = {"detectable_separation": least}
            except _VERDICT_FAULTS as error:
                message = f"The detectable separation could not be found. {_cause(error)}"
                warnings.warn(psimf.PsimfWarning(message), stacklevel=1)


def _run_checks(model: PSIMF, study: Study, options: argparse.Namespace) -> dict[str, Any]:
    patients = study.per_subject.loc[model.subjects_, options.patient] if options.patient else None
    if patients is not None and patients.isna().any():
        raise InputError(f"Some subjects have no {options.patient!r}; fill that column.")
    shared: dict[str, Any] = {
        name: getattr(model, name) for name in ("random_state", "n_jobs", "progress")
    }

    def runs(name: str) -> dict[str, Any]:
        return shared if options.runs is None else shared | {name: options.runs}

    slower = {
        "stability": lambda: psimf.stability(model, patients, **runs("n_subsamples")),
        "calibration": lambda: psimf.calibrate(model, **runs("n_runs")),
        "sensitivity": lambda: psimf.sensitivity(model, study.frame),
    }
    checks: dict[str, Any] = {"diagnostics": psimf.diagnose(model, patients)}
    checks |= {name: slower[name]() for name in CHECKS if options.checks or vars(options)[name]}
    if options.describe:
        checks["clusters"] = psimf.describe_clusters(model, study.per_subject[options.describe])
    return checks


def _test_warnings(answers: Answers) -> list[str]:
    if answers.test is None:
        return []
    own, signs = answers.test.result_.warnings, answers.checks["diagnostics"].warnings.values()
    return [*own, *(text for text in signs if text != " ".join(own))]
