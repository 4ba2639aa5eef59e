"""Who was left out, and who the strata and the groups are."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from psimf.analysis.features import explained_shares
from psimf.analysis.groupings import Cells, Grouping
from psimf.analysis.outcomes.relate import Fits, relate
from psimf.analysis.summaries import Count
from psimf.analysis.summaries.cohort import GroupRow, Groups, Selection
from psimf.analysis.summaries.outcomes import Design
from psimf.cohort.stays import Stays, strata_in
from psimf.core.privacy import masked_count, masked_counts, range_text
from psimf.selective.checks.description import describe_groups

_YES_OR_NO = ("female", "died_in_hospital")
_END_REASONS = ("death", "discharge", "dialysis")
_CRITERIA = ("creatinine", "urine", "dialysis")


def describe_selection(steps: Sequence[Selection], stays: pd.DataFrame) -> Selection:
    """Join the steps' counts into one that may be shared."""
    rules = [row for step in steps for row in step.attrition]
    attrition = [
        replace(row, stays_removed=before.stays - row.stays)
        for before, row in zip([rules[0], *rules], rules, strict=False)
    ]
    values = {what: masked_count(n) for step in steps for what, n in step.values.items()}
    return Selection(attrition, values, [], steps[0].matched_codes, stage_criteria(stays))


def stage_criteria(stays: pd.DataFrame) -> list[tuple[str, list[str], Count]]:
    """Count the analysed stays of each stage, by the criteria that reached that stage."""
    rows = []
    for stage, members in stays[stays["analysed"]].groupby("stage") if "stage" in stays else ():
        levels = members[[f"stage_{name}" for name in _CRITERIA]].astype("Float64").fillna(0)
        counts = (levels == int(str(stage)[1])).value_counts()
        counts = counts.sort_index(ascending=False)  # their order by size would unmask them
        for (reached, _), count in zip(counts.items(), masked_counts(counts), strict=True):
            names = [name for name, has in zip(_CRITERIA, reached, strict=True) if has]
            rows.append((str(stage), names, count))
    return rows


def describe(
    table: pd.DataFrame, stays: Stays, groupings: Sequence[Grouping], design: Design, fits: Fits
) -> Groups:
    """Describe groupings whose small groups are suppressed. `table` is indexed by `stay_id`."""
    divided = [own for own in groupings if own.is_divided]
    shown = [own for own in divided if not own.is_concealed]
    levels = [name for name in ("baseline_creatinine", "peak_creatinine") if name in table]
    columns = ["age", "female", *(levels or ["first_value"]), "icu_days", "died_in_hospital"]
    return Groups(
        columns,
        characteristics(table, columns, divided),
        list(stays.strata_names),
        by_stratum(table, stays.strata_names, divided),
        curve_endings(table, divided),
        [own.row("all", explained_shares(stays.curves, own.labels)) for own in shown],
        relate(table, groupings, design, fits=fits),
    )


def characteristics(
    stays: pd.DataFrame, columns: list[str], groupings: Sequence[Grouping]
) -> list[GroupRow]:
    """Describe each stratum, then each group."""
    types = {name: "boolean" if name in _YES_OR_NO else "float64" for name in columns}
    values, rows = stays[columns].astype(types), []
    strata = [
        Grouping(str(name), "strata", pd.Series("all", members.index), pd.DataFrame())
        for name, members in stays[stays["analysed"]].groupby("stratum")
    ]
    for grouping in [*strata, *groupings]:
        labels = grouping.labels.rename("group")
        table = describe_groups(values.loc[labels.index], labels, grouping.is_concealed)
        for group, cells in table.set_index("group")[columns].to_dict("index").items():
            rows.append(grouping.row(group, cells))
    return rows


def by_stratum(
    stays: pd.DataFrame, names: Sequence[str], groupings: Sequence[Grouping]
) -> list[GroupRow]:
    """Count each group's stays in each stratum of its combination."""
    return [
        own.row(
            group, {s: masked_count((strata == s).sum()) for s in strata_in(own.combination, names)}
        )
        for own in groupings
        for group, strata in stays.loc[own.labels.index, "stratum"].groupby(own.labels)
    ]


def curve_endings(stays: pd.DataFrame, groupings: Sequence[Grouping]) -> list[GroupRow]:
    """Count the curves that end before the window does, by reason."""
    rows = []
    for grouping in groupings:
        labels, own = grouping.labels, stays.loc[grouping.labels.index]
        marks = {reason: own["end_reason"] == reason for reason in _END_REASONS}
        cells, early = Cells(labels, own["stratum"]), own["end_reason"].notna()
        columns = {reason: cells.ranges(marked) for reason, marked in marks.items()}
        columns["ended_early"] = cells.ranges(early, ~early, *marks.values())
        for group in columns["ended_early"]:
            counts = {name: range_text(*ranges[group]) for name, ranges in columns.items()}
            masked = dict.fromkeys(counts, "masked")
            rows.append(grouping.row(group, masked if grouping.is_concealed else counts))
    return rows
