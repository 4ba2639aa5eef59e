"""Who the clusters and the subtypes are, and what became of them."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from psimf.analysis.features import explained_shares
from psimf.analysis.groupings import Cells, Grouping
from psimf.cohort.stays import STAGES
from psimf.core.privacy import masked_count, range_text
from psimf.curves.trajectories import Trajectories
from psimf.report.labels import table_of
from psimf.selective.checks.description import describe_groups

_CHARACTERISTICS = {
    "age": "float64",
    "female": "boolean",
    "baseline_creatinine": "float64",
    "peak_creatinine": "float64",
    "icu_days": "float64",
    "died_in_hospital": "boolean",
}
_END_REASONS = ("death", "discharge", "dialysis")


def characteristics(stays: pd.DataFrame, clusters: Sequence[Grouping]) -> pd.DataFrame:
    """By stage, then by cluster. `stays` is indexed by `stay_id`."""
    analysed = stays[stays["analysed"]]
    by_stage = describe_groups(_values(analysed), analysed["stage"].rename("stages"), False)
    parts = [by_stage.assign(cluster="all"), *_described(stays, clusters, "cluster")]
    return pd.concat(parts)[["stages", "cluster", "n", *_CHARACTERISTICS]]


def subtype_characteristics(stays: pd.DataFrame, subtypes: Sequence[Grouping]) -> pd.DataFrame:
    parts = _described(stays, [grouping for grouping in subtypes if grouping.is_divided], "subtype")
    rows = [row for part in parts for row in part.to_dict("records")]
    return table_of(rows, " ".join(["stages subtype n", *_CHARACTERISTICS]))


def _values(stays: pd.DataFrame) -> pd.DataFrame:
    return stays[list(_CHARACTERISTICS)].astype(_CHARACTERISTICS)


def _described(
    stays: pd.DataFrame, groupings: Sequence[Grouping], name: str
) -> Iterator[pd.DataFrame]:
    for grouping in groupings:
        labels = grouping.labels.rename(name)
        table = describe_groups(_values(stays.loc[labels.index]), labels, grouping.is_concealed)
        yield table.assign(stages=grouping.combination)


def by_stage(stays: pd.DataFrame, groupings: Sequence[Grouping], name: str) -> pd.DataFrame:
    """`name` heads the column of labels."""
    rows = [
        {"combination": grouping.combination, name: label}
        | {s: masked_count((members == s).sum()) for s in grouping.combination.split("+")}
        for grouping in groupings
        for label, members in stays.loc[grouping.labels.index, "stage"].groupby(grouping.labels)
    ]
    return table_of(rows, " ".join(["combination", name, *STAGES]))


def curve_endings(stays: pd.DataFrame, groupings: Sequence[Grouping]) -> pd.DataFrame:
    """How many curves end before the window does, and why."""
    rows: list[dict[str, Any]] = []
    for grouping in filter(lambda grouping: grouping.is_divided, groupings):
        labels, own = grouping.labels, stays.loc[grouping.labels.index]
        marks = {reason: own["end_reason"] == reason for reason in _END_REASONS}
        cells, early = Cells(labels, own["stage"]), own["end_reason"].notna()
        columns = {reason: cells.ranges(marked) for reason, marked in marks.items()}
        columns["ended_early"] = cells.ranges(early, ~early, *marks.values())
        rows += [
            grouping.heading
            | {"group": group, "n": masked_count(size)}
            | {
                name: "masked" if grouping.is_concealed else range_text(*ranges[group])
                for name, ranges in columns.items()
            }
            for group, size in labels.value_counts().sort_index().items()
        ]
    return table_of(rows, " ".join(["combination grouping group n ended_early", *_END_REASONS]))


def feature_shares(curves: Trajectories, groupings: Sequence[Grouping]) -> pd.DataFrame:
    rows = [
        grouping.heading | {"feature": feature, "explained": round(share, 3)}
        for grouping in groupings
        if grouping.is_divided and not grouping.is_concealed
        for feature, share in explained_shares(curves, grouping.labels).items()
    ]
    return table_of(rows, "combination grouping feature explained")
