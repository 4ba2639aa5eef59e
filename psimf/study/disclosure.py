"""The one step from findings on single subjects to what may be shared.

It conceals the groupings that would isolate a few, and masks small counts. The writers of shareable
files take its result, `Disclosed`, and nothing that holds a subject.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from psimf.core.formatting import ALL
from psimf.core.privacy import SMALLEST_GROUP, is_few, masked_count, masked_counts, range_text
from psimf.curves.shown import binned, binned_means, thin_bins
from psimf.curves.trajectories import Subjects, Trajectories, strata_in
from psimf.selective.checks.diagnostics import as_flags, describe_groups, missing_counts
from psimf.study import results
from psimf.study.endpoints import OutcomePlan, coded_covariates
from psimf.study.groupings import (
    Grouping,
    TableCells,
    score_scales,
    suppress_small_groups,
    with_thirds,
)
from psimf.verdict.finding import Continuum

# Details that would be the curves of classes.
OF_CURVES = ("class_estimates", "other_classes")
_END_REASONS = ("death", "discharge", "dialysis")
_CRITERIA = ("creatinine", "urine", "dialysis")


@dataclass(frozen=True, eq=False)
class Findings:
    """What the fits found. It holds single subjects, and must not be shared.

    `table` has, by subject, `subject_id` (the patient), `stratum`, `analysed` (by the paper's test)
    and the outcomes. `described` has the columns that say who they are.
    """

    subjects: Subjects
    table: pd.DataFrame
    described: pd.DataFrame
    groupings: list[Grouping]
    verdicts: list[results.VerdictResult]
    continua: dict[str, Continuum]
    judged: list[results.ClassesResult]

    def shown(self, design: OutcomePlan) -> list[Grouping]:
        return suppress_small_groups(with_thirds(self.groupings, design.is_detailed), self.table)


def disclose_fits(
    findings: Findings, shown: list[Grouping], blank: results.Disclosed
) -> results.Disclosed:
    """The part that needs no outcome. A concealed grouping has no curves."""
    concealed = {(one.combination, one.kind) for one in shown if one.is_concealed}
    verdicts = [
        replace(one, curves=[]) if (one.combination, "subtypes") in concealed else one
        for one in findings.verdicts
    ]
    judged = [
        replace(one, fit=replace(one.fit, curves=[]))
        if one.fit and (one.combination, one.kind) in concealed
        else one
        for one in findings.judged
    ]
    return replace(blank, verdicts=verdicts, continua=findings.continua, judged=judged)


def with_means(
    fits: results.Disclosed, findings: Findings, design: OutcomePlan
) -> results.Disclosed:
    """Only figures need these."""
    analysed, shown = findings.table["analysed"], findings.shown(design)
    return replace(fits, means=mean_curves(findings.subjects, analysed, shown, design.periods))


def disclose(
    findings: Findings, design: OutcomePlan, blank: results.Disclosed, fits: dict | None = None
) -> results.Disclosed:
    """`fits` keeps the regressions, for a caller who also wants the outcomes unmasked."""
    from psimf.study.associations import associations  # statsmodels is slow to import
    from psimf.study.outcomes import relate
    from psimf.study.prediction import leading_outcome, prognosis

    subjects, table, words = findings.subjects, findings.table, blank.words
    groupings = findings.shown(design)
    divided = [own for own in groupings if own.is_divided and not own.is_score]
    described = as_flags(findings.described, table["subject_id"])
    groups = results.Groups(
        list(described),
        characteristics(table, described, [own for own in groupings if own.is_divided]),
        list(subjects.strata_names),
        by_stratum(table, subjects.strata_names, divided),
        curve_endings(table, divided) if "end_reason" in table else [],
        [
            grouping.row("all", explained_shares(subjects.curves, grouping.labels, design.periods))
            for grouping in divided
            if not grouping.is_concealed
        ],
        relate(table, groupings, design, fits=fits),
        design.is_detailed,
    )
    risks, details = [], defaultdict[str, list[results.Row]](list)
    for whole in (own for own in groupings if own.kind == "subtypes"):
        members, name = table.loc[whole.labels.index], whole.combination
        own = [one for one in groupings if one.combination == name]
        rows = [row for row in groups.outcomes.rows if row.combination == name]
        outcome = leading_outcome(members, rows, design)
        if outcome and (design.outcome or not whole.scores.empty):
            noted = replace(design, notes=(*design.notes, *coded_covariates(members, design)))
            risks.append(prognosis(outcome, members["subject_id"], own, rows, noted, words))
            if design.is_detailed:
                for key, found in associations(
                    outcome, members, own, subjects.curves, design
                ).items():
                    details[key] += found
    fitted = disclose_fits(findings, groupings, blank)
    return replace(fitted, prognoses=risks, groups=groups, details=dict(details))


def with_class_details(shown: results.Disclosed, details: results.Details) -> results.Disclosed:
    """Add those of `class_details`, but not the curves of classes that are concealed."""
    drawn = {one.combination for one in shown.judged if one.fit and one.fit.curves}
    details = {
        key: [row for row in rows if key not in OF_CURVES or row["combination"] in drawn]
        for key, rows in details.items()
    }
    return replace(shown, details=shown.details | details)


def frozen_study(
    name: str,
    findings: Findings,
    shown: results.Disclosed,
    classes: dict[str, Any] | None,
    design: OutcomePlan,
    settings: Mapping[str, Any],
) -> results.ModelContext:
    """What another cohort needs, beside the verdict's model, to validate one cohort's results."""
    from psimf.study.validation import freeze_risk_models

    assert shown.groups is not None
    rows = [row for row in shown.groups.outcomes.rows if row.combination == name]
    kept = [row for row in rows if row.grouping not in ("clusters", "given")]
    data = shown.dataset
    context = results.ModelContext(
        name, data.name, data.synthetic, data.cautions, dict(settings), kept
    )
    if not design.is_detailed:
        return context
    if classes and not any(x.fit and x.fit.curves for x in shown.judged if x.combination == name):
        classes = classes | {"curve_points": []}
    own = [one for one in findings.shown(design) if one.combination == name]
    whole = next(one for one in own if one.kind == "subtypes")
    models = list(freeze_risk_models(findings.table.loc[whole.labels.index], own, rows, design))
    scales = score_scales(whole.scores)
    return replace(context, classes=classes, score_scales=scales, risk_models=models)


def without_small_clusters(test: results.PaperTest) -> results.PaperTest:
    """The workflow's Table 1 has exact sizes, as the paper's has. A user's own table does not."""
    if not any(map(is_few, test.cluster_sizes)):
        splits = [row for row in test.splits if min(row["n1"], row["n2"]) >= SMALLEST_GROUP]
        return replace(test, splits=splits)
    return results.PaperTest(test.combination, "small_cluster", test.n, variant=test.variant)


def mean_curves(
    subjects: Subjects, analysed: pd.Series, groupings: Sequence[Grouping], periods: int
) -> results.Means:
    """The mean curves of the strata and of the paper's clusters, which assume no model."""
    curves, bins, ids = subjects.curves, max(periods, 4), pd.Index(subjects.curves.subjects)
    features = range(len(curves.features))

    def described(name: object, members: Trajectories, hidden: np.ndarray) -> results.MeanCurve:
        points = []
        for j in features if len(members) >= SMALLEST_GROUP else ():
            rows = zip(*binned_means(members, j, bins), hidden[j], strict=True)
            points.append([(t, *((None, None) if h or m != m else (m, e))) for t, m, e, h in rows])
        return results.MeanCurve(str(name), masked_count(len(members)), points)

    def of_clusters(labels: pd.Series) -> list[results.MeanCurve]:
        members = {
            k: curves.subset(ids.get_indexer(own.index)) for k, own in labels.groupby(labels)
        }
        # A bin with few of one cluster is left out of all: the stratum's mean would reveal them.
        thin = np.any([[thin_bins(own, j, bins) for j in features] for own in members.values()], 0)
        return [described(number, own, thin) for number, own in members.items() if number]

    is_taken, shown = analysed.reindex(ids).to_numpy(bool), np.zeros((len(features), bins), bool)
    strata = [
        described(name, curves.subset(np.flatnonzero(is_taken & (subjects.strata == name))), shown)
        for name in subjects.strata_names or [ALL]
    ]
    clusters = {
        grouping.combination: None if grouping.is_concealed else of_clusters(grouping.labels)
        for grouping in groupings
        if grouping.kind == "clusters"
    }
    return results.Means(curves.features, curves.time_label, curves.time_range, strata, clusters)


def explained_shares(curves: Trajectories, labels: pd.Series, periods: int) -> dict[str, float]:
    """By feature: the share of the variance of each period's ranks that lies between the groups.

    Ranks keep a few extreme subjects from deciding it. `labels` is indexed by subject.
    """
    groups, shares = labels.reindex(curves.subjects).to_numpy(), {}
    for j, name in enumerate(curves.features):
        totals, counts = (
            pd.DataFrame(own.T)[pd.notna(groups)] for own in binned(curves, j, periods)
        )
        ranks = ((totals / counts).rank() - 0.5) / (counts > 0).sum() - 0.5
        between = ranks.groupby(groups[pd.notna(groups)]).transform("mean").where(counts > 0)
        total = (ranks**2).sum().sum()
        shares[name] = round(float((between**2).sum().sum() / total), 3) if total else np.nan
    return shares


def disclose_selection(
    steps: Sequence[results.Attrition], stays: pd.DataFrame
) -> results.Attrition:
    """Join the steps' counts into one that may be shared."""
    rules = [row for step in steps for row in step.attrition]
    attrition = [
        row | {"stays_removed": before["stays"] - row["stays"]}
        for before, row in zip([rules[0], *rules], rules, strict=False)
    ]
    values = {what: masked_count(n) for step in steps for what, n in step.values.items()}
    return results.Attrition(attrition, values, [], steps[0].matched_codes, stage_criteria(stays))


def stage_criteria(stays: pd.DataFrame) -> list[tuple[str, list[str], results.Count]]:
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


def characteristics(
    table: pd.DataFrame, described: pd.DataFrame, groupings: Sequence[Grouping]
) -> list[results.GroupRow]:
    """Describe each stratum, then each group."""
    strata = [
        Grouping(str(name), "strata", pd.Series("all", members.index), pd.DataFrame())
        for name, members in table[table["analysed"]].groupby("stratum")
    ]
    rows = []
    for grouping in [*strata, *groupings]:
        labels = grouping.labels.rename("cluster")
        cells = describe_groups(described.loc[labels.index], labels, grouping.is_concealed)
        own = described.loc[labels.index]
        missing = missing_counts(own, labels)
        differences = _standardised_differences(own.astype("Float64").astype(float).groupby(labels))
        for row in cells.to_dict("records"):
            group = row["cluster"]
            for name in described:
                difference = round(float(differences.at[group, name]), 2) + 0.0
                are_numbers = all(x[0] in "-0123456789" for x in (row[name], cells[name].iloc[0]))
                row[f"{name}_smd"] = difference if are_numbers and np.isfinite(difference) else None
                row[f"{name}_missing"] = None if grouping.is_concealed else missing.at[group, name]
            rows.append(grouping.row(group, row))
    return rows


def _standardised_differences(groups: Any) -> pd.DataFrame:
    """Each group's mean less the first's, over the root of their mean variance."""
    means, variances = groups.mean(), groups.var()
    return (means - means[:1].to_numpy()) / np.sqrt((variances + variances[:1].to_numpy()) / 2)


def by_stratum(
    stays: pd.DataFrame, names: Sequence[str], groupings: Sequence[Grouping]
) -> list[results.GroupRow]:
    """Count each group's stays in each stratum of its combination."""
    return [
        own.row(
            group, {s: masked_count((strata == s).sum()) for s in strata_in(own.combination, names)}
        )
        for own in groupings
        for group, strata in stays.loc[own.labels.index, "stratum"].groupby(own.labels)
    ]


def curve_endings(stays: pd.DataFrame, groupings: Sequence[Grouping]) -> list[results.GroupRow]:
    """Count the curves that end before the window does, by reason."""
    rows = []
    for grouping in groupings:
        labels, own = grouping.labels, stays.loc[grouping.labels.index]
        marks = {reason: own["end_reason"] == reason for reason in _END_REASONS}
        cells, early = TableCells(labels, own), own["end_reason"].notna()
        columns = {reason: cells.ranges(marked) for reason, marked in marks.items()}
        columns["ended_early"] = cells.ranges(early, ~early, *marks.values())
        for group in columns["ended_early"]:
            counts = {name: range_text(*ranges[group]) for name, ranges in columns.items()}
            masked = dict.fromkeys(counts, "masked")
            rows.append(grouping.row(group, masked if grouping.is_concealed else counts))
    return rows
