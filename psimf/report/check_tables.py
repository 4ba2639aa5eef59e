"""The tables of the checks, one row per stage combination."""

from collections.abc import Mapping, Sequence

import pandas as pd

from psimf.core.formatting import p_cell
from psimf.report.labels import Facts, table_of
from psimf.report.table1 import p_columns, warnings_of


def diagnostics(tests: Sequence[Facts], window_hours: int) -> pd.DataFrame:
    rows = [{**test, **test.get("diagnostics", {})} for test in tests]
    for row, test in zip(rows, tests, strict=True):
        row["warnings"] = " ".join(warnings_of(test).values())
        if row["status"] == "ok":
            row["cluster_sizes"] = " + ".join(map(str, row["cluster_sizes"]))
            row["median_follow_up_days"] = row["median_follow_up"] * window_hours / 24
    return table_of(
        rows,
        "combination status cluster_sizes silhouette kurtosis gaussian_kurtosis condition_number "
        "median_visits median_follow_up_days repeated_patients standard_error "
        "effective_sample_size warnings",
    )


def splits(tests: Sequence[Facts]) -> pd.DataFrame:
    rows = [
        {"combination": test["combination"], **split, **p_columns(split)}
        for test in tests
        for split in test.get("splits", [])
        if split["status"] == "ok"
    ]
    return table_of(rows, "combination group n n1 n2 p_selective log10_p_selective")


def stability(runs: Sequence[Facts]) -> pd.DataFrame:
    rows = [
        {**run}
        | {
            key.removeprefix("log10_"): p_cell(run[key])
            for key in run
            if key.startswith("log10_p_")
        }
        for run in runs
    ]
    return table_of(
        rows,
        "combination status subsamples untestable p_aggregate log10_p_aggregate p_5th_percentile "
        "p_median p_95th_percentile median_agreement log10_p_5th_percentile log10_p_median "
        "log10_p_95th_percentile",
    )


def calibration(runs: Sequence[Facts]) -> pd.DataFrame:
    return table_of(
        list(runs),
        "combination status runs untestable scale alpha false_positive_rate lower upper warning",
    )


def sensitivity(
    tests: Mapping[str, Sequence[Facts]], conflicts: Mapping[str, str | None]
) -> pd.DataFrame:
    """`tests` by analysis. A variant whose settings conflict has none, and its rows say why."""
    rows = []
    for variant, conflict in conflicts.items():
        not_run = [
            {"combination": test["combination"], "status": "conflict", "reason": conflict}
            for test in tests["main"]
        ]
        for test in not_run if conflict else tests[variant]:
            notes = {"warnings": "; ".join(warnings_of(test)), "variant": variant}
            rows.append({**test, **p_columns(test), **notes})
    return table_of(
        rows, "variant combination n n1 n2 p_selective log10_p_selective status warnings reason"
    )
