"""What the user gives: options, measurements and subjects, checked before anything is computed.

Messages name them as the command does; `analyse` respells them as keywords.
"""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from psimf.classes.estimator import LatentClasses
from psimf.classes.model import ClassSettings
from psimf.core.arguments import whole
from psimf.core.errors import InputError, require_between, require_choice, require_integer, warn_of
from psimf.core.parallel import resolve_jobs
from psimf.curves.design import evaluate_basis
from psimf.reading.cells import declared_codes, numbers_and_words
from psimf.reading.frame import Columns, get_column, to_pandas, to_trajectories
from psimf.reading.labels import normalised
from psimf.reading.layout import Request
from psimf.reading.reader import PATIENT, read_classes, read_long_table, read_subjects
from psimf.reading.suspects import check_covariate, check_term, suspect_codes, warn_of_table
from psimf.selective.estimator import PSIMF
from psimf.selective.inference.selective import check_settings
from psimf.selective.settings import EXACT_CLUSTERINGS, SAMPLED_CLUSTERINGS, SplitSettings, pick
from psimf.study.labels import CHECKS
from psimf.verdict.estimator import Subtypes
from psimf.verdict.given_classes import MOST_CLASSES
from psimf.verdict.settings import SCALES, VerdictSettings

_ALIASES = {"seed": "random_state", "jobs": "n_jobs", "value": "values"}
_LISTS = ("values", "features", "na_values", "adjust", "describe", "covariates", "subgroups")
_OF_CLASSES = ("degree", "random", "noise", "max_classes", "n_starts")
_OF_FILES = "date sheet encoding decimal date_order time_labels detection_limit"
_NEEDS = {
    **dict.fromkeys(("outcome_event", "outcome_entry", "horizon"), "outcome_time"),
    "subgroups": "outcome",
    "validate_subjects": "validate",
}
# Leaving out more of those with the event, or of those without, would bias every risk.
_MOST_UNTIMED = 0.1
_CENSORED = ("0", "censored", "alive", "no", "false")
_YES_OR_NO = dict.fromkeys(("1", "yes", "y", "true", "t"), True) | dict.fromkeys(
    ("0", "no", "n", "false", "f"), False
)


@dataclass(frozen=True)
class Options:
    """`classes` is a column's name or the labels. `scale` has the default under the name "".

    `settings` holds the given arguments of the estimators, so that the defaults are theirs alone.
    """

    request: Request
    settings: Mapping[str, Any]
    adjust: Sequence[str] = ()
    describe: Sequence[str] = ()
    scale: Mapping[str, str] = field(default_factory=dict)
    classes: Any = None
    classes_file: Any = None
    classes_columns: Sequence[str] | None = None
    fit_classes: Any = None
    outcome: str | None = None
    outcome_time: str | None = None
    outcome_event: Any = None
    outcome_entry: str | None = None
    landmark: float | None = None
    horizon: float | None = None
    covariates: Sequence[str] = ()
    subgroups: Sequence[str] = ()
    reference: Any = None
    validate: Any = None
    validate_subjects: Any = None
    model: Any = None
    checks: Sequence[str] = ()
    runs: int | None = None

    @classmethod
    def of(cls, **keywords: Any) -> "Options":
        given = {_ALIASES.get(k, k): whole(x) for k, x in keywords.items() if x is not None}
        given |= {k: np.array(given[k], object, ndmin=1).tolist() for k in _LISTS if k in given}
        given["na_values"] = list(map(str, given.get("na_values", ())))
        given |= {"scale": {"": given["scale"]}} if isinstance(given.get("scale"), str) else {}
        has_all, _ = given.pop("checks", False), given.pop("diagnostics", None)
        given["checks"] = [name for name in CHECKS if given.pop(name, False) or has_all]

        def taken(names: Any) -> dict[str, Any]:
            return {name: given.pop(name) for name in given.keys() & set(names)}

        request = Request(**taken(own.name for own in fields(Request) if own.name != "extras"))
        own = taken(own.name for own in fields(cls)[2:])
        settings = taken([*PSIMF().get_params(), *Subtypes().get_params(), *_OF_CLASSES])
        if given:
            raise InputError(f"There is no option {min(given)!r}; help(psimf.analyse) lists them.")
        return cls(request, settings, **own)

    def __post_init__(self) -> None:
        test = self.estimator(PSIMF)
        if isinstance(test.clustering, str):
            require_choice(
                "clustering", test.clustering, (*EXACT_CLUSTERINGS, *SAMPLED_CLUSTERINGS)
            )
        check_settings(SplitSettings(**pick(SplitSettings, test.get_params())), n=2**63, sigma=1)
        evaluate_basis(test.basis, np.array([0.0, 1.0]), test.n_basis, test.rho)
        if test.ridge not in ("cv", 0):
            require_between("--ridge", test.ridge, 0)
        for name, count in dict(runs=self.runs, min_visits=test.min_visits).items():
            require_integer(f"--{name.replace('_', '-')}", 1 if count is None else count, 1)
        require_integer("--max-depth", test.max_depth, 1)
        resolve_jobs(test.n_jobs)
        for scale in self.scale.values():
            require_choice("--scale", scale, ("auto", *SCALES))
        if {"n", "cluster"} & set(self.describe):
            raise InputError("--describe cannot show a column named 'n' or 'cluster'; rename it.")
        count = self.fit_classes.n_classes if self.class_model else self.fit_classes
        if count not in (None, "auto", *range(2, MOST_CLASSES + 1)):
            raise InputError(
                f"The number of classes is {count}; give auto, or 2 to {MOST_CLASSES}."
            )
        if (self.class_model or not count) and (named := self.settings.keys() & _OF_CLASSES):
            raise InputError(f"--{min(named).replace('_', '-')} needs a number of classes to fit.")
        self.estimator(LatentClasses)._settings(ClassSettings)
        self.estimator(Subtypes)._settings(VerdictSettings)
        classes = [x is not None for x in (self.classes, self.classes_file, self.fit_classes)]
        if sum(classes) > 1:
            raise InputError("Give just one of --classes, --classes-file and --fit-classes.")
        if self.classes_columns and (not self.classes_file or len(set(self.classes_columns)) != 2):
            raise InputError("--classes-columns names two different columns of --classes-file.")
        if self.outcome_time and self.outcome in (None, self.outcome_time):
            raise InputError("--outcome-time needs --outcome, another column that says yes or no.")
        terms = (*self.adjust, *self.covariates, *self.subgroups, self.class_column)
        if self.outcome and self.outcome in terms:
            raise InputError("--outcome cannot also be a covariate or the classes; leave one out.")
        for name, needed in _NEEDS.items():
            if _is_given(getattr(self, name)) and not _is_given(getattr(self, needed)):
                raise InputError(f"--{name} needs --{needed}.".replace("_", "-"))
        for name in ("landmark", "horizon"):
            if (time := getattr(self, name)) is not None:
                require_between(f"--{name}", time, self.landmark or 0 if name == "horizon" else 0)
        if self.reference is not None and not any(classes):
            raise InputError("--reference names one of the classes; give or fit some.")
        if self.model and self.validate is not None:
            raise InputError(
                "Give --model, to validate another's results, or --validate; not both."
            )

    def within(self, time_range: tuple[float, float]) -> "Options":
        return replace(self, settings={**self.settings, "time_range": time_range})

    @property
    def class_model(self) -> LatentClasses | None:
        return self.fit_classes if isinstance(self.fit_classes, LatentClasses) else None

    @property
    def class_column(self) -> str | None:
        return self.classes if isinstance(self.classes, str) else None

    @property
    def per_subject(self) -> list[str]:
        """The columns with one entry for each subject."""
        single = filter(
            None, [self.class_column, self.outcome, self.outcome_time, self.outcome_entry]
        )
        named = [*self.describe, *self.adjust, *self.covariates, *self.subgroups, *single]
        return list(dict.fromkeys(named))

    def estimator(self, kind: Any, **more: Any) -> Any:
        names = kind().get_params()
        return kind(**{name: x for name, x in self.settings.items() if name in names} | more)


def _is_given(option: Any) -> bool:
    return option is not None and not (isinstance(option, list | tuple) and not option)


@dataclass(frozen=True)
class Inputs:
    """`frame` is long, with these `columns`; its subjects are categories. The rest is by subject.

    `classes` are text, and `outcome` has the columns of `OutcomePlan`. Both lack unknown entries.
    """

    label: str
    frame: pd.DataFrame
    columns: Columns
    per_subject: pd.DataFrame
    classes: pd.Series | None = None
    outcome: pd.DataFrame | None = None

    @property
    def patients(self) -> pd.Series | None:
        return self.per_subject.get(PATIENT)

    @property
    def measured(self) -> Any:
        """The subjects that have a value."""
        subjects, values = self.frame[self.columns.subject], self.frame[self.columns.value]
        return subjects[values.notna()].dropna().unique()


def read_inputs(measurements: Any, subjects: Any, options: Options) -> Inputs:
    """A column is taken from `subjects` if that has it, and otherwise from `measurements`."""
    request = replace(options.request, extras=options.per_subject)
    listed = pd.DataFrame()
    if _is_path(subjects):
        listed = read_subjects(Path(subjects), request)
    elif subjects is not None:
        listed = _by_subject(_as_frame(subjects, request.subject), request)
    extras = [name for name in request.extras if name not in listed]
    patient = None if PATIENT in listed else request.patient
    request = replace(request, extras=extras, patient=patient)
    try:
        inputs = (_from_file if _is_path(measurements) else _from_frame)(measurements, request)
    except InputError as error:
        if subjects is None or not (named := [x for x in extras if repr(x) in str(error)]):
            raise
        raise InputError(f"The table of subjects has no column {named[0]!r}. {error}") from None
    ids = inputs.frame[inputs.columns.subject].cat.categories
    per_subject = inputs.per_subject.reindex(ids)
    if subjects is not None:
        per_subject = per_subject.join(matched(listed, ids, "--subjects"))
    for name, column in per_subject.items():  # the estimators look at the covariates
        if name in (*options.covariates, *options.subgroups):
            warn_of_table(check_term(str(name), column.dropna()))
        elif name not in (PATIENT, *options.adjust) and column.dtype.kind in "iuf":
            values = column.to_numpy(float, na_value=np.nan)
            warn_of_table(suspect_codes(f"the column {name!r}", values))
        elif name in options.describe and column.nunique() > MOST_CLASSES:
            warn_of_table([f"{name!r} is not all numbers, so its common entries are categories."])
    classes, outcome, measured = options.classes, None, inputs.measured
    option = "--classes-file" if options.classes_file else "--classes"
    if options.classes_file:
        classes = read_classes(Path(options.classes_file), request, options.classes_columns)
    if options.class_column:
        classes = class_names(per_subject[classes].reindex(measured), option)
    elif classes is not None:
        index = getattr(classes, "index", None)
        is_by_place = isinstance(index, pd.RangeIndex) and 0 in index and "0" not in ids.astype(str)
        if is_by_place or not isinstance(classes, Mapping | pd.Series):
            raise InputError("Give the classes as a Series that is indexed by subject, or a dict.")
        classes = class_names(matched(pd.Series(classes), ids, option).reindex(measured), option)
    if options.outcome:
        outcome = outcome_of(per_subject.reindex(measured), options)
    return replace(inputs, per_subject=per_subject, classes=classes, outcome=outcome)


def _is_path(table: Any) -> bool:
    return isinstance(table, str | os.PathLike)


def _from_file(path: Any, request: Request) -> Inputs:
    label = "standard input" if str(path) == "-" else Path(path).name
    frame, per_subject = read_long_table(Path(path), request)
    return Inputs(label.encode(errors="replace").decode(), frame, Columns(), per_subject)


def _as_frame(table: Any, subject: str) -> pd.DataFrame:
    if not isinstance(frame := to_pandas(table), pd.DataFrame):
        raise InputError("Give each table as a path, or as a pandas, Polars or Arrow table.")
    return frame.reset_index() if subject not in frame and frame.index.name == subject else frame


def _from_frame(table: Any, request: Request) -> Inputs:
    frame, (value, *others) = _as_frame(table, request.subject), request.values
    for name in _OF_FILES.split():
        if getattr(request, name):
            raise InputError(
                f"{name} is for reading a file. Give its path, or correct the data frame."
            )
    for name in filter(None, [*request.extras, request.patient, request.time, *request.values]):
        get_column(frame, name)
    per_subject, feature = _by_subject(frame, request), request.feature
    if others:
        frame = frame.melt([request.subject, request.time], request.values, "feature", "measured")
        value, feature = "measured", "feature"
    if request.features:
        names = get_column(frame, feature or "feature")
        if missing := set(request.features) - set(names.unique()):
            raise InputError(f"There is no feature {min(missing)!r} in the table.")
        frame = frame[names.isin(request.features)]
    frame = frame.copy(deep=False)
    frame[request.subject] = (
        frame[request.subject].astype("category").cat.remove_unused_categories()
    )
    if request.na_values:
        frame[value] = _without_codes(frame[value], "value", request)
    columns = Columns(request.subject, request.time, value, feature)
    return Inputs("your table", frame, columns, per_subject)


def _by_subject(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Take the one entry of each subject, from those of the wanted columns that are there."""
    names = {name: name for name in request.extras} | {PATIENT: request.patient}
    wanted = {key: get_column(frame, name) for key, name in names.items() if name and name in frame}
    wanted |= {key: _without_codes(wanted[key], key, request) for key in wanted.keys() - {PATIENT}}
    subjects = get_column(frame, request.subject).to_numpy()
    by_subject = pd.DataFrame(wanted, frame.index).groupby(subjects)
    for key in wanted:
        if by_subject[key].nunique().max() > 1:
            raise InputError(
                f"The column {names[key]!r} varies within a subject; name one that does not."
            )
    table = by_subject.first()
    is_flag = [key for key in table if key != PATIENT and set(table[key].dropna()) <= {0, 1}]
    return table.astype(dict.fromkeys(is_flag, "boolean"))


def _without_codes(column: pd.Series, name: str, request: Request) -> pd.Series:
    numbers, words = numbers_and_words(declared_codes(request, name))
    return column.mask(column.astype(object).isin([*numbers, *words, ""])).infer_objects()


def until_landmark(inputs: Inputs, options: Options) -> tuple[float, float]:
    """The range of time in which the curves end at the landmark."""
    test = options.estimator(PSIMF)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the fits warn
        curves, _ = to_trajectories(inputs.frame, inputs.columns, 0, test.time_range, test.align)
    first, last = curves.time_range
    if not options.landmark or options.landmark <= first:
        raise InputError(
            f"--landmark must lie after the first visits, at {first:g}, in their unit."
        )
    return first, min(last, options.landmark)


def paper_estimator(inputs: Inputs, options: Options) -> PSIMF:
    """Every subject of the paper's test needs a patient. The verdict checks the sparser ones."""
    test = options.estimator(PSIMF, **asdict(inputs.columns))
    if inputs.patients is not None and inputs.patients.isna().any():
        visits = test.min_visits or test.n_basis
        curves, _ = to_trajectories(
            inputs.frame, inputs.columns, visits, test.time_range, test.align
        )
        if count := inputs.patients.loc[curves.subjects].isna().sum():
            raise InputError(
                f"Subjects with no {options.request.patient!r}: {count:,}. Fill that column."
            )
    return test


def verdict_estimator(inputs: Inputs, options: Options) -> tuple[Subtypes, pd.DataFrame]:
    """The estimator, and the long table with the columns that it names."""
    taken = {*asdict(inputs.columns).values(), "feature", "value_unit", "patient"}
    columns = {
        f"{name} (covariate)" if name in taken else name: _covariate(inputs, name)
        for name in options.adjust
    }
    settings: dict[str, Any] = {"adjust": list(columns), "scale": _scale(inputs, options)}
    if inputs.patients is not None:
        settings["patient"] = "patient (id)" if inputs.columns.subject == "patient" else "patient"
        columns[settings["patient"]] = inputs.patients.astype("category")
    rows = inputs.frame[inputs.columns.subject].cat.codes
    by_row = {name: column.array.take(rows, allow_fill=True) for name, column in columns.items()}
    verdict = options.estimator(Subtypes, **asdict(inputs.columns), **settings)
    return verdict, inputs.frame.assign(**by_row)


def _scale(inputs: Inputs, options: Options) -> str | dict[str, str]:
    given, columns = dict(options.scale), inputs.columns
    default = given.pop("", "log" if options.settings.get("log") else "auto")
    if not given:
        return default
    if (features := inputs.frame.get(columns.feature or "feature")) is not None:
        names = {normalised(name): str(name) for name in features.dropna().unique()}
    else:
        names = dict.fromkeys(map(normalised, ["value", *options.request.values]), columns.value)
    if unknown := [name for name in given if normalised(name) not in names]:
        raise InputError(f"In --scale, {unknown[0]!r} is none of: {', '.join(sorted(names)[:20])}.")
    chosen = {names[normalised(name)]: scale for name, scale in given.items()}
    return dict.fromkeys(names.values(), default) | chosen


def _covariate(inputs: Inputs, name: str) -> pd.Series:
    column = inputs.per_subject[name]
    used = column.loc[inputs.measured]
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


def matched(entries: Any, subjects: pd.Index, option: str) -> Any:
    """Index another table's entries by these subjects, and warn of those that match none.

    R writes the id 007 as 7, and 100000 as 1e+05. So ids match as numbers, unless that merges any.
    """
    if entries.index.has_duplicates:
        raise InputError(f"{option} has a subject twice; give each one entry, by its id.")
    ids = [own.astype("str") for own in (entries.index, subjects)]
    numbers = [pd.to_numeric(own, errors="coerce") for own in ids]
    if all(own.notna().all() and own.is_unique and np.abs(own).max() < 2**53 for own in numbers):
        ids = numbers
    places = ids[1].get_indexer(ids[0])
    if (places < 0).all():
        raise InputError(f"No subject of {option} is in the table. Use the same ids in both.")
    if count := np.count_nonzero(places < 0):
        warn_of([f"Subjects of {option} that are not in the table, and are ignored: {count:,}."])
    return entries[places >= 0].set_axis(subjects[places[places >= 0]])


def class_names(column: pd.Series, option: str) -> pd.Series:
    """Return the classes as text, without the subjects who have none."""
    names = _as_text(column)
    if not 2 <= (count := names.nunique()) <= MOST_CLASSES:
        raise InputError(
            f"{option} gives {count:,} different class{'es' * (count != 1)} to the measured "
            f"subjects, but 2 to {MOST_CLASSES} can be judged. Name another column or file."
        )
    return names


def outcome_of(per_subject: pd.DataFrame, options: Options) -> pd.DataFrame:
    """For the subjects whose outcome is known."""
    name, codes = options.outcome, _as_text(per_subject[options.outcome]).str.lower()
    outcome = codes.map(_YES_OR_NO).to_frame("event")
    if options.outcome_event is not None:
        outcome["event"] = codes == str(whole(options.outcome_event)).lower()
        outcome["competing"] = ~outcome["event"] & ~codes.isin(_CENSORED)
        if others := sorted(codes[outcome["competing"]].unique()):
            warn_of([f"In {name!r}, these codes are competing events: {', '.join(others[:10])}."])
    if count := outcome["event"].isna().sum():
        raise InputError(
            f"Subjects whose {name!r} is neither yes nor no: {count:,}. Write the outcome as 1 "
            "and 0, yes and no, or true and false, and leave it empty where it is unknown. If "
            "events compete, name the code of yours with --outcome-event."
        )
    if outcome["event"].nunique() < 2:
        what = "yes, or never no" if options.outcome_event is None else "the event, or always"
        raise InputError(f"{name!r} is never {what}; name another --outcome.")
    for role, column in {"time": options.outcome_time, "entry": options.outcome_entry}.items():
        if column:
            times = per_subject[column].loc[outcome.index].infer_objects()
            times = times / pd.Timedelta(days=1) if times.dtype.kind == "m" else times
            if times.dtype.kind not in "biuf" or np.isinf(times := times.astype(float)).any():
                raise InputError(
                    f"{column!r} holds no plain numbers; give the time elapsed, such as days."
                )
            if times.isna().groupby(outcome["event"]).mean().max() > _MOST_UNTIMED:
                raise InputError(
                    f"Subjects with an outcome but no {column!r}: {times.isna().sum():,}. Fill it "
                    "in for those with the event and for those without."
                )
            outcome[role] = times
    start = np.maximum(outcome.get("entry", 0), options.landmark or 0)
    if "time" in outcome and not (outcome["time"] > start).any():
        raise InputError(
            "No subject has any time at risk. Give --outcome-time, and any --outcome-entry and "
            "--landmark, in one unit and from one origin."
        )
    return outcome


def _as_text(column: pd.Series) -> pd.Series:
    """The reader takes 0 and 1 for flags, and a column with gaps for floats."""
    known = column.dropna().infer_objects()
    if known.dtype.kind == "b" or (known.dtype.kind == "f" and (known % 1 == 0).all()):
        known = known.astype(np.int64)
    return known.astype("str")
