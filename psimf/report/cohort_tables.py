"""Who was left out, and who the stages and the clusters are."""

from collections.abc import Mapping, Sequence

import pandas as pd

from psimf.cohort.stays import STAGES
from psimf.core.privacy import masked_count, reveals_small_group
from psimf.report.labels import Facts, table_of
from psimf.selective.checks.description import describe_groups

_CHARACTERISTICS = {
    "age": "float64",
    "female": "boolean",
    "baseline_creatinine": "float64",
    "peak_creatinine": "float64",
    "icu_days": "float64",
    "died_in_hospital": "boolean",
}


def attrition(steps: Sequence[Facts]) -> pd.DataFrame:
    table = pd.DataFrame([row for step in steps for row in step["attrition"]])
    return table.assign(stays_removed=(-table["stays"].diff()).fillna(0).astype(int))


def matched_codes(cohort: Facts) -> pd.DataFrame:
    return table_of(cohort["matched_codes"], "rule icd_version icd_code long_title stays patients")


def value_counts(steps: Sequence[Facts]) -> pd.DataFrame:
    rows = [row for step in steps for row in step["values"].items()]
    return pd.DataFrame(rows, columns=["what", "rows"])


def characteristics(stays: pd.DataFrame, clusters: Mapping[str, pd.Series]) -> pd.DataFrame:
    """By stage, then by cluster. Both arguments are indexed by `stay_id`."""
    values = stays[list(_CHARACTERISTICS)].astype(_CHARACTERISTICS)
    by_stage = describe_groups(values, stays["stage"].rename("stages"), mask_all=False)
    parts = [by_stage.assign(cluster="all")]
    for combination, labels in clusters.items():
        is_masked = reveals_small_group(labels, stays.loc[labels.index, "stage"])
        table = describe_groups(values.loc[labels.index], labels, is_masked)
        parts.append(table.assign(stages=combination))
    return pd.concat(parts)[["stages", "cluster", "n", *_CHARACTERISTICS]]


def clusters_by_stage(stays: pd.DataFrame, clusters: Mapping[str, pd.Series]) -> pd.DataFrame:
    rows = [
        {"combination": combination, "cluster": cluster}
        | {stage: masked_count((members == stage).sum()) for stage in combination.split("+")}
        for combination, labels in clusters.items()
        for cluster, members in stays.loc[labels.index, "stage"].groupby(labels)
    ]
    return table_of(rows, " ".join(["combination", "cluster", *STAGES]))
