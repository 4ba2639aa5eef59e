"""The CSV files that may be shared. docs/outputs.md describes their columns."""

from collections.abc import Iterable, Sequence

from psimf.analysis.summaries.cohort import Dataset, GroupRow, Groups, Selection
from psimf.analysis.summaries.outcomes import OutcomeRow
from psimf.analysis.summaries.paper import PaperTest
from psimf.analysis.summaries.verdicts import Detectable, Replication, VerdictResult
from psimf.core.files import PathLike
from psimf.core.formatting import listed
from psimf.report import paper, replication
from psimf.report.labels import Words
from psimf.report.tables import publish
from psimf.report.verdicts import detectable_sentence

# Files whose columns are just fields of their rows.
ATTRITION = "rule stays patients stays_removed"
MATCHED_CODES = "rule icd_version icd_code long_title stays patients"
SPLITS = "combination group n n1 n2 p_selective log10_p_selective"
SURVIVAL = "combination grouping group day risk lower upper"
CALIBRATION = (
    "combination status runs untestable scale alpha false_positive_rate lower upper warning"
)
STABILITY = (
    "combination status subsamples untestable p_aggregate log10_p_aggregate p_5th_percentile "
    "p_median p_95th_percentile median_agreement log10_p_5th_percentile log10_p_median "
    "log10_p_95th_percentile"
)
CURVE_ENDINGS = (
    "combination grouping group n cells.ended_early cells.death cells.discharge cells.dialysis"
)
# The kinds of grouping that are described together.
KINDS = {"cluster": ("strata", "clusters"), "subtype": ("subtypes",), "class": ("fitted", "given")}


def _joined(values: Iterable[object], separator: str = " + ") -> str:
    return separator.join(map(str, values))


def table1(path: PathLike, dataset: Dataset, tests: Sequence[PaperTest], words: Words) -> None:
    publish(
        path,
        dataset.label,
        tests,
        "combination n n1 n2 statistic p_selective log10_p_selective p_wald log10_p_wald "
        f"{'p_published' * paper.has_papers_strata(words)} status warnings",
        p_published=lambda test: paper.published(test, dataset),
        warnings=lambda test: "; ".join(test.warnings),
    )


def diagnostics(path: PathLike, data: str, tests: Sequence[PaperTest]) -> None:
    publish(
        path,
        data,
        tests,
        "combination status cluster_sizes silhouette kurtosis gaussian_kurtosis condition_number "
        "median_visits median_follow_up_days repeated_patients standard_error "
        "effective_sample_size warnings",
        cluster_sizes=lambda test: _joined(test.cluster_sizes),
        warnings=lambda test: " ".join(test.warnings.values()),
    )


def sensitivity(path: PathLike, data: str, tests: Sequence[PaperTest]) -> None:
    columns = "variant combination n n1 n2 p_selective log10_p_selective status warnings reason"
    publish(path, data, tests, columns, warnings=lambda test: "; ".join(test.warnings))


def subtypes(path: PathLike, data: str, verdicts: Sequence[VerdictResult]) -> None:
    publish(
        path,
        data,
        verdicts,
        "combination finding.n finding.verdict n_subtypes finding.p_gaussian finding.p_log_concave "
        "finding.p_unimodal finding.n_patients sizes finding.separation finding.depth "
        "finding.depth_bound finding.entropy mean_probabilities scales n_splines n_components "
        "sentence cautions",
        sizes=lambda v: _joined(v.sizes),
        mean_probabilities=lambda v: ", ".join(f"{p:.3f}" for p in v.finding.mean_probabilities),
        scales=lambda v: ", ".join(v.scales),
        n_splines=lambda v: _joined(v.n_splines, ", "),
        cautions=lambda v: " ".join(v.finding.cautions),
    )


def subtype_curves(path: PathLike, data: str, verdicts: Sequence[VerdictResult]) -> None:
    rows = [(verdict.combination, *point) for verdict in verdicts for point in verdict.curves]
    publish(path, data, rows, "combination subtype feature day mean lower upper")


def detectable(path: PathLike, data: str, checks: Sequence[Detectable]) -> None:
    columns = "verdict.combination verdict.finding.n verdict.finding.verdict detectable_separation"
    publish(path, data, checks, f"{columns} sentence", sentence=detectable_sentence)


def stage_criteria(path: PathLike, data: str, selection: Selection) -> None:
    rows = [(stage, listed(names), stays) for stage, names, stays in selection.stage_criteria]
    publish(path, data, rows, "stage criteria stays")


def characteristics(path: PathLike, data: str, found: Groups, words: Words, group: str) -> None:
    """Write who the groups are. `group` is one of `KINDS`."""
    rows = [
        (row.combination, *_group_of(row, group), row.n, *row.cells.values())
        for row in found.characteristics
        if row.grouping in KINDS[group]
    ]
    publish(path, data, rows, [words.plural, *_headings(group), "n", *found.described])


def by_stratum(path: PathLike, data: str, found: Groups, group: str) -> None:
    rows = [
        (row.combination, *_group_of(row, group), *map(row.cells.get, found.strata))
        for row in found.by_stratum
        if row.grouping in KINDS[group]
    ]
    publish(path, data, rows, ["combination", *_headings(group), *found.strata])


def _headings(group: str) -> list[str]:
    return ["grouping", group] if group == "class" else [group]


def _group_of(row: GroupRow, group: str) -> list[int | str]:
    return [row.grouping, row.group][-len(_headings(group)) :]


def feature_shares(path: PathLike, data: str, rows: Sequence[GroupRow]) -> None:
    shares = [(row.combination, row.grouping, *cell) for row in rows for cell in row.cells.items()]
    publish(path, data, shares, "combination grouping feature explained")


def outcomes(path: PathLike, data: str, rows: Sequence[OutcomeRow], first: str = "") -> None:
    """`first` names columns to put before the usual ones."""
    columns = (
        f"{first} combination grouping outcome group n left_out at_risk events risk risk_lower "
        "risk_upper median_days q1_days q3_days measure ratio_adjusted ratio_adjusted_lower "
        "ratio_adjusted_upper p_adjusted log10_p_adjusted ratio_given_scores "
        "ratio_given_scores_lower ratio_given_scores_upper p_given_scores log10_p_given_scores "
        "note discharged"
    )
    publish(path, data, rows, columns, note=lambda row: " ".join(row.notes))


def replications(path: PathLike, data: str, results: Sequence[Replication]) -> None:
    publish(
        path,
        data,
        results,
        "combination first_data second_data conclusion first_verdict second_verdict first_n "
        "second_n first_n_subtypes second_n_subtypes first_shares frozen_shares second_shares "
        "frozen.agreement p_frozen_log_concave p_frozen_unimodal frozen_depth frozen_depth_bound "
        "hospitals sentence",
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
    )


def hospitals(path: PathLike, data: str, results: Sequence[Replication]) -> None:
    rows = [(*row[:4], _joined(row[4]), row[5]) for row in replication.hospital_rows(results)]
    publish(path, data, rows, "combination second_data hospital n sizes mean_position")
