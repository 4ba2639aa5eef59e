"""The outcomes of every grouping, as tables."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from psimf.analysis.groupings import CONCEALED, Grouping
from psimf.analysis.outcomes.relate import Row, relate
from psimf.core.formatting import p_cell
from psimf.report.labels import table_of

OUTCOME_COLUMNS = (
    "combination grouping outcome group n left_out at_risk events risk risk_lower risk_upper "
    "median_days q1_days q3_days measure ratio_adjusted ratio_adjusted_lower ratio_adjusted_upper "
    "p_adjusted log10_p_adjusted ratio_given_scores ratio_given_scores_lower "
    "ratio_given_scores_upper p_given_scores log10_p_given_scores note discharged"
)


class OutcomeTables(NamedTuple):
    outcomes: pd.DataFrame
    curves: pd.DataFrame


def outcome_tables(
    stays: pd.DataFrame, groupings: Sequence[Grouping], landmark: float, mask: bool = True
) -> OutcomeTables:
    """`stays` is indexed by `stay_id`. Only with `mask` may the tables be shared."""
    rows: list[Row] = []
    curves: list[Row] = []
    for grouping in groupings:
        labels = grouping.labels
        if labels.empty or (mask and grouping.is_concealed):
            rows.append(grouping.heading | {"note": "Not tested." if labels.empty else CONCEALED})
            continue
        found = relate(stays.loc[labels.index], labels, grouping.scores, landmark, mask)
        for row in found.rows:
            logs = [name for name in row if name.startswith("log10_")]
            pvalues = {name.removeprefix("log10_"): p_cell(row[name]) for name in logs}
            rows.append(grouping.heading | row | pvalues)
        curves += [grouping.heading | point for point in found.curves]
    return OutcomeTables(
        table_of(rows, OUTCOME_COLUMNS),
        table_of(curves, "combination grouping group day risk lower upper"),
    )
