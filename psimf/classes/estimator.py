"""`LatentClasses`: the usual model as a scikit-learn estimator."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from psimf.classes import summary as words
from psimf.classes.comparisons import twin_comparison
from psimf.classes.fitting import fit_classes
from psimf.classes.model import Candidate, ClassModel, ClassSettings, load_model, save_model
from psimf.core.arguments import Seed
from psimf.core.errors import InputError, warn_of
from psimf.core.files import PathLike
from psimf.reading.estimators import TableEstimator
from psimf.reading.frame import to_pandas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LatentClasses(TableEstimator):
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
    random : {"none", "intercept", "line", "quadratic"}
        How subjects vary within a class. "none" is the group-based trajectory model. The others
        are growth mixtures whose classes share one covariance.
    noise : {"shared", "by_class"}
        Whether each class has its own variance of the measurement noise.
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

    noise = "shared"  # for pickles of version 0.2.0

    def __init__(
        self,
        n_classes: int | str = "auto",
        *,
        max_classes: int = 6,
        degree: int = 2,
        random: str = "none",
        noise: str = "shared",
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
        self._keep(locals())

    def fit(self, X: Any, y: None = None) -> Self:
        """Fit a long table (pandas, Polars or Arrow) by maximum likelihood, and warn of doubts.

        It raises `InputError`, and leaves the estimator unfitted, if no start converges to a fit
        in which every class has a subject.

        Examples
        --------
        >>> psimf.LatentClasses(n_classes=2, degree=1).fit(frame).labels_[[0, 99]].tolist()
        [2, 1]
        """
        self._unfit()
        settings = self._settings(ClassSettings)
        frame = to_pandas(X)
        curves, left_out = self._read_to_fit(frame, settings.adjust)
        fit = fit_classes(curves, settings, self._patients(frame, curves))
        warn_of(words.cautions(fit.model))
        self._fit, self.subjects_, self.left_out_ = fit, curves.subjects, left_out
        self.labels_, self.probabilities_ = fit.labels, fit.probabilities
        return self._adopt(fit.model)

    def predict(self, X: Any) -> pd.Series:
        """Give each subject of a long table its likeliest class, as `Subtypes.judge` takes it.

        Examples
        --------
        >>> fit.predict(frame).value_counts().to_dict()
        {1: 70, 2: 30}
        """
        return self.predict_proba(X).idxmax(axis=1).astype(np.int64).rename("class")

    def predict_proba(self, X: Any) -> pd.DataFrame:
        """Give each subject its probability of each class. One value of one feature is enough.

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
        """Tabulate `class, feature, time, mean, lower, upper`, with pointwise 95% bands.

        The curves are in the values' units, for the cohort's average covariates; on the log scale
        they are geometric means. A time has no row if too few of the class were seen near it, or
        if the curve would pass their values.

        Examples
        --------
        >>> fit.mean_curves().groupby("class")["mean"].last().round().tolist()
        [10.0, 17.0]
        """
        columns = ["class", "feature", "time", "mean", "lower", "upper"]
        table = pd.DataFrame(self._fitted().curve_points, columns=columns)
        return table.astype({"feature": object})

    def plot_curves(self) -> "Figure":
        """Draw `mean_curves`, with a panel for each feature.

        Examples
        --------
        >>> fit.plot_curves().savefig("classes.png")
        """
        from psimf.figures.verdict import plot_class_curves  # Matplotlib is slow to import

        return plot_class_curves(self._fitted())

    def twin_comparison(self) -> pd.DataFrame:
        """Repeat `comparison_` in a twin cohort that has no subtypes.

        The twin is drawn from one Gaussian population, with this cohort's visits, mean and
        covariance. It shows what BIC and entropy say when there is nothing to find. It is a
        demonstration, not a test, and takes about as long as the fit.

        Examples
        --------
        >>> twin = fit.twin_comparison()
        >>> int(twin.loc[twin["bic"].idxmin(), "n_classes"])
        3
        """
        return _table(twin_comparison(self._with_subjects()))

    def summary(self, judged: Any = None) -> dict[str, Any]:
        """Give the fit as plain data, with nothing about a single subject.

        It has "sentence", "cautions", "estimates", "comparison", and the chosen row's entries.
        Unless `judged` is what `Subtypes.judge` returned for these classes, the sentence says that
        they are not shown to be subtypes.

        Examples
        --------
        >>> summary = fit.summary()
        >>> summary["sizes"], "not shown to be subtypes" in summary["sentence"]
        ([70, 30], True)
        """
        if judged is not None and not hasattr(judged, "n_groups"):
            raise InputError("Give summary the result of Subtypes.judge, or nothing.")
        return words.summary(self._fitted(), judged)

    def save(self, path: PathLike) -> None:
        """Write the parameters as JSON, with no subject's data.

        It is refused if a class's curve comes from fewer than 5 patients.

        Examples
        --------
        >>> fit.save("classes.json")
        """
        save_model(path, self._fitted(), self._reading())

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a saved model, ready to predict. A damaged file is refused.

        Examples
        --------
        >>> fit.save("classes.json")
        >>> psimf.LatentClasses.load("classes.json").bic_ == fit.bic_
        True
        """
        model, context = load_model(path)
        return cls._unfitted(model, context)._adopt(model)

    def _adopt(self, model: ClassModel) -> Self:
        self._model, self.features_, self.n_classes_ = model, model.features, model.n_classes
        self.log_likelihood_, self.bic_ = model.chosen.log_likelihood, model.chosen.bic
        self.entropy_, self.comparison_ = model.chosen.entropy, _table(model.comparison)
        return self


def _table(comparison: Sequence[Candidate]) -> pd.DataFrame:
    """Give plain columns, which R can take: NaN for None, and the sizes as Python's text."""
    rows = [
        {name: np.nan if entry is None else entry for name, entry in vars(own).items()}
        | {"sizes": ", ".join(map(str, own.sizes))}
        for own in comparison
    ]
    return pd.DataFrame(rows).astype({"status": object, "sizes": object})
