"""Who was left out, and how the others were staged."""

from collections.abc import Sequence

import pandas as pd

from psimf.core.privacy import masked_count, masked_counts
from psimf.report.labels import Facts, listed, table_of

_CRITERIA = ("creatinine", "urine", "dialysis")


def attrition(steps: Sequence[Facts]) -> pd.DataFrame:
    table = pd.DataFrame([row for step in steps for row in step["attrition"]])
    return table.assign(stays_removed=(-table["stays"].diff()).fillna(0).astype(int))


def matched_codes(cohort: Facts) -> pd.DataFrame:
    return table_of(cohort["matched_codes"], "rule icd_version icd_code long_title stays patients")


def value_counts(steps: Sequence[Facts]) -> pd.DataFrame:
    rows = [
        (what, masked_count(count) if what.startswith("Stays") else count)
        for step in steps
        for what, count in step["values"].items()
    ]
    return pd.DataFrame(rows, columns=["what", "rows"])


def stage_criteria(stays: pd.DataFrame) -> pd.DataFrame:
    """The analysed stays of each stage, by the criteria that reached that stage."""
    rows = []
    for stage, members in stays[stays["analysed"]].groupby("stage"):
        levels = members[[f"stage_{name}" for name in _CRITERIA]].astype("Float64").fillna(0)
        counts = (levels == int(str(stage)[1])).value_counts()
        counts = counts.sort_index(ascending=False)  # their order by size would unmask them
        for (reached, _), count in zip(counts.items(), masked_counts(counts), strict=True):
            names = [name for name, has in zip(_CRITERIA, reached, strict=True) if has]
            rows.append({"stage": stage, "criteria": listed(names), "stays": count})
    return table_of(rows, "stage criteria stays")
