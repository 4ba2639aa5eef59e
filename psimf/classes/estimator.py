"""`LatentClasses`: the usual model as a scikit-learn estimator."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClusterMixin
from sklearn.utils.validation import check_is_fitted

from psimf.classes import words
from psimf.classes.fitting import fit_classes
from psimf.classes.model import Candidate, ClassModel
from psimf.classes.settings import ClassSettings
from psimf.classes.storage import load_model, save_model
from psimf.classes.twin import twin_comparison
from psimf.core.doubles import whole
from psimf.core.errors import InputError, PsimfWarning
from psimf.core.files import PathLike
from psimf.core.seeds import Seed, resolve_seed
from psimf.reading.estimators import READING, TableEstimator
from psimf.reading.frame import to_pandas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LatentClasses(ClusterMixin, TableEstimator):
    """A group-based trajectory model or a growth mixture model, for continuous values.

    Such a model finds classes in one population too. `Subtypes.judge` says whether they are
    subtypes.

    Parameters
    ----------
    n_classes : int or "auto"
        "auto" fits 1 to `max_classes`, and takes the lowest BIC.
    max_classes : int
    degree : int
        Of each class's polynomial mean, from 0 to 6.
    random : {"none", "intercept", "line"}
        How subjects vary within a class. "none" is the group-based trajectory model. The others
        are growth mixtures whose classes share one covariance.
    scale : {"raw", "log", "auto"}, or a mapping from feature to one of them
        "auto" takes the likelier of the two, as does a feature that the mapping leaves out.
    adjust : sequence of str
        Columns that are constant within a subject. Each shifts the curves of all classes alike.
    n_starts : int
        Random starts for each number of classes.
    time_range, align, subject, time, value, feature, patient
        As in `Subtypes`.
    random_state : int, RandomState, Generator or None

    Attributes
    ----------
    n_classes_ : int
    log_likelihood_, bic_ : float
        Of the values on the modelled scale, as in lcmm; so they cannot compare scales.
    entropy_ : float
        How sure the labels are, from 0 to 1. It is 1 with one class.
    comparison_ : DataFrame
        A row for each number of classes that was fitted.
    features_ : tuple of str
    subjects_ : ndarray of shape (n,)
        Sorted. This and the attributes below are never saved.
    labels_ : ndarray of shape (n,)
        Classes are numbered from 1 by falling size.
    probabilities_ : ndarray of shape (n, n_classes_)
    left_out_ : dict

    Examples
    --------
    >>> import numpy as np, pandas as pd, psimf
    >>> rng = np.random.default_rng(0)
    >>> frame = pd.DataFrame({"subject": np.arange(600) // 6, "time": rng.uniform(0, 7, 600)})
    >>> frame["value"] = rng.normal(10 + frame["time"] * (frame["subject"] < 30))
    >>> fit = psimf.LatentClasses(n_classes="auto", max_classes=3).fit(frame)
    >>> fit.n_classes_
    2
    """

    def __init__(
        self,
        n_classes: int | str = "auto",
        *,
        max_classes: int = 6,
        degree: int = 2,
        random: str = "none",
        scale: str | Mapping[str, str] = "raw",
        adjust: Sequence[str] = (),
        n_starts: int = 20,
        time_range: Sequence[float] | None = None,
        align: str = "auto",
        subject: str = "subject",
        time: str = "time",
        value: str = "value",
        feature: str | None = None,
        patient: str | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.n_classes = n_classes
        self.max_classes = max_classes
        self.degree = degree
        self.random = random
        self.scale = scale
        self.adjust = adjust
        self.n_starts = n_starts
        self.time_range = time_range
        self.align = align
        self.subject = subject
        self.time = time
        self.value = value
        self.feature = feature
        self.patient = patient
        self.random_state = random_state

    def fit(self, X: Any, y: None = None) -> Self:
        """Fit the model by maximum likelihood, and warn of whatever should temper its use.

        Parameters
        ----------
        X : pandas, Polars or Arrow table
            A row for each measurement.
        y : None
            Ignored.

        Returns
        -------
        self

        Raises
        ------
        InputError
            If the table or a setting cannot be used, or no start converges to a fit in which
            every class has a subject. The estimator is then unfitted.

        Examples
        --------
        >>> psimf.LatentClasses(n_classes=2, degree=1).fit(frame).labels_[[0, 99]].tolist()
        [2, 1]
        """
        self._unfit()
        given = {own.name: whole(getattr(self, own.name)) for own in fields(ClassSettings)}
        given["random_state"] = resolve_seed(given["random_state"])
        settings = ClassSettings(**given)
        frame = to_pandas(X)
        curves, left_out = self._read_to_fit(frame, settings.adjust)
        fit = fit_classes(curves, settings, self._patients(frame, curves))
        for caution in words.cautions(fit.model):
            warnings.warn(PsimfWarning(caution), stacklevel=2)
        self._fit, self.subjects_, self.left_out_ = fit, curves.subjects, left_out
        self.labels_, self.probabilities_ = fit.labels, fit.probabilities
        return self._adopt(fit.model)

    def predict(self, X: Any) -> pd.Series:
        """Give each subject of a long table its likeliest class.

        Parameters
        ----------
        X : pandas, Polars or Arrow table
            With the columns and units of the fitted table.

        Returns
        -------
        Series
            Indexed by sorted subject, as `Subtypes.judge` takes it.

        Examples
        --------
        >>> fit.predict(frame).value_counts().to_dict()
        {1: 70, 2: 30}
        """
        return self.predict_proba(X).idxmax(axis=1).astype(np.int64).rename("class")

    def predict_proba(self, X: Any) -> pd.DataFrame:
        """Give each subject of a long table its probability of each class.

        Parameters
        ----------
        X : pandas, Polars or Arrow table
            With the columns and units of the fitted table. One value of one feature is enough.

        Returns
        -------
        DataFrame
            A row for each subject, and a column for each class.

        Examples
        --------
        >>> new = pd.DataFrame({"subject": ["a"], "time": [6.5], "value": [17.0]})
        >>> fit.predict_proba(new).round(2).loc["a"].tolist()
        [0.0, 1.0]
        """
        model = self._fitted()
        curves = self._read_new(X, model, model.covariates)
        return pd.DataFrame(
            model.probabilities(curves),
            pd.Index(curves.subjects, name=self.subject),
            pd.RangeIndex(1, model.n_classes + 1, name="class"),
        )

    def mean_curves(self) -> pd.DataFrame:
        """Tabulate the classes' mean curves, with pointwise 95% bands.

        They are in the values' units, for the cohort's average covariates; on the log scale they
        are geometric means. A time has no row if too few of the class were seen near it, or if the
        curve would pass their values.

        Returns
        -------
        DataFrame
            With the columns `class, feature, time, mean, lower, upper`.

        Examples
        --------
        >>> fit.mean_curves().groupby("class")["mean"].last().round().tolist()
        [10.0, 17.0]
        """
        columns = ["class", "feature", "time", "mean", "lower", "upper"]
        return pd.DataFrame(self._fitted().curve_points, columns=columns).astype(
            {"feature": object}
        )

    def plot_curves(self) -> "Figure":
        """Draw `mean_curves`, with a panel for each feature.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fit.plot_curves().savefig("classes.png")
        """
        from psimf.figures.latent_classes import plot_class_curves  # Matplotlib is slow to import

        return plot_class_curves(self._fitted())

    def twin_comparison(self) -> pd.DataFrame:
        """Repeat `comparison_` in a twin cohort that has no subtypes.

        The twin is drawn from one Gaussian population, with this cohort's visits, mean and
        covariance. It shows what BIC and entropy say when there is nothing to find. It is a
        demonstration, not a test, and takes about as long as the fit.

        Returns
        -------
        DataFrame
            With the rows and columns of `comparison_`.

        Examples
        --------
        >>> twin = fit.twin_comparison()
        >>> int(twin.loc[twin["bic"].idxmin(), "n_classes"])
        3
        """
        self._fitted()
        if not hasattr(self, "_fit"):
            raise InputError("A saved model holds no visits; fit one to a table for its twin.")
        return _table(twin_comparison(self._fit))

    def summary(self, judged: words.Judgement | None = None) -> dict[str, Any]:
        """Give the fit as plain data, with nothing about a single subject.

        Parameters
        ----------
        judged : optional
            What `Subtypes.judge` returned for these classes. Without it, the sentence says that
            they are not shown to be subtypes.

        Returns
        -------
        dict
            "sentence", "cautions", "estimates", "comparison", and the entries of the chosen row.

        Examples
        --------
        >>> summary = fit.summary()
        >>> summary["sizes"], "not shown to be subtypes" in summary["sentence"]
        ([70, 30], True)
        """
        if judged is not None and not isinstance(judged, words.Judgement):
            raise InputError("Give summary the result of Subtypes.judge, or nothing.")
        return words.summary(self._fitted(), judged)

    def save(self, path: PathLike) -> None:
        """Write the parameters as JSON, with no subject's data.

        Parameters
        ----------
        path : str or Path

        Raises
        ------
        InputError
            If a class's curve comes from fewer than 5 patients.

        Examples
        --------
        >>> fit.save("classes.json")
        """
        model, reading = self._fitted(), {name: getattr(self, name) for name in READING}
        reading["time_range"] = None if self.time_range is None else model.time_range
        save_model(path, model, {"reading": reading})

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a saved model, ready to predict. A damaged file is refused.

        Parameters
        ----------
        path : str or Path

        Returns
        -------
        LatentClasses

        Examples
        --------
        >>> fit.save("classes.json")
        >>> psimf.LatentClasses.load("classes.json").bic_ == fit.bic_
        True
        """
        model, context = load_model(path)
        return cls(**asdict(model.settings), **context.get("reading", {}))._adopt(model)

    def _adopt(self, model: ClassModel) -> Self:
        self._model, self.features_, self.n_classes_ = model, model.features, model.n_classes
        self.log_likelihood_, self.bic_ = model.chosen.log_likelihood, model.chosen.bic
        self.entropy_, self.comparison_ = model.chosen.entropy, _table(model.comparison)
        return self

    def _fitted(self) -> ClassModel:
        check_is_fitted(self)
        return self._model


def _table(comparison: Sequence[Candidate]) -> pd.DataFrame:
    """Give plain columns, which R can take: NaN for None, and the sizes as Python's text."""
    rows = [
        {name: np.nan if entry is None else entry for name, entry in vars(own).items()}
        | {"sizes": ", ".join(map(str, own.sizes))}
        for own in comparison
    ]
    return pd.DataFrame(rows).astype({"status": object, "sizes": object})
