"""From the options of `psimf test` to its two estimators, checked before anything is computed."""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from psimf.cli.table_input import Study
from psimf.core.errors import (
    InputError,
    require_between,
    require_choice,
    require_integer,
)
from psimf.core.parallel import resolve_jobs
from psimf.core.seeds import resolve_seed
from psimf.curves.basis import evaluate_basis
from psimf.reading.frame import Columns, to_trajectories
from psimf.reading.labels import normalised
from psimf.reading.suspects import check_covariate
from psimf.selective.estimator import PSIMF
from psimf.selective.inference.arguments import check_settings
from psimf.selective.settings import EXACT_CLUSTERINGS, SAMPLED_CLUSTERINGS, SplitSettings, pick
from psimf.verdict.estimator import Subtypes
from psimf.verdict.judging import MOST_CLASSES
from psimf.verdict.settings import SCALES

# The reader names them by role.
_COLUMNS = {"subject", "time", "value", "feature", "value_unit", "patient"}


def make_test(options: argparse.Namespace) -> PSIMF:
    return PSIMF(**_given(PSIMF(), options))


def make_verdict(study: Study, options: argparse.Namespace) -> tuple[Subtypes, pd.DataFrame]:
    """The estimator, and the long table with the columns that it names."""
    columns = {
        f"{name} (covariate)" if name in _COLUMNS else name: _covariate(study, name)
        for name in options.adjust
    }
    settings: dict[str, Any] = {"adjust": list(columns), "scale": _scale(study.frame, options)}
    if study.patients is not None:
        columns["patient"], settings["patient"] = study.patients.astype("category"), "patient"
    rows = study.frame["subject"].cat.codes
    by_row = {name: column.array.take(rows, allow_fill=True) for name, column in columns.items()}
    return Subtypes(**_given(Subtypes(), options) | settings), study.frame.assign(**by_row)


def check_options(options: argparse.Namespace) -> None:
    """Refuse what is wrong whatever the file holds."""
    test = make_test(options)
    require_choice("clustering", test.clustering, (*EXACT_CLUSTERINGS, *SAMPLED_CLUSTERINGS))
    check_settings(SplitSettings(**pick(SplitSettings, test.get_params())), n=2**63, sigma=1)
    evaluate_basis(test.basis, np.array([0.0, 1.0]), test.n_basis, test.rho)
    require_between("--alpha", test.alpha, 0, 1)
    if test.ridge not in ("cv", 0):
        require_between("--ridge", test.ridge, 0)
    for name in ("runs", "min_visits", "max_depth"):
        if (count := vars(options).get(name)) is not None:
            require_integer(f"--{name.replace('_', '-')}", count, 1)
    resolve_jobs(test.n_jobs)
    resolve_seed(test.random_state)
    for scale in options.scale:
        require_choice("--scale", scale.rpartition("=")[2], ("auto", *SCALES))
    if {"n", "cluster"} & set(options.describe):
        raise InputError("--describe cannot show a column named 'n' or 'cluster'; rename it.")
    if options.fit_classes not in (None, "auto", *range(2, MOST_CLASSES + 1)):
        raise InputError(
            f"--fit-classes is {options.fit_classes}; give auto, or 2 to {MOST_CLASSES}."
        )
    if options.classes_columns and (
        not options.classes_file or len(set(options.classes_columns)) < 2
    ):
        raise InputError("--classes-columns names two different columns of --classes-file.")
    if options.outcome_time and options.outcome in (None, options.outcome_time):
        raise InputError("--outcome-time needs --outcome, another column that says yes or no.")
    if options.outcome and options.outcome in (*options.adjust, options.classes):
        raise InputError("--outcome cannot also be a covariate or the classes; leave one out.")
    _check_paths(options)


def _check_paths(options: argparse.Namespace) -> None:
    if str(options.classes_file) == "-" == str(options.file):
        raise InputError("Only one file can come from standard input; save the other.")
    if options.report and options.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report is {options.report}; name a file that ends in .html.")
    taken = {options.file.resolve(): "the input file"}
    if options.classes_file:
        taken[options.classes_file.resolve()] = "the file of classes"
    for option, path in (("--labels", options.labels), ("--report", options.report)):
        if not path:
            continue
        if other := taken.get(path.resolve()):
            raise InputError(f"{option} would overwrite {other}; choose another name.")
        if path.is_dir():
            raise InputError(f"{option} is the folder {path}; name a file.")
        _require_writable(path.parent, option)
        taken[path.resolve()] = f"the file of {option}"
    if options.plots:
        _require_writable(options.plots, "--plots")


def require_patients(study: Study, options: argparse.Namespace) -> None:
    """Every subject of the paper's test needs a patient. The verdict checks the sparser ones."""
    if study.patients is None or study.patients.notna().all():
        return
    test = make_test(options)
    visits = test.min_visits or test.n_basis
    curves, _ = to_trajectories(study.frame, Columns(), visits, test.time_range, test.align)
    if count := study.patients.loc[curves.subjects].isna().sum():
        raise InputError(f"Subjects with no {options.patient!r}: {count:,}. Fill that column.")


def _given(model: PSIMF | Subtypes, options: argparse.Namespace) -> dict[str, Any]:
    names = model.get_params().keys() - _COLUMNS
    return {name: value for name, value in vars(options).items() if name in names}


def _require_writable(folder: Path, option: str) -> None:
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(f"{nearest} is no folder that can be written to; correct {option}.")


def _scale(frame: pd.DataFrame, options: argparse.Namespace) -> str | dict[str, str]:
    given = dict(scale.rpartition("=")[::2] for scale in options.scale)
    default = given.pop("", "log" if "log" in options else "auto")
    if not given:
        return default
    if "feature" in frame:
        names = {normalised(name): str(name) for name in frame["feature"].dropna().unique()}
    else:
        names = dict.fromkeys(map(normalised, ["value", *options.value]), "value")
    if unknown := [name for name in given if normalised(name) not in names]:
        raise InputError(f"In --scale, {unknown[0]!r} is none of: {', '.join(sorted(names)[:20])}.")
    chosen = {names[normalised(name)]: scale for name, scale in given.items()}
    return dict.fromkeys(names.values(), default) | chosen


def _covariate(study: Study, name: str) -> pd.Series:
    column = study.per_subject[name]
    used = column.loc[study.frame["subject"][study.frame["value"].notna()].dropna().unique()]
    if count := used.isna().sum():
        raise InputError(
            f"Subjects with no {name!r} to adjust for: {count:,}. Fill that column, or remove them."
        )
    if (levels := used.nunique()) < 2:
        raise InputError(f"All subjects have the same {name!r}; leave it out of --adjust.")
    if column.dtype.kind in "mM" or (column.dtype.kind not in "biuf" and levels > len(used) / 5):
        raise InputError(
            f"The column {name!r} holds neither numbers alone nor a few categories, so it cannot "
            "be adjusted for. Correct it, or leave it out of --adjust."
        )
    if column.dtype.kind not in "iuf":
        return column.astype("str").astype("category")
    check_covariate(name, used.to_numpy(np.float64))  # a code stops the run, not just the verdict
    return column.astype(np.float64)
