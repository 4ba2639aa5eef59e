"""The tables and figures that may be shared, by their paths. docs/outputs.md describes them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from psimf.core.files import write_csv, write_text
from psimf.core.formatting import listed
from psimf.report import answers, manuscript, replication
from psimf.report.tables import csv_table, value_of
from psimf.study.labels import GROUPINGS, THIRDS
from psimf.study.results import ClassesResult, Disclosed, Groups, OutcomeRow, Outcomes, Replication

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tables = dict[str, pd.DataFrame]
Drawings = Iterator[tuple[str, Callable[[], "Figure"]]]
_LEADING = ("fitted", "given", "subtypes", "score_1")
STABILITY = (
    "combination status subsamples untestable p_aggregate log10_p_aggregate p_5th_percentile "
    "p_median p_95th_percentile median_agreement log10_p_5th_percentile log10_p_median "
    "log10_p_95th_percentile"
)
_PAIR = "class_1 class_2 finding p_gap depth depth_lower depth_upper"
_FIT = (
    "n_classes status log_likelihood n_parameters aic bic entropy lowest_mean_probability "
    "n_starts n_at_best twin_bic twin_entropy"
)
_DIFFERENCE = ("scores", "classes", "difference", "lower", "upper")
# The kinds of grouping that are described together, with the names of their two files.
_DESCRIBED = {
    "cluster": (("strata", "clusters"), "characteristics", "clusters"),
    "subtype": (("subtypes",), "subtype_characteristics", "subtypes"),
    "class": (("fitted", "given"), "class_characteristics", "classes"),
    "third": (THIRDS, "score_characteristics", "thirds"),
}
_DETAILS = {
    "splines": "grouping outcome score_in_sd measure ratio lower upper p_nonlinear "
    "log10_p_nonlinear",
    "subgroups": "grouping outcome subgroup level group compares reference measure ratio "
    "lower upper p_interaction log10_p_interaction left_out note",
    "added_value": "outcome added auc auc_gain auc_gain_lower auc_gain_upper over_last "
    "over_last_lower over_last_upper explained explained_gain explained_gain_lower "
    "explained_gain_upper",
    "early": "grouping time measured not_yet_measured agreement agreement_of_all correlation",
    "class_alternatives": "model n_classes random degree noise is_chosen status log_likelihood "
    "n_parameters aic bic sabic entropy n_starts n_at_best",
    "class_estimates": "class share mean_probability feature power estimate standard_error",
    "grolts": "item topic here left_to_the_author",
}
_VALIDATION = {
    "validation": "grouping agreement twin_lower twin_upper first_shares frozen_shares "
    "refitted_shares note",
    "validation_curves": "cohort class feature time mean lower upper",
    "validation_prediction": "outcome added auc auc_lower auc_upper slope slope_lower slope_upper "
    "observed_to_expected observed_to_expected_lower observed_to_expected_upper "
    "unknown_covariates note",
}


def write_files(
    results: Disclosed, folder: Path, alpha: float, wanted: Callable[[Path], bool]
) -> None:
    """Write the wanted ones of the tables and figures. `alpha` is that of the paper's test."""
    for name, table in tables(results).items():
        if wanted(path := folder / f"{name}.csv"):
            write_csv(path, table)
    for name, text in _for_reading(results).items():
        if wanted(folder / name):
            write_text(folder / name, text)
    for name, draw in figures(results, alpha):
        if wanted(path := folder / f"figures/{name}.png"):
            from psimf.figures.style import save  # Matplotlib is slow to import

            save(draw(), [path, path.with_suffix(".pdf")], results.dataset.stamp)


def read_figures(folder: Path) -> dict[str, bytes]:
    paths = (folder := folder / "figures").rglob("[!.]*.png")
    return {path.relative_to(folder).as_posix()[:-4]: path.read_bytes() for path in paths}


def tables(results: Disclosed) -> Tables:
    """The CSV files, without their endings."""
    found = _paper_tables(results) | _verdict_tables(results) | _class_tables(results)
    found |= _group_tables(results, results.groups) if results.groups else {}
    found |= _replication_tables(results.comparisons) if results.comparisons else {}
    items = [
        row for one in results.verdicts for row in manuscript.checklist(results, one.combination)
    ]
    for name, columns in _DETAILS.items():
        rows = items if name == "grolts" else results.details.get(name, [])
        found[name] = csv_table(results.dataset.label, rows, f"combination {columns}")
    if selection := results.selection:
        table = partial(csv_table, results.dataset.label)
        criteria = [(stage, listed(names), n) for stage, names, n in selection.stage_criteria]
        found["attrition"] = table(selection.attrition, "rule stays patients stays_removed")
        columns = "rule icd_version icd_code long_title stays patients"
        found["matched_codes"] = table(selection.matched_codes, columns)
        found["value_counts"] = table(selection.values.items(), "what rows")
        found["stage_criteria"] = table(criteria, "stage criteria stays")
    return found


def _for_reading(results: Disclosed) -> dict[str, str]:
    dataset, words, texts = results.dataset, results.words, {}
    if results.tests:
        table = answers.table1(results.tests, dataset, words)
        texts["table1.md"] = replace(table, caption=f"Table 1. {table.caption}").markdown()
        texts["table1.tex"] = table.latex()
    if results.verdicts:
        asked = [classes for classes in results.judged if classes.kind != "clusters"]
        texts["subtypes.md"] = answers.verdict_table(results.verdicts, dataset, words).markdown()
        texts["classes.md"] = answers.classes_table(asked, dataset, words).markdown()
    if compared := list(replication.replication_tables(results.comparisons, words)):
        texts["replication.md"] = "\n".join(table.markdown() for table in compared)
    return texts


def figures(results: Disclosed, alpha: float) -> Drawings:
    """Name each figure that has something to show, and give the function that draws it."""
    if results == Disclosed(results.dataset, results.words, tests=results.tests):
        return
    from psimf.figures import outcomes, paper_test, study  # Matplotlib is slow to import
    from psimf.figures.verdict import plot_axes, plot_fitted_classes, plot_judgement, plot_risks

    for verdict in results.verdicts:
        yield f"subtypes/{verdict.combination}", partial(study.verdict_chart, verdict)
    for name, axes in results.continua.items():
        if axes.axes:
            yield f"axes/{name}", partial(plot_axes, axes)
    for key, judged in numbered(results.judged):
        if judged.judgement and judged.neighbours:
            yield f"classes/{key}", partial(plot_judgement, judged.judgement)
        if judged.fit:
            yield f"fitted/{key}", partial(plot_fitted_classes, judged.fit)
    for risks in results.prognoses:
        if any(risks.axes) and (name := risks.combination) in results.continua:
            yield f"risks/{name}/1", partial(plot_risks, risks, results.continua[name])
    for found in results.comparisons:
        yield f"replication/{found.combination}", partial(study.replication_chart, found)
        if rows := found.details.get("validation_curves"):
            yield (
                f"validation/{found.combination}",
                partial(outcomes.validation_chart, rows, found.second.time_label),
            )
    if results.groups:
        yield from _outcome_figures(results, results.groups)
    if means := results.means:
        yield f"{results.words.stratum}_means", partial(study.stratum_means, means)
        if means.clusters:
            yield "cluster_means", partial(study.cluster_means, means)
    if results.selection:
        yield "attrition", partial(study.attrition_chart, results.selection.attrition)
    if results.stability:
        tested = {run["combination"]: run for run in results.stability if run["status"] == "ok"}
        yield "stability", partial(paper_test.plot_stability, tested, alpha)
    if results.calibration:
        simulated = {run["combination"]: run.get("pvalues") for run in results.calibration}
        yield "calibration", partial(paper_test.plot_calibration, simulated)
    if results.sensitivity:
        yield "sensitivity", partial(study.sensitivity_chart, results.sensitivity, alpha)


def _outcome_figures(results: Disclosed, groups: Groups) -> Drawings:
    from psimf.figures import outcomes

    curves, clock = groups.outcomes.curves, _clock(results)
    unscored = [point for point in curves if not point.grouping.startswith("score_")]
    yield "survival", partial(outcomes.incidence_chart, unscored, clock)
    for name, continuum in results.continua.items() if groups.is_detailed else ():
        own = [x for x in curves if x.combination == name and x.grouping in _LEADING]
        if len({point.group for point in own}) > 1:
            yield f"incidence/{name}", partial(outcomes.incidence_chart, own, clock)
        names = [axis.name if axis.correlation else "" for axis in continuum.axes]
        charts: dict[str, Any] = {
            "splines": (outcomes.spline_chart, names),
            "subgroups": (outcomes.forest_chart, manuscript.subgroup_label),
            "early": (outcomes.early_chart, continuum.time_label),
            "other_classes": (outcomes.other_classes_chart, continuum.time_label),
        }
        for table, (chart, labels) in charts.items():
            if rows := [x for x in manuscript.rows_of(results, table, name) if "note" not in x]:
                yield f"{table}/{name}", partial(chart, rows, labels)


def numbered(judged: Sequence[ClassesResult]) -> Iterator[tuple[str, ClassesResult]]:
    """Give each the end of its figures' names, such as "S1/2" for the second of S1."""
    counts: Counter[str] = Counter()
    for classes in judged:
        counts[classes.combination] += 1
        yield f"{classes.combination}/{counts[classes.combination]}", classes


def _joined(values: Iterable[object], separator: str = " + ") -> str:
    return separator.join(map(str, values))


def _paper_tables(results: Disclosed) -> Tables:
    table, tests = partial(csv_table, results.dataset.label), results.tests
    selective = "p_selective log10_p_selective"
    return {
        "table1": table(
            tests,
            f"combination n n1 n2 statistic {selective} p_wald log10_p_wald "
            f"{'p_published' * results.words.is_staged} status warnings",
            p_published=lambda test: answers.published(test, results.dataset),
            warnings=lambda test: "; ".join(test.warnings),
        ),
        "splits": table(
            [split for test in tests for split in test.splits],
            f"combination group n n1 n2 {selective}",
        ),
        "diagnostics": table(
            tests,
            "combination status cluster_sizes silhouette kurtosis gaussian_kurtosis "
            "condition_number median_visits median_follow_up_days repeated_patients "
            "standard_error effective_sample_size warnings",
            cluster_sizes=lambda test: _joined(test.cluster_sizes),
            warnings=lambda test: " ".join(test.warnings.values()),
        ),
        "stability": table(results.stability, STABILITY),
        "calibration": table(
            results.calibration,
            "combination status runs untestable scale alpha false_positive_rate lower upper "
            "warning",
        ),
        "sensitivity": table(
            results.sensitivity,
            f"variant combination n n1 n2 {selective} status warnings reason",
            warnings=lambda test: "; ".join(test.warnings),
        ),
    }


def _verdict_tables(results: Disclosed) -> Tables:
    table, time = partial(csv_table, results.dataset.label), results.words.time
    return {
        "subtypes": table(
            results.verdicts,
            "combination finding.n finding.verdict n_subtypes finding.p_gaussian "
            "finding.p_log_concave finding.p_unimodal finding.n_patients sizes finding.separation "
            "finding.depth finding.depth_bound finding.entropy mean_probabilities scales n_splines "
            "n_components sentence cautions",
            sizes=lambda v: _joined(v.sizes),
            mean_probabilities=lambda v: ", ".join(
                f"{p:.3f}" for p in v.finding.mean_probabilities
            ),
            scales=lambda v: ", ".join(v.scales),
            n_splines=lambda v: _joined(v.n_splines, ", "),
            cautions=lambda v: " ".join(v.finding.cautions),
        ),
        "subtype_curves": table(
            [(v.combination, *point) for v in results.verdicts for point in v.curves],
            f"combination subtype feature {time} mean lower upper",
        ),
        "detectable": table(
            results.detectable,
            "verdict.combination verdict.finding.n verdict.finding.verdict detectable_separation "
            "sentence",
            sentence=answers.detectable_sentence,
        ),
        "axes": table(
            [
                (name, axis.number, axis.name, *axis.ends, axis.share, *point, axis.correlation)
                for name, continuum in results.continua.items()
                for axis in continuum.axes
                for point in axis.curves
            ],
            f"combination axis name low_end high_end share feature {time} p10 p50 p90 correlation",
        ),
        "axis_risks": table(
            [
                (found.combination, found.outcome, axis.number, *axis.ends, *astuple(risk))
                for found in results.prognoses
                if (continuum := results.continua.get(found.combination))
                for axis, risks in zip(continuum.axes, found.axes, strict=False)
                for risk in risks
            ],
            "combination outcome axis low_end high_end percentiles risk lower upper",
        ),
    }


def _class_tables(results: Disclosed) -> Tables:
    table, judged = partial(csv_table, results.dataset.label), results.judged
    fits = [(classes.combination, classes.fit) for classes in judged if classes.fit]
    measures = [f"{measure}.{part}" for measure in ("auc", "explained") for part in _DIFFERENCE]
    return {
        "classes": table(
            judged,
            "combination grouping n_classes judgement.n_groups sentence cautions",
            grouping="kind",
            n_classes=lambda classes: classes.judgement and len(classes.judgement.classes),
            cautions=lambda classes: " ".join(classes.all_cautions),
        ),
        "class_pairs": table(
            [
                (classes.combination, classes.kind, *_fields(pair, _PAIR.split()))
                for classes in judged
                for pair in (classes.judgement.pairs if classes.judgement else ())
            ],
            f"combination grouping {_PAIR}",
        ),
        "class_models": table(
            [
                (name, *_fields(row, _FIT.split()), _joined(row["sizes"]))
                for name, fit in fits
                for row in fit.comparison
            ],
            f"combination {_FIT} sizes",
        ),
        "class_curves": table(
            [(name, *point) for name, fit in fits for point in fit.curves],
            f"combination class feature {results.words.time} mean lower upper",
        ),
        "prediction": table(
            [
                (found.combination, kind, found.outcome, *_fields(compared, ["favours", *measures]))
                for found in results.prognoses
                for kind, named in GROUPINGS.items()
                for compared in found.contests
                if compared.classes == named.title
            ],
            f"combination grouping outcome favours {' '.join(measures).replace('.', '_')}",
        ),
    }


def _fields(row: object, names: Sequence[str]) -> list[Any]:
    return [value_of(row, name) for name in names]


def _group_tables(results: Disclosed, groups: Groups) -> Tables:
    table, words = partial(csv_table, results.dataset.label), results.words
    clock = words.time if words.time_zero else "time"  # of a user's outcome, in its own unit
    shares = [
        (r.combination, r.grouping, *cell)
        for r in groups.feature_shares
        for cell in r.cells.items()
    ]
    found = {
        "outcomes": outcome_table(results.dataset.label, groups.outcomes.rows),
        "survival": table(
            groups.outcomes.curves,
            f"combination grouping group {clock} risk lower upper at_risk",
            time="day",
        ),
        "curve_endings": table(
            groups.curve_endings,
            "combination grouping group n cells.ended_early cells.death cells.discharge "
            "cells.dialysis",
        ),
        "feature_shares": table(shares, "combination grouping feature explained"),
    }
    described = [*groups.described]
    described += [
        f"{x}_{end}" for x in described * groups.is_detailed for end in ("missing", "smd")
    ]
    for group, (kinds, who, plural) in _DESCRIBED.items():
        keys = ["combination", *["grouping"] * (group in ("class", "third")), "group"]
        rows = [
            (*_fields(r, keys), r.n, *map(r.cells.get, described))
            for r in groups.characteristics
            if r.grouping in kinds
        ]
        found[who] = table(rows, [words.plural, *keys[1:-1], group, "n", *described])
        rows = [
            (*_fields(r, keys), *map(r.cells.get, groups.strata))
            for r in groups.by_stratum
            if r.grouping in kinds
        ]
        found[f"{plural}_by_{words.stratum}"] = table(rows, [*keys[:-1], group, *groups.strata])
    return found


def write_unmasked(outcomes: Outcomes, results: Disclosed, folder: Path) -> None:
    """For restricted/: every count, and with the details the curves that step at each event."""
    write_csv(folder / "outcomes.csv", outcome_table(results.dataset.label, outcomes.rows))
    if (
        results.groups
        and results.groups.is_detailed
        and (outcomes.curves or results.words.time_zero)
    ):
        from psimf.figures import outcomes as charts  # Matplotlib is slow to import
        from psimf.figures.style import save

        points = [point for point in outcomes.curves if point.grouping in _LEADING]
        figure = charts.incidence_chart(points, _clock(results), has_steps=True)
        save(figure, [folder / "survival.png", folder / "survival.pdf"], results.dataset.stamp)


def _clock(results: Disclosed) -> str:
    time_zero = results.words.time_zero
    return f"Days since {time_zero}" if time_zero else "Time of the outcome"


def outcome_table(data: str, rows: Sequence[OutcomeRow], first: str = "") -> pd.DataFrame:
    """`first` names columns to put before the usual ones."""
    columns = (
        f"{first} combination grouping outcome group n left_out at_risk events risk risk_lower "
        "risk_upper median_days q1_days q3_days measure ratio_adjusted ratio_adjusted_lower "
        "ratio_adjusted_upper p_adjusted log10_p_adjusted ratio_given_scores "
        "ratio_given_scores_lower ratio_given_scores_upper p_given_scores log10_p_given_scores "
        "note discharged horizon ratio_unadjusted ratio_unadjusted_lower ratio_unadjusted_upper "
        "p_unadjusted log10_p_unadjusted p_log_rank log10_p_log_rank p_proportional"
    )
    return csv_table(data, rows, columns, note=lambda row: " ".join(row.notes))


def _replication_tables(results: Sequence[Replication]) -> Tables:
    sources = dict.fromkeys(name for r in results for name in (r.first_data, r.second_data))
    data = "synthetic" if any(found.synthetic for found in results) else listed([*sources])
    hospitals = [
        (found.combination, found.second_data, r.hospital, r.n, _joined(r.sizes), r.mean_position)
        for found in results
        for r in found.hospitals
    ]
    outcomes = list(dict.fromkeys(row for found in results for row in found.outcomes))
    validated = {}
    for name, columns in _VALIDATION.items():
        rows = [
            {"combination": found.combination, "second_data": found.second_data} | row
            for found in results
            for row in [
                *replication.validation_row(found) * (name == "validation"),
                *found.details.get(name, []),
            ]
        ]
        validated[name] = csv_table(data, rows, f"combination second_data {columns}")
    return validated | {
        "replication": csv_table(
            data,
            results,
            "combination first_data second_data conclusion first_verdict second_verdict first_n "
            "second_n first_n_subtypes second_n_subtypes first_shares frozen_shares second_shares "
            "frozen.agreement p_frozen_log_concave p_frozen_unimodal frozen_depth "
            "frozen_depth_bound hospitals sentence",
            first_verdict="first.finding.verdict",
            second_verdict="second.finding.verdict",
            first_n="first.finding.n",
            second_n="second.finding.n",
            first_n_subtypes="first.n_subtypes",
            second_n_subtypes="second.n_subtypes",
            first_shares=lambda found: replication.shares(found.first),
            frozen_shares=lambda found: replication.shares(found.frozen),
            second_shares=lambda found: replication.shares(found.second),
            p_frozen_log_concave="frozen.p_log_concave",
            p_frozen_unimodal="frozen.p_unimodal",
            frozen_depth="frozen.depth",
            frozen_depth_bound="frozen.depth_bound",
            hospitals=replication.spread,
            sentence=replication.sentence,
        ),
        "replication_hospitals": csv_table(
            data, hospitals, "combination second_data hospital n sizes mean_position"
        ),
        "replication_outcomes": outcome_table(data, outcomes, "source"),
    }
