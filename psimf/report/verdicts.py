"""Our verdicts, as a table and in words."""

from collections import defaultdict
from collections.abc import Sequence

from psimf.analysis.summaries.cohort import Dataset
from psimf.analysis.summaries.verdicts import Detectable, VerdictResult
from psimf.report.labels import Words
from psimf.report.tables import Table
from psimf.verdict.words import headline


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
            ("Verdict", lambda verdict: headline(verdict.finding), "words"),
            (words.subjects.capitalize(), "sizes", ","),
            ("Gaussian p", "finding.p_gaussian", "p"),
            ("Log-concave p", "finding.p_log_concave", "p"),
            ("Unimodal p", "finding.p_unimodal", "p"),
        ],
        [
            "Table 1 is the paper's test; this verdict is psimf's own.",
            *(f"{', '.join(names)}: {caution}" for caution, names in cautioned.items()),
        ],
    )


def detectable_sentence(check: Detectable) -> str | None:
    if check.verdict.has_subtypes or not check.verdict.is_tested:
        return None
    return planted_sentence(check.detectable_separation)


def planted_sentence(detectable_separation: float | None) -> str:
    if detectable_separation is None:
        return "Planted in this cohort, even the furthest groups tried were often missed."
    return (
        "Planted in this cohort, two equal groups were found four times in five when "
        f"{detectable_separation:g} SD of the first score apart."
    )
