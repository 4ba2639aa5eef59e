"""Who the clusters are. Descriptive only: a test here would ignore the clustering."""

from typing import Any

import pandas as pd

from psimf.core.errors import InputError
from psimf.core.privacy import SMALLEST_GROUP, masked_count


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
    from psimf.selective.method import analysis_of  # the workflow describes groups without numba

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
    text = [name for name in table if table[name].dtype.kind not in "biuf"]
    for name in text:
        counts = table[name].value_counts()
        common = counts.index[counts >= SMALLEST_GROUP].sort_values()  # a rare word may be a name
        flags = {
            f"{name}: {word}": (table[name] == word).astype("boolean").mask(table[name].isna())
            for word in common
        }
        table = table.drop(columns=name).assign(**flags)
    rows = [
        {groups.name: group, "n": str(masked_count(len(members)))}
        | {name: "masked" if mask_all else _summary(members[name]) for name in members}
        for group, members in table.groupby(groups)
    ]
    return pd.DataFrame(rows, columns=[groups.name, "n", *table.columns])


def _summary(column: pd.Series) -> str:
    known = column.dropna()
    if len(known) < SMALLEST_GROUP:
        return "masked"
    missing = f", {len(column) - len(known):,} missing" if len(known) < len(column) else ""
    if known.dtype.kind == "b":
        return f"{known.mean():.0%}{missing}"
    median, low, high = (float(f"{value:.3g}") for value in known.quantile([0.5, 0.25, 0.75]))
    return f"{median:g} ({low:g} to {high:g}){missing}"
