"""Our verdicts, as a table and in words."""

from collections import defaultdict
from collections.abc import Sequence

from psimf.analysis.summaries.cohort import Dataset
from psimf.analysis.summaries.verdicts import Detectable, VerdictResult
from psimf.report.labels import Words
from psimf.report.tables import Table
from psimf.verdict import words as wording


def headline(verdict: VerdictResult) -> str:
    return wording.headline(verdict.finding.verdict, verdict.finding.is_coarse)


def in_brief(verdict: VerdictResult) -> str:
    if not verdict.has_subtypes:
        return headline(verdict)
    count = f"{'At least ' * verdict.finding.is_capped}{verdict.n_subtypes}"
    return f"{count} {headline(verdict).lower()}"


def table(
    verdicts: Sequence[VerdictResult], dataset: Dataset, words: Words
) -> Table[VerdictResult]:
    cautioned = defaultdict(list)
    for verdict in verdicts:
        for caution in verdict.finding.cautions:
            cautioned[caution].append(verdict.combination)
    return Table(
        f"Are there subtypes? Our verdict on {dataset.name}"
        + f" ({dataset.stamp})" * dataset.synthetic,
        verdicts,
        [
            (words.strata, "combination", ""),
            ("Verdict", in_brief, "words"),
            (words.subjects.capitalize(), "sizes", ","),
            ("Gaussian p", "finding.p_gaussian", "p"),
            ("Log-concave p", "finding.p_log_concave", "p"),
            ("Unimodal p", "finding.p_unimodal", "p"),
        ],
        [
            "Table 1 is the paper's test; this verdict is psimf's own. "
            "A continuum shows no subtypes.",
            *(f"{', '.join(names)}: {caution}" for caution, names in cautioned.items()),
        ],
    )


def detectable_sentence(check: Detectable) -> str | None:
    if check.verdict.has_subtypes or not check.verdict.is_tested:
        return None
    if check.detectable_separation is None:
        return f"Even two equal groups {check.largest_tried:g} SD apart could have been missed."
    return (
        f"Two equal groups {check.detectable_separation:g} SD apart would have been found four "
        "times in five."
    )
