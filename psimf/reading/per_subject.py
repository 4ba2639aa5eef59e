"""A user's classes and outcome, from columns with one entry for each subject."""

import warnings

import numpy as np
import pandas as pd

from psimf.core.errors import InputError, PsimfWarning
from psimf.verdict.judging import MOST_CLASSES

_YES_OR_NO = dict.fromkeys(("1", "yes", "y", "true", "t"), True) | dict.fromkeys(
    ("0", "no", "n", "false", "f"), False
)


def matched(classes: pd.Series, subjects: pd.Index) -> pd.Series:
    """Index another file's entries by these subjects, and warn of those that match none.

    R writes the id 007 as 7, and 100000 as 1e+05. So ids match as numbers, unless that merges any.
    """
    ids = [own.astype("str") for own in (classes.index, subjects)]
    numbers = [pd.to_numeric(own, errors="coerce") for own in ids]
    if all(own.notna().all() and own.is_unique and np.abs(own).max() < 2**53 for own in numbers):
        ids = numbers
    places = ids[1].get_indexer(ids[0])
    if (places < 0).all():
        raise InputError(
            "No subject of --classes-file is in the table. Use the same ids in both files."
        )
    if count := np.count_nonzero(places < 0):
        message = (
            f"Subjects of --classes-file that are not in the table, and are ignored: {count:,}."
        )
        warnings.warn(PsimfWarning(message), stacklevel=1)
    return classes[places >= 0].set_axis(subjects[places[places >= 0]])


def class_names(column: pd.Series, option: str) -> pd.Series:
    """Return the classes as text, without the subjects who have none."""
    names = _as_text(column)
    if not 2 <= (count := names.nunique()) <= MOST_CLASSES:
        raise InputError(
            f"{option} gives {count:,} different class{'es' * (count != 1)} to the measured "
            f"subjects, but 2 to {MOST_CLASSES} can be judged. Name another column or file."
        )
    return names


def outcome_of(per_subject: pd.DataFrame, event: str, time: str | None) -> pd.DataFrame:
    """Return "event", and "time" if it is named, for the subjects whose outcome is known."""
    events = _as_text(per_subject[event]).str.lower().map(_YES_OR_NO)
    if count := events.isna().sum():
        raise InputError(
            f"Subjects whose {event!r} is neither yes nor no: {count:,}. Write the outcome as 1 "
            "and 0, yes and no, or true and false, and leave it empty where it is unknown."
        )
    if events.nunique() < 2:
        raise InputError(f"{event!r} is never yes, or never no; name another --outcome.")
    outcome = pd.DataFrame({"event": events.astype(bool)})
    if time is None:
        return outcome
    times = per_subject[time].loc[outcome.index]
    if count := times.isna().sum():
        raise InputError(
            f"Subjects with an outcome but no {time!r}: {count:,}. For those without the event, "
            "give the time up to which they were followed."
        )
    times = times.infer_objects()
    if times.dtype.kind == "m":
        times = times / pd.Timedelta(days=1)
    if times.dtype.kind not in "biuf":
        raise InputError(f"{time!r} holds no plain numbers; give the time elapsed, such as days.")
    if count := (~times.astype(float).between(0, np.inf, inclusive="neither")).sum():
        raise InputError(
            f"Subjects whose {time!r} is not a positive number: {count:,}. Remove those who were "
            "never at risk, and write a time within the first day as a fraction, such as 0.5."
        )
    return outcome.assign(time=times.astype(float))


def _as_text(column: pd.Series) -> pd.Series:
    """The reader takes 0 and 1 for flags, and a column with gaps for floats."""
    known = column.dropna().infer_objects()
    if known.dtype.kind == "b" or (known.dtype.kind == "f" and (known % 1 == 0).all()):
        known = known.astype(np.int64)
    return known.astype("str")
