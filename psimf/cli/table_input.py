"""From the reading options of `psimf test` to the table that is analysed."""

import argparse
import warnings
from dataclasses import dataclass, fields

import pandas as pd

from psimf.core.errors import InputError, PsimfWarning
from psimf.reading.labels import normalised
from psimf.reading.per_subject import class_names, matched, outcome_of
from psimf.reading.reader import PATIENT, read_classes, read_long_table
from psimf.reading.request import Request
from psimf.reading.suspects import suspicions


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
    subjects = frame["subject"].nunique()
    if options.features:
        frame = _with_features(frame, options.features)
    time_range, align = vars(options).get("time_range"), vars(options).get("align", "auto")
    extras = per_subject.drop(columns=PATIENT, errors="ignore")
    for message in suspicions(frame, extras, time_range, align):
        warnings.warn(PsimfWarning(message), stacklevel=1)
    measured = frame["subject"][frame["value"].notna()].dropna().unique()
    classes, outcome = None, None
    if options.classes_file:
        given = matched(
            read_classes(options.classes_file, request), frame["subject"].cat.categories
        )
        classes = class_names(given.reindex(measured), "--classes-file")
    elif options.classes:
        classes = class_names(per_subject[options.classes].reindex(measured), "--classes")
    if options.outcome:
        outcome = outcome_of(per_subject.reindex(measured), options.outcome, options.outcome_time)
    return Study(frame, per_subject, subjects, classes, outcome)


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


def _with_features(frame: pd.DataFrame, wanted: list[str]) -> pd.DataFrame:
    present = frame["feature"].dropna().unique() if "feature" in frame else []
    names = {normalised(name): name for name in present}
    if missing := [name for name in wanted if normalised(name) not in names]:
        found = ", ".join(sorted(map(str, present))[:20]) or "no feature column"
        raise InputError(f"There is no feature {missing[0]!r}; the file has {found}.")
    chosen = frame["feature"].isin([names[normalised(name)] for name in wanted])
    return frame[chosen | frame["feature"].isna()]
