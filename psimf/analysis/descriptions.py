"""Who was left out, and who the stages, the clusters and the subtypes are."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from psimf.analysis.features import explained_shares
from psimf.analysis.groupings import Cells, Grouping
from psimf.analysis.outcomes.relate import Fits, relate
from psimf.analysis.summaries import Count
from psimf.analysis.summaries.cohort import GroupRow, Groups, Selection
from psimf.core.privacy import masked_count, masked_counts, range_text
from psimf.curves.trajectories import Trajectories
from psimf.selective.checks.description import describe_groups

_NUMBERS = ("age", "baseline_creatinine", "peak_creatinine", "icu_days")
_TYPES = dict.fromkeys(_NUMBERS, "float64") | {"female": "boolean", "died_in_hospital": "boolean"}
_END_REASONS = ("death", "discharge", "dialysis")
_CRITERIA = ("creatinine", "urine", "dialysis")


def describe_selection(steps: Sequence[Selection], stays: pd.DataFrame) -> Selection:
    """Join the steps' counts into one that may be shared."""
    rules = [row for step in steps for row in step.attrition]
    attrition = [
        replace(row, stays_removed=before.stays - row.stays)
        for before, row in zip([rules[0], *rules], rules, strict=False)
    ]
    values = {
        what: masked_count(int(count)) if what.startswith("Stays") else count
        for step in steps
        for what, count in step.values.items()
    }
    return Selection(attrition, values, [], steps[0].matched_codes, stage_criteria(stays))


def stage_criteria(stays: pd.DataFrame) -> list[tuple[str, list[str], Count]]:
    """Count the analysed stays of each stage, by the criteria that reached that stage."""
    rows = []
    for stage, members in stays[stays["analysed"]].groupby("stage"):
        levels = members[[f"stage_{name}" for name in _CRITERIA]].astype("Float64").fillna(0)
        counts = (levels == int(str(stage)[1])).value_counts()
        counts = counts.sort_index(ascending=False)  # their order by size would unmask them
        for (reached, _), count in zip(counts.items(), masked_counts(counts), strict=True):
            names = [name for name, has in zip(_CRITERIA, reached, strict=True) if has]
            rows.append((str(stage), names, count))
    return rows


def describe(
    stays: pd.DataFrame, curves: Trajectories, groupings: Sequence[Grouping], fits: Fits
) -> Groups:
    """Describe groupings whose small groups are suppressed. `stays` is indexed by `stay_id`."""
    divided = [own for own in groupings if own.is_divided]
    shown = [own for own in divided if not own.is_concealed]
    return Groups(
        characteristics(stays, divided),
        by_stage(stays, divided),
        curve_endings(stays, divided),
        [own.row("all", explained_shares(curves, own.labels)) for own in shown],
        relate(stays, groupings, curves.time_range[1], fits=fits),
    )


def characteristics(stays: pd.DataFrame, groupings: Sequence[Grouping]) -> list[GroupRow]:
    """Describe each stage, then each group."""
    values, rows = stays[list(_TYPES)].astype(_TYPES), []
    stages = [
        Grouping(str(stage), "stages", pd.Series("all", members.index), pd.DataFrame())
        for stage, members in stays[stays["analysed"]].groupby("stage")
    ]
    for grouping in [*stages, *groupings]:
        labels = grouping.labels.rename("group")
        table = describe_groups(values.loc[labels.index], labels, grouping.is_concealed)
        for group, cells in table.set_index("group")[list(_TYPES)].to_dict("index").items():
            rows.append(grouping.row(group, cells))
    return rows


def by_stage(stays: pd.DataFrame, groupings: Sequence[Grouping]) -> list[GroupRow]:
    return [
        own.row(group, {s: masked_count((stages == s).sum()) for s in own.combination.split("+")})
        for own in groupings
        for group, stages in stays.loc[own.labels.index, "stage"].groupby(own.labels)
    ]


def curve_endings(stays: pd.DataFrame, groupings: Sequence[Grouping]) -> list[GroupRow]:
    """Count the curves that end before the window does, by reason."""
    rows = []
    for grouping in groupings:
        labels, own = grouping.labels, stays.loc[grouping.labels.index]
        marks = {reason: own["end_reason"] == reason for reason in _END_REASONS}
        cells, early = Cells(labels, own["stage"]), own["end_reason"].notna()
        columns = {reason: cells.ranges(marked) for reason, marked in marks.items()}
        columns["ended_early"] = cells.ranges(early, ~early, *marks.values())
        for group in columns["ended_early"]:
            counts = {name: range_text(*ranges[group]) for name, ranges in columns.items()}
            masked = dict.fromkeys(counts, "masked")
            rows.append(grouping.row(group, masked if grouping.is_concealed else counts))
    return rows
