"""What the estimators that model a long table have in common: how they read one, and load."""

from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from psimf.core.arguments import resolve_seed, whole
from psimf.core.errors import InputError, warn_of
from psimf.curves.cautions import extent_cautions
from psimf.curves.covariates import Covariate
from psimf.curves.trajectories import Trajectories
from psimf.reading import suspects
from psimf.reading.frame import Columns, get_column, to_pandas, to_trajectories

READING = ("time_range", "align", "subject", "time", "value", "feature", "patient")
_LITTLE_OF_THE_RANGE, _MANY_VALUES = 0.1, 50


class TableEstimator(ClusterMixin, BaseEstimator):
    """Subclasses take these arguments, and their `_adopt` sets the attributes of a model."""

    time_range: Sequence[float] | None
    align: str
    subject: str
    time: str
    value: str
    feature: str | None
    patient: str | None = None
    adjust: Sequence[str] = ()

    _model: Any
    _fit: Any

    def _keep(self, arguments: dict[str, Any]) -> None:
        self.__dict__.update({name: given for name, given in arguments.items() if name != "self"})

    def _settings(self, kind: Any) -> Any:
        given = {one.name: whole(getattr(self, one.name)) for one in fields(kind)}
        return kind(**given | {"random_state": resolve_seed(given["random_state"])})

    def _fitted(self) -> Any:
        check_is_fitted(self)
        return self._model

    def _with_subjects(self) -> Any:
        check_is_fitted(self)
        if not hasattr(self, "_fit"):
            raise InputError("A saved model holds no subjects; fit one to a table for this.")
        return self._fit

    @classmethod
    def _unfitted(cls, model: Any, context: dict[str, Any]) -> Self:
        """The estimator with the arguments of a saved model."""
        given = context.get("reading", {})
        if not isinstance(given, dict) or not given.keys() <= set(READING):
            raise InputError("The model is damaged. Save or copy it again.")
        return cls(**asdict(model.settings), **given)

    def _reading(self) -> dict[str, Any]:
        """How tables are read, as a saved model records it."""
        reading = {name: getattr(self, name) for name in READING}
        fitted = None if self.time_range is None else self._model.time_range
        return {"reading": reading | {"time_range": fitted}}

    def _unfit(self) -> None:
        """Forget the last fit, so that a failed one leaves no answer behind."""
        for name in vars(self).keys() - self.get_params(deep=False).keys():
            if name.endswith("_") or name in ("_model", "_fit"):
                delattr(self, name)

    def _read(
        self,
        frame: Any,
        time_range: Sequence[float] | None,
        adjust: Sequence[str] = (),
        features: Sequence[str] | None = None,
    ) -> tuple[Trajectories, dict[str, int]]:
        """Return the curves with their covariates, and warn of what was left out."""
        columns = Columns(self.subject, self.time, self.value, self.feature)
        curves, left_out = to_trajectories(frame, columns, 0, time_range, self.align, features)
        suspects.warn_of_left_out(left_out, stacklevel=5)
        covariates = {name: self._per_subject(frame, name, curves) for name in adjust}
        for name, column in covariates.items():
            suspects.warn_of_table(suspects.check_covariate(name, column))
        return replace(curves, covariates=covariates), left_out

    def _read_to_fit(
        self, frame: Any, adjust: Sequence[str]
    ) -> tuple[Trajectories, dict[str, int]]:
        curves, left_out = self._read(frame, self.time_range, adjust)
        for name, column in curves.covariates.items():
            suspects.warn_of_table(suspects.suspect_categories(name, column))
        return curves, left_out

    def _read_new(self, X: Any, model: Any, covariates: Sequence[Covariate]) -> Trajectories:
        """Read new subjects as a fitted model needs them, and warn if they are unlike its own."""
        frame, features, (first, last) = to_pandas(X), model.features, model.time_range
        is_named = self.feature is not None or "feature" in getattr(frame, "columns", ())
        named = features if is_named or len(features) > 1 else None
        curves, _ = self._read(frame, (first, last), [own.name for own in covariates], named)
        require_same_time(model.time_label, curves.time_label, self.time)
        curves = replace(curves, features=features)
        cautions = extent_cautions(model.extent, curves)
        if len(curves.times) > _MANY_VALUES and np.ptp(curves.times) < _LITTLE_OF_THE_RANGE:
            cautions.append(
                f"The times cover under a tenth of the model's range, {first:g} to {last:g}. "
                "Check that they are in the model's unit."
            )
        cautions += [
            f"Subjects whose {own.name!r} was rare or absent in the model's cohort, and is taken "
            f"as average: {count:,}. The model knows {', '.join(own.levels[:20])}."
            for own in covariates
            if own.levels and (count := np.count_nonzero(own.codes(curves) < 0))
        ]
        warn_of(cautions, stacklevel=3)
        return curves

    def _patients(self, frame: pd.DataFrame, curves: Trajectories) -> np.ndarray | None:
        if self.patient is None:
            return None
        return pd.factorize(self._per_subject(frame, self.patient, curves))[0]

    def _per_subject(self, frame: pd.DataFrame, name: str, curves: Trajectories) -> np.ndarray:
        """Return a column's one entry for each subject."""
        if name not in frame.columns:
            raise InputError(f"The table has no column {name!r}. Add it, or correct that name.")
        codes, entries = pd.factorize(get_column(frame, name))
        by_row = pd.Series(codes, get_column(frame, self.subject).to_numpy())
        own = by_row[codes >= 0].groupby(level=0, sort=False).agg(["min", "max"])
        own = own.reindex(curves.subjects)
        if count := (own["min"] != own["max"]).sum():
            raise InputError(f"{count:,} subjects have no {name!r}, or several; give each one.")
        is_number = pd.api.types.is_numeric_dtype(entries.dtype)
        column = np.asarray(entries.tolist() if is_number else entries.astype(object))
        return column[own["min"].to_numpy(np.int64)]


def require_same_time(fitted: str, new: str, column: str) -> None:
    """Durations and dates are read as days. Plain numbers have no unit but their column's name."""
    if "earliest visit" in fitted + new:
        raise InputError(
            "With align='none', dates count from each table's own earliest visit, so new "
            "subjects cannot be placed. Give times as numbers of days from one fixed date."
        )
    if ("first visit" in fitted) != ("first visit" in new):
        raise InputError(
            f"The model's time is {fitted!r}, but the table's is {new!r}. Count from the first "
            "visit in both, or in neither."
        )
    was_days, is_days = ("day" in label.lower() for label in (fitted, new))
    if is_days and not was_days and "day" not in column.lower():
        raise InputError(
            f"The model's times were plain numbers, but {column!r} holds durations or dates. "
            "Convert them to numbers in the unit that the model was fitted in."
        )
    if not is_days and fitted in ("Days", "Days since the subject's first visit"):
        raise InputError(
            f"The model's times were durations or dates, but {column!r} holds plain numbers, "
            "whose unit is unknown. Convert them with pandas.to_timedelta."
        )
