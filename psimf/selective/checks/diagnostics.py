"""Who the clusters are, and signs that the test's assumptions fail."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from psimf.core.arrays import Floats, Ints
from psimf.core.errors import InputError
from psimf.core.privacy import MASKED, SMALLEST_GROUP, is_few, masked_count, masked_counts
from psimf.selective.embedding import whiten
from psimf.selective.method import Analysis, analysis_of

_SILHOUETTE_ROWS, _DISTANCES_AT_ONCE = 2000, 1_000_000
_TINY_SHARE = 0.01
_KURTOSIS_RATIO, _KURTOSIS_Z = 1.25, 3.0
_CONDITION_LIMIT = 1e6
_SUBJECTS_PER_COEFFICIENT = 30
_VISITS_PER_BASIS_FUNCTION = 4
_SHORT_FOLLOW_UP, _SHORT_SHARE = 0.5, 0.1
_LATE_START, _LATE_SHARE = 1 / 3, 0.2
_REPEATED_SHARE = 0.05


@dataclass(frozen=True)
class Diagnostics:
    """What `diagnose` returns.

    Attributes
    ----------
    cluster_sizes : tuple of int
    silhouette : float
        The mean width, in the whitened space; of 2,000 evenly spaced subjects if there are more.
    kurtosis, gaussian_kurtosis : float
        Mardia's measure of tail weight, and its value d (d + 2) for Gaussian data.
    condition_number : float
        Of the standardised coefficients.
    median_visits, median_follow_up : float
        Of each subject's sparsest feature; follow-up as a share of the time range.
    short_follow_up_share : float
        The share of subjects followed for under half of the time range.
    repeated_patients : int
        Patients who give more than one subject.
    warnings : dict
        A sentence for each assumption that visibly fails, under a short name.
    """

    cluster_sizes: tuple[int, ...]
    silhouette: float
    kurtosis: float
    gaussian_kurtosis: float
    condition_number: float
    median_visits: float
    median_follow_up: float
    short_follow_up_share: float
    repeated_patients: int
    warnings: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        lines = [
            "Diagnostics",
            f"  cluster sizes {', '.join(f'{size:,}' for size in self.cluster_sizes)}",
            f"  silhouette    {self.silhouette:.2f}",
            f"  kurtosis      {self.kurtosis:.1f} (Gaussian: {self.gaussian_kurtosis:.0f})",
            f"  conditioning  {self.condition_number:.3g}",
            f"  visits        median {self.median_visits:g}, "
            f"over {self.median_follow_up:.0%} of the time range",
        ]
        return "\n".join(lines + [f"  warning       {text}" for text in self.warnings.values()])


def diagnose(model: Any, patients: ArrayLike | None = None) -> Diagnostics:
    """Check a fitted `PSIMF`. `patients` names the patient behind each of its `subjects_`.

    Examples
    --------
    >>> psimf.diagnose(model).cluster_sizes
    (204, 96)
    """
    analysis = analysis_of(model)
    curves, coefficients, labels = analysis.curves, analysis.coefficients, analysis.result.labels
    white, d = whiten(coefficients), coefficients.shape[1]
    centred = coefficients - coefficients.mean(axis=0)
    per_patient = np.bincount(patient_codes(patients, len(labels)))
    found = Diagnostics(
        cluster_sizes=tuple(np.bincount(labels)[1:].tolist()),
        silhouette=_silhouette(white[labels > 0], labels[labels > 0] - 1),
        kurtosis=_mardia_kurtosis(white),
        gaussian_kurtosis=float(d * (d + 2)),
        condition_number=float(np.linalg.cond(centred / centred.std(axis=0))),
        median_visits=float(np.median(curves.visits.min(axis=1))),
        median_follow_up=float(np.median(curves.follow_up)),
        short_follow_up_share=float(np.mean(curves.follow_up < _SHORT_FOLLOW_UP)),
        repeated_patients=int((per_patient > 1).sum()),
        warnings={},
    )
    repeated_share = per_patient[per_patient > 1].sum() / len(labels)
    return replace(found, warnings=_warnings(found, analysis, repeated_share))


def patient_codes(patients: ArrayLike | None, n: int) -> Ints:
    if patients is None:
        return np.arange(n)
    if np.shape(patients) != (n,):
        raise InputError(f"Give one patient for each of the model's {n:,} subjects_, in order.")
    return np.unique(np.asarray(patients), return_inverse=True)[1]


def _mardia_kurtosis(white: Floats) -> float:
    """The mean fourth power of the Mahalanobis distance, with Mardia's divisor n."""
    n = len(white)
    return float(np.mean((np.sum(white**2, axis=1) * n / (n - 1)) ** 2))


def _silhouette(points: Floats, labels: Ints) -> float:
    """As scikit-learn's, whose import would double the time of a workflow job."""
    rows = np.linspace(0, len(points) - 1, min(len(points), _SILHOUETTE_ROWS)).astype(np.int64)
    members, sizes = np.eye(labels.max() + 1)[labels], np.bincount(labels)
    parts = np.array_split(rows, len(rows) * len(points) // _DISTANCES_AT_ONCE + 1)
    totals = np.vstack([cdist(points[part], points) @ members for part in parts])
    own, own_size = members[rows] == 1, sizes[labels[rows]]
    inside = totals[own] / np.maximum(own_size - 1, 1)
    outside = np.where(own, np.inf, totals / sizes).min(axis=1)
    return float(np.mean((own_size > 1) * (outside - inside) / np.maximum(inside, outside)))


def _warnings(found: Diagnostics, analysis: Analysis, repeated_share: float) -> dict[str, str]:
    method, result, (n, d) = analysis.method, analysis.result, analysis.coefficients.shape
    expected = found.gaussian_kurtosis
    kurtosis_z = (found.kurtosis - expected) / np.sqrt(8 * expected / n)
    smaller = min(result.n1, result.n2)
    late_share = np.mean(analysis.curves.times[analysis.curves.starts[:-1]] > _LATE_START)
    signs = {
        "tiny cluster": (
            smaller < max(SMALLEST_GROUP, _TINY_SHARE * n),
            f"One cluster holds only {smaller:,} of {n:,}: it may be outliers, not a subtype.",
        ),
        "heavy tails": (
            found.kurtosis > _KURTOSIS_RATIO * expected and kurtosis_z > _KURTOSIS_Z,
            f"Extreme curves are more common than the Gaussian model allows (kurtosis "
            f"{found.kurtosis:,.0f}, against {expected:.0f}), so the p-value may be too small.",
        ),
        "small sample": (
            method.covariance == "known" and n < _SUBJECTS_PER_COEFFICIENT * d,
            f"With a sample of only {n:,}, this test seldom rejects even when subtypes exist. "
            "The finite-sample test has more power.",
        ),
        "few visits": (
            found.median_visits < _VISITS_PER_BASIS_FUNCTION * method.n_basis,
            f"A typical curve has only {found.median_visits:g} values, so visit times alone can "
            "create clusters. See the calibration.",
        ),
        "staggered visits": (
            late_share > _LATE_SHARE,
            f"{late_share:.0%} of curves start after the first third of the time range. With "
            "visits in staggered windows, the test often rejects where there are no subtypes, "
            "whatever the linkage. See the calibration.",
        ),
        "short follow-up": (
            found.short_follow_up_share > _SHORT_SHARE,
            f"{found.short_follow_up_share:.0%} of curves cover under half of the time range, "
            "so the clusters may reflect length of follow-up.",
        ),
        "repeated patients": (
            repeated_share > _REPEATED_SHARE,
            f"{repeated_share:.0%} of curves come from patients who give more than one, "
            "though the test takes all as independent.",
        ),
        "collinear": (
            found.condition_number > _CONDITION_LIMIT,
            "The coefficients are nearly collinear, so whitening magnifies rounding error. "
            "Use fewer basis functions or features.",
        ),
        "sampler" if result.method == "sampler" else "ties": (
            bool(result.warnings),
            " ".join(result.warnings),
        ),
    }
    return {name: text for name, (applies, text) in signs.items() if applies}


def describe_clusters(model: Any, characteristics: pd.DataFrame) -> pd.DataFrame:
    """Summarise, for each cluster of a fitted `PSIMF`, a table indexed by subject.

    Numbers give a median and quartiles; true-or-false and text columns give percentages.
    If a cluster has fewer than 5 subjects all are masked, since the others would reveal it.

    Examples
    --------
    >>> ages = pd.DataFrame({"age": 40 + np.arange(300) % 50})
    >>> psimf.describe_clusters(model, ages)
       cluster    n                age
    0        1  204  65 (51.8 to 77.2)
    1        2   96  64 (53.8 to 75.2)
    """
    analysis = analysis_of(model)
    subjects = pd.Index(analysis.curves.subjects)
    if characteristics.index.has_duplicates or not subjects.isin(characteristics.index).all():
        raise InputError("Index the characteristics by subject, with one row for each subject.")
    clusters = pd.Series(analysis.result.labels, subjects, name="cluster")
    is_masked = clusters.value_counts().min() < SMALLEST_GROUP
    return describe_groups(characteristics.loc[subjects], clusters, is_masked)


def describe_groups(table: pd.DataFrame, groups: pd.Series, mask_all: bool) -> pd.DataFrame:
    if table.columns.has_duplicates or {"n", groups.name} & set(table.columns):
        raise InputError(f"Name each characteristic once, and none 'n' or {groups.name!r}.")
    table = as_flags(table)
    missing = missing_counts(table, groups)
    rows = [
        {groups.name: group, "n": str(masked_count(len(own)))}
        | {x: "masked" if mask_all else _summary(own[x], missing.at[group, x]) for x in own}
        for group, own in table.groupby(groups)
    ]
    return pd.DataFrame(rows, columns=[groups.name, "n", *table.columns])


def missing_counts(table: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    counts = table.isna().groupby(groups).sum()
    return pd.DataFrame({x: masked_counts(counts[x]) for x in counts}, counts.index, dtype=object)


def as_flags(
    table: pd.DataFrame, patients: pd.Series | None = None, fewest: int = SMALLEST_GROUP
) -> pd.DataFrame:
    """Replace each column of text by a true-or-false one for each of its common words."""
    for name in [name for name in table if table[name].dtype.kind not in "biuf"]:
        people = table.index.to_series() if patients is None else patients
        counts = people.groupby(table[name]).nunique()
        common = counts.index[counts >= fewest].sort_values()  # a rare word may be a name
        flags = {
            f"{name}: {word}": (table[name] == word).astype("boolean").mask(table[name].isna())
            for word in common
        }
        table = table.drop(columns=name).assign(**flags)
    return table


def _summary(column: pd.Series, n_missing: object) -> str:
    known = column.dropna()
    if len(known) < SMALLEST_GROUP:
        return "masked"
    missing = f", {n_missing} missing" if n_missing else ""
    if known.dtype.kind == "b":
        share = MASKED if is_few(known.sum()) else f"{known.mean():.0%}"
        return f"{f'all but {MASKED}' if is_few((~known).sum()) else share}{missing}"
    return "{:g} ({:g} to {:g})".format(*quartiles(known)) + missing


def quartiles(values: Any) -> list[float]:
    """The median first. Three digits, or as many as tell the quartiles apart, as of years."""
    median, low, high = found = np.quantile(np.asarray(values, float), [0.5, 0.25, 0.75])
    digits = 3 + int(np.log10(max(abs(median) / (high - low or 1) / 10, 1)))
    return [float(f"{value:.{min(digits, 6)}g}") for value in found]
