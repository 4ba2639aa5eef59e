"""What `psimf test` does: read, give both answers, check, save and print."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

import psimf
from psimf.cli import OUT_OF_MEMORY
from psimf.cli.table_input import Study, read_study
from psimf.cli.table_output import Answers, as_json, as_text, save_labels, save_plots
from psimf.cli.table_settings import check_options, make_test, make_verdict, require_patients
from psimf.core.errors import InputError, LeftOutWarning, TableWarning
from psimf.core.parallel import resolve_jobs
from psimf.selective.checks.names import CHECKS
from psimf.selective.estimator import PSIMF
from psimf.verdict.axes import describe_axes
from psimf.verdict.estimator import Subtypes, verdict_of

# Each process takes seconds to start and its own memory, and machines may be shared.
_SUBJECTS_WORTH_PROCESSES, _MOST_UNASKED_JOBS = 1000, 4
_FOR_PROGRAMMERS = (DeprecationWarning, FutureWarning, ResourceWarning)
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
    if faults := [*filter(None, [answers.test_error]), *answers.late_faults]:
        raise InputError(" ".join(faults))  # a missing verdict alone leaves the exit code 0


def _run(options: argparse.Namespace, caught: _Caught) -> Answers:
    check_options(options)
    study = read_study(options)
    require_patients(study, options)
    verdict, frame = make_verdict(study, options)
    answers, n_read = Answers(), len(caught)
    try:  # first, as it needs more memory
        answers.verdict = _fitted(verdict, frame, study)
        own = [warning for warning in caught[n_read:] if warning.category is not TableWarning]
        answers.verdict_warnings = _messages(own)
    except Exception as error:
        answers.verdict_error = _cause(error)
    del frame  # large
    try:
        test = make_test(options).set_params(progress=sys.stderr.isatty())
        answers.test = _fitted(test, study.frame, study)
    except (Exception, KeyboardInterrupt) as error:
        if answers.verdict is None:
            raise
        answers.test_error = _cause(error)
    of_table = [warning for warning in caught if warning.category is TableWarning]
    answers.reading_warnings = _messages(caught[:n_read] + of_table)
    if answers.verdict is None:
        _warn(f"There is no verdict on subtypes. {answers.verdict_error}")
    elif answers.test and options.adjust:
        _warn("The paper's test is not adjusted: its clusters may only reflect the covariates.")
    try:
        _add_descriptions(answers, study, options)
        if options.labels and (answers.test or options.all_subjects):
            with _keeping(answers, "The labels were not saved."):
                save_labels(answers, options.labels, options.all_subjects)
        _add_checks(answers, study, options)
        if options.plots:
            with _keeping(answers, "The plots were not saved."):
                save_plots(answers, options.plots)
        if options.report:
            with _keeping(answers, "The report was not written."):
                from psimf.cli.table_report import save_report  # slow to import

                save_report(answers, study, options)
    finally:  # even after Ctrl-C
        answers.warnings = list(dict.fromkeys([*_messages(caught), *_test_warnings(answers)]))
        print(as_json(answers) if options.json else as_text(answers), flush=True)
    return answers


@contextmanager
def _keeping(answers: Answers, loss: str) -> Iterator[None]:
    """Note a fault, and go on: the finished answers are still printed."""
    try:
        yield
    except Exception as error:
        answers.late_faults.append(f"{loss} {_cause(error)}")


def _warn(message: str) -> None:
    warnings.warn(psimf.PsimfWarning(message), stacklevel=1)


def _messages(caught: _Caught) -> list[str]:
    for_users = (w for w in caught if not issubclass(w.category, _FOR_PROGRAMMERS))
    return list(dict.fromkeys(str(warning.message) for warning in for_users))


def _cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    return str(error) if isinstance(error, ValueError | OSError) else repr(error)


def _fitted(model: PSIMF | Subtypes, frame: Any, study: Study) -> Any:
    model.fit(frame)
    model.left_out_["subjects_with_too_few_visits"] = study.subjects - len(model.subjects_)
    return model


def _add_descriptions(answers: Answers, study: Study, options: argparse.Namespace) -> None:
    """Add the axes, the classes and the outcome. All rest on the verdict's scores."""
    has_classes = bool(options.fit_classes) or study.classes is not None
    if answers.verdict is None:
        if has_classes or options.outcome:
            answers.late_faults.append("Classes and outcomes need a verdict, and there is none.")
        return
    verdict = verdict_of(answers.verdict)
    with _keeping(answers, "The axes could not be described."):
        answers.continuum = describe_axes(verdict)
    if has_classes:
        with _keeping(answers, "The classes are missing."):
            from psimf.cli.table_classes import add_classes  # slow to import

            add_classes(answers, verdict, study, options)
    if study.outcome is not None:
        with _keeping(answers, "The outcome is missing."):
            from psimf.cli.table_classes import add_outcome

            add_outcome(answers, verdict, study.outcome, options)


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
            _check_test(answers, test, study, options)
        if verdict:
            try:
                least = early.result() if early else verdict.detectable_separation()
                answers.verdict_checks = {"detectable_separation": least}
            except Exception as error:
                _warn(f"The detectable separation could not be found. {_cause(error)}")


def _check_test(answers: Answers, model: PSIMF, study: Study, options: argparse.Namespace) -> None:
    patients = None if study.patients is None else study.patients.loc[model.subjects_]
    shared: dict[str, Any] = {
        name: getattr(model, name) for name in ("random_state", "n_jobs", "progress")
    }

    def runs(name: str) -> dict[str, Any]:
        return shared if options.runs is None else shared | {name: options.runs}

    described = study.per_subject[list(dict.fromkeys(options.describe))]
    checks = {
        "diagnostics": lambda: psimf.diagnose(model, patients),
        "stability": lambda: psimf.stability(model, patients, **runs("n_subsamples")),
        "calibration": lambda: psimf.calibrate(model, **runs("n_runs")),
        "sensitivity": lambda: psimf.sensitivity(model, study.frame),
        "clusters": lambda: psimf.describe_clusters(model, described),
    }
    slower = [name for name in CHECKS if options.checks or vars(options)[name]]
    for name in ["diagnostics", *slower, *["clusters"] * bool(options.describe)]:
        with _keeping(answers, f"The section {name!r} is missing."):
            answers.checks[name] = checks[name]()


def _test_warnings(answers: Answers) -> list[str]:
    if answers.test is None:
        return answers.late_faults
    own, diagnostics = answers.test.result_.warnings, answers.checks.get("diagnostics")
    signs = diagnostics.warnings.values() if diagnostics else []
    return [*own, *(text for text in signs if text != " ".join(own)), *answers.late_faults]
