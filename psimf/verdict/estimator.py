"""`Subtypes`: the verdict as a scikit-learn estimator, and what its `judge` returns."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from psimf.core.arguments import Seed
from psimf.core.errors import InputError, LeftOutWarning, warn_of
from psimf.core.files import PathLike
from psimf.curves.trajectories import Trajectories
from psimf.reading.estimators import TableEstimator
from psimf.reading.frame import get_column, to_pandas
from psimf.verdict.axes import describe_axes
from psimf.verdict.checks import detectable_separation
from psimf.verdict.finding import NULLS
from psimf.verdict.fitting import Evidence, Verdict, fit_verdict, outlier_cautions
from psimf.verdict.given_classes import class_name, judge_classes
from psimf.verdict.judgement import Judgement
from psimf.verdict.model import SubtypeModel, load_model, save_model
from psimf.verdict.settings import VerdictSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMBERS = ("p_gap", "depth", "depth_lower", "depth_upper")


@dataclass(frozen=True)
class JudgedClasses:
    """The judgement of given classes.

    Attributes
    ----------
    pairs : DataFrame
        A row for each two classes: `class_1, class_2, finding, p_gap, depth, depth_lower,
        depth_upper`. The finding is "gap", "overlap", "no_gap", "undecided" or "not_neighbours".
    groups : Series
        The group of each class. Classes share one unless gaps cut them apart. A class that is too
        small to judge, or that straddles subtypes, has none.
    n_groups : int or None
        None unless two classes have a group.
    sentence : str
    """

    judgement: Judgement
    _names: Mapping[str, Any]

    @property
    def pairs(self) -> pd.DataFrame:
        rows = [vars(pair) for pair in self.judgement.pairs]
        table = pd.DataFrame(rows, columns=["class_1", "class_2", "finding", *_NUMBERS])
        for column in ("class_1", "class_2"):
            table[column] = pd.Series([self._names[name] for name in table[column]])
        return table.astype({"finding": object} | dict.fromkeys(_NUMBERS, float))

    @property
    def groups(self) -> pd.Series:
        index = pd.Index([self._names[name] for name in self.judgement.classes], name="class")
        return pd.Series(self.judgement.groups, index, name="group")

    @property
    def n_groups(self) -> int | None:
        return self.judgement.n_groups

    @property
    def sentence(self) -> str:
        return self.judgement.sentence

    def plot(self) -> "Figure":
        """Draw the subjects between each two neighbouring classes, with the three windows."""
        from psimf.figures.verdict import plot_judgement  # Matplotlib is slow to import

        return plot_judgement(self.judgement)

    def __repr__(self) -> str:
        return f"{self.sentence}\n{self.pairs.round(3).to_string(index=False)}"


def classes_of(subjects: np.ndarray, classes: Any) -> list[Any]:
    """Return the class of each subject or None, and warn of labels that match no subject."""
    if not isinstance(classes, pd.Series | Mapping):
        raise InputError(
            "Give the classes as a Series or a mapping from subject to class, such as "
            "pandas.Series(labels, index=subjects)."
        )
    given = get_column(pd.Series(classes).to_frame("class"), "class").dropna()
    pairs = pd.DataFrame(
        {"subject": _ids(given.index), "class": given.to_numpy()}
    ).drop_duplicates()
    if count := pairs["subject"].duplicated().sum():
        raise InputError(f"{count:,} subjects have several classes; give each one.")
    known = dict(zip(pairs["subject"], pairs["class"].tolist(), strict=True))
    found = [known.pop(subject, None) for subject in _ids(pd.Index(subjects))]
    if len(known) == len(pairs):
        raise InputError(
            "No labelled subject is among the fitted ones. Index the classes by subject."
        )
    counts = {
        "labels of unknown subjects were ignored": len(known),
        "subjects have no class": found.count(None),
    }
    if notes := [f"{count:,} {what}" for what, count in counts.items() if count]:
        warnings.warn(LeftOutWarning(f"{'; '.join(notes)}."), stacklevel=3)
    return found


def _ids(index: pd.Index) -> list[str]:
    """Spell an id alike whether it was read as 7, 7.0 or "7"."""
    return list(map(class_name, index.tolist()))


class Subtypes(TableEstimator):
    """Are there subtypes, and how many? This verdict is psimf's own, and not the paper's test.

    Parameters
    ----------
    alpha : float
        The level of each test, and the chance of any false split over the whole recursion.
    scale : {"auto", "raw", "log", "bounded", "ordinal", "count"}, or a mapping by feature
        How the values record the latent curves. "auto" takes the likeliest for each feature.
    adjust : sequence of str
        Columns that are constant within a subject, such as sex or site. Their effects on the
        curves are removed first. Text, and whole numbers with up to 10 values, are categories.
    n_splines : int or "auto"
        Cubic B-splines per feature. "auto" chooses by Akaike's criterion.
    n_components : int or "auto"
        Principal components, up to the number of splines in all. "auto" keeps the leading ones
        that the visits reveal.
    max_subtypes : int
        The search stops at this many.
    time_range, align, subject, time, value, feature
        As in `PSIMF`. Every subject with a value in the time range stays in.
    patient : str, optional
        The column that names the patient, if one can give several subjects.
    random_state : int, RandomState, Generator or None

    Attributes
    ----------
    verdict_ : {"gaussian", "continuum", "overlapping", "separate", "too_few"}
    pvalues_ : dict
        For the nulls "gaussian", "log_concave" and "unimodal". NaN if there are too few subjects.
    n_subtypes_ : int
        1 unless the verdict is "overlapping" or "separate".
    separation_ : float
        Between the nearest two subtypes, in SDs within them. NaN without subtypes.
    depth_, depth_bound_ : float
        The share by which the gap lies below the lower side, and its lower confidence bound.
    features_ : tuple of str
    scales_ : dict
        The scale of each feature. Empty if there are too few subjects.
    subjects_ : ndarray of shape (n,)
        Sorted. This and the attributes below describe single subjects, and are never saved.
    labels_ : ndarray of shape (n,)
        Subtypes are numbered from 1 by falling size.
    probabilities_ : ndarray of shape (n, n_subtypes_)
    scores_ : ndarray of shape (n, components)
    left_out_ : dict
        The numbers of rows and subjects left out, by reason. Wild values are among them.

    Examples
    --------
    Of these 300 subjects, 100 lie higher.

    >>> import numpy as np, pandas as pd, psimf
    >>> rng = np.random.default_rng(0)
    >>> frame = pd.DataFrame({"subject": np.arange(2400) // 8, "time": rng.uniform(0, 7, 2400)})
    >>> level = rng.normal(10, 1, 300) + 8 * (np.arange(300) < 100)
    >>> frame["value"] = rng.normal(level[frame["subject"]], 0.5)
    >>> model = psimf.Subtypes().fit(frame)
    >>> model.verdict_, model.n_subtypes_
    ('separate', 2)
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        scale: str | Mapping[str, str] = "auto",
        adjust: Sequence[str] = (),
        n_splines: int | str = "auto",
        n_components: int | str = "auto",
        max_subtypes: int = 8,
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
        """Reach a verdict on a long table (pandas, Polars or Arrow), with a row per measurement."""
        self._unfit()
        settings = self._settings(VerdictSettings)
        frame = to_pandas(X)
        curves, left_out = self._read_to_fit(frame, settings.adjust)
        verdict = fit_verdict(curves, settings, self._patients(frame, curves))
        warn_of(verdict.model.finding.cautions)
        self._fit, self.subjects_, self.labels_ = verdict, curves.subjects, verdict.labels
        self.scores_, self.probabilities_ = verdict.scores, verdict.probabilities
        self.left_out_ = left_out | {"wild_values": int(verdict.model.finding.n_wild)}
        return self._adopt(verdict.model)

    def predict(self, X: Any) -> pd.Series:
        """Give each subject of a long table its likeliest subtype, indexed by sorted subject.

        Examples
        --------
        >>> new = pd.DataFrame({"subject": ["a", "b"], "time": [1, 2], "value": [9, 19]})
        >>> model.predict(new).to_dict()
        {'a': 1, 'b': 2}
        """
        return self.predict_proba(X).idxmax(axis=1).astype(np.int64).rename("subtype")

    def predict_proba(self, X: Any) -> pd.DataFrame:
        """Give each subject its probability of each subtype.

        With fewer visits, these tend to the subtypes' shares.

        Examples
        --------
        >>> model.predict_proba(new).round(2).loc["b"].tolist()
        [0.0, 1.0]
        """
        curves = self._new_curves(X)
        probabilities = self._model.probabilities(self._model.scores(curves))
        index = pd.Index(curves.subjects, name=self.subject)
        return pd.DataFrame(
            probabilities, index, pd.RangeIndex(1, self.n_subtypes_ + 1, name="subtype")
        )

    def transform(self, X: Any) -> pd.DataFrame:
        """Give each subject's scores: principal components of its curves, in SD."""
        curves = self._new_curves(X)
        scores = self._model.scores(curves).means
        names = [f"score_{k + 1}" for k in range(scores.shape[1])]
        return pd.DataFrame(scores, pd.Index(curves.subjects, name=self.subject), names)

    def fit_transform(self, X: Any, y: None = None) -> pd.DataFrame:
        """Fit, and give the scores of the same subjects."""
        return self.fit(X).transform(X)

    def mean_curves(self) -> pd.DataFrame:
        """Tabulate `subtype, feature, time, mean, lower, upper`, with pointwise 95% bands.

        A time has no row if too few of the subtype were seen near it, or if the curve would pass
        their values.

        Examples
        --------
        >>> model.mean_curves().groupby("subtype")["mean"].mean().round().tolist()
        [10.0, 18.0]
        """
        return self._fitted().mean_curves()

    def summary(self) -> dict[str, Any]:
        """Give the verdict as plain data; "headline" and "sentence" say it in words.

        Examples
        --------
        >>> model.summary()["sizes"]
        [200, 100]
        """
        return self._fitted().summary()

    def judge(self, classes: Any) -> JudgedClasses:
        """Say whether classes from any other method are parted by gaps, or slices of one mass.

        Parameters
        ----------
        classes : Series or mapping
            From subject to class: 2 to 12 classes, with any names. Classes of under 10 patients
            are not judged. Subjects with no class still count towards the density. Labels of
            unknown subjects are ignored, with a warning.

        Examples
        --------
        Here the lower subtype is cut in two.

        >>> classes = pd.Series(pd.cut(level, [0, 10, 14, 30], labels=["low", "middle", "high"]))
        >>> model.judge(classes).n_groups
        2
        """
        verdict = self._with_subjects()
        labels = classes_of(verdict.curves.subjects, classes)
        judgement = judge_classes(verdict, labels)
        warn_of(judgement.cautions)
        return JudgedClasses(judgement, {class_name(label): label for label in labels})

    def axes(self) -> pd.DataFrame:
        """Describe the main ways in which subjects differ, in the values' own units.

        An axis is one of the first three columns of `scores_`.

        Returns
        -------
        DataFrame
            A row for each axis, feature and time, with `axis`, its `name` in plain words, its
            `share` of the variance between the curves, `feature`, `time`, and the curves `p10`,
            `p50` and `p90` at those percentiles of the axis. For yes-or-no values they are
            probabilities, and where the data do not bear one out, NaN. `correlation` is that of the
            score with the summary it is named after. `attrs["sentence"]` says it in words.

        Examples
        --------
        >>> model.axes()["name"].iloc[0]
        'level'
        """
        return describe_axes(self._with_subjects()).table()

    def plot_axes(self) -> "Figure":
        """Draw `axes`, with a column for each axis and a row for each feature."""
        from psimf.figures.verdict import plot_axes

        return plot_axes(describe_axes(self._with_subjects()))

    def detectable_separation(self) -> float | None:
        """Estimate the least separation, in SD, that would be found four times in five.

        It plants two equal groups in this very cohort, and costs some tens of fits. None if there
        are subtypes or too few subjects, or if even 12 SD would be missed.
        """
        return detectable_separation(self._with_subjects())

    def plot_curves(self) -> "Figure":
        """Draw the subtypes' mean curves.

        Examples
        --------
        >>> model.plot_curves().savefig("subtypes.png")
        """
        from psimf.figures.verdict import plot_mean_curves  # Matplotlib is slow to import

        if not self._fitted().curve_rows:
            raise InputError("There are too few subjects to draw mean curves.")
        return plot_mean_curves(self._model)

    def plot_windows(self) -> "Figure":
        """Draw the held-out subjects along the tested direction, with the three windows."""
        from psimf.figures.verdict import plot_windows

        return plot_windows(self._evidence().positions, self._evidence().windows)

    def plot_density(self) -> "Figure":
        """Draw the plane in which a bent continuum would be seen."""
        from psimf.figures.verdict import plot_density

        return plot_density(self._evidence().plane)

    def save(self, path: PathLike) -> None:
        """Write the parameters as JSON, with no subject's data."""
        save_model(path, self._fitted(), self._reading())

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a model from `save` or from the workflow, ready to predict.

        Examples
        --------
        >>> model.save("subtypes.json")
        >>> psimf.Subtypes.load("subtypes.json").n_subtypes_
        2
        """
        model, context = load_model(path)
        return cls._unfitted(model, context)._adopt(model)

    def _adopt(self, model: SubtypeModel) -> Self:
        self._model = model
        numbers = {key: np.nan if x is None else x for key, x in vars(model.finding).items()}
        self.verdict_, self.n_subtypes_ = model.finding.verdict, len(model.groups)
        self.pvalues_ = {null: numbers[f"p_{null}"] for null in NULLS}
        self.separation_, self.features_ = numbers["separation"], model.features
        self.scales_ = dict(zip(model.features, model.summary()["scales"] or (), strict=False))
        self.depth_, self.depth_bound_ = numbers["depth"], numbers["depth_bound"]
        return self

    def _new_curves(self, X: Any) -> Trajectories:
        model = self._fitted()
        covariates = model.scorer.population.covariates if model.scorer else ()
        curves = self._read_new(X, model, covariates)
        warn_of(outlier_cautions(model.features, model.drop_outliers(curves)[1]), stacklevel=3)
        return curves

    def _evidence(self) -> Evidence:
        if (evidence := self._with_subjects().evidence) is None:
            raise InputError("There are too few subjects for a test, and so for its plots.")
        return evidence


def verdict_of(model: Subtypes) -> Verdict:
    """Return the run behind a fitted `Subtypes`."""
    return model._with_subjects()
