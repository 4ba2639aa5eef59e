"""From the reading options of `psimf test` to the table that is analysed."""

import argparse
import warnings
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from psimf.core.errors import PsimfWarning
from psimf.reading.per_subject import class_names, matched, outcome_of
from psimf.reading.reader import PATIENT, read_classes, read_long_table
from psimf.reading.request import Request
from psimf.reading.suspects import suspect_codes, warn_of_table


@dataclass(frozen=True)
class Study:
    """`subjects` counts the whole file: a subject may have none of the chosen features.

    `classes` has the names of the given classes, and `outcome` an "event" and perhaps a "time".
    Both are indexed by subject, and leave out those who have none.
    """

    frame: pd.DataFrame
    per_subject: pd.DataFrame
    subjects: int
    classes: pd.Series | None = None
    outcome: pd.DataFrame | None = None

    @property
    def patients(self) -> pd.Series | None:
        return self.per_subject.get(PATIENT)


def read_study(options: argparse.Namespace) -> Study:
    request = _request(options)
    frame, per_subject = read_long_table(options.file, request)
    subjects = frame["subject"].cat.categories
    for name, column in per_subject.items():  # the estimators look at the covariates
        if name not in (PATIENT, *options.adjust) and column.dtype.kind in "iuf":
            numbers = column.to_numpy(float, na_value=np.nan)
            warn_of_table(suspect_codes(f"the column {name!r}", numbers))
    measured = frame["subject"][frame["value"].notna()].dropna().unique()
    classes, outcome = None, None
    if options.classes_file:
        listed = read_classes(options.classes_file, request, options.classes_columns)
        given = matched(listed, subjects)
        classes = class_names(given.reindex(measured), "--classes-file")
    elif options.classes:
        classes = class_names(per_subject[options.classes].reindex(measured), "--classes")
    if options.outcome:
        outcome = outcome_of(per_subject.reindex(measured), options.outcome, options.outcome_time)
    return Study(frame, per_subject, len(subjects), classes, outcome)


def _request(options: argparse.Namespace) -> Request:
    given = {f.name: vars(options)[f.name] for f in fields(Request) if f.name in vars(options)}
    for role in ("subject", "time", "feature"):
        if names := given.pop(role):
            given[role] = names[-1]
        if len(set(names)) > 1:
            message = f"--{role} names one column, so only the last, {names[-1]!r}, was used."
            warnings.warn(PsimfWarning(message), stacklevel=1)
    values = list(dict.fromkeys(options.value)) or ["value"]
    single = filter(None, [options.classes, options.outcome, options.outcome_time])
    extras = list(dict.fromkeys([*options.describe, *options.adjust, *single]))
    return Request(values=values, extras=extras, **given)
