"""The paper's test, as Table 1 and in words."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from psimf.analysis.summaries.cohort import Dataset
from psimf.analysis.summaries.paper import Checks, PaperTest
from psimf.core.formatting import quoted_p
from psimf.report.labels import Words
from psimf.report.tables import Getter, PValue, Table, footnote_marks

# Table 1 of Zhu, Gai and Zhang (arXiv:2405.03042). All their Wald p-values are below 1e-307.
_PUBLISHED = {
    "mimic": {
        "S1": 0.2070,
        "S2": 0.4504,
        "S3-1": 0.5324,
        "S3-2": 0.9033,
        "S1+S3-1": 0.0095,
        "S1+S3-2": 0.0254,
        "S3-1+S3-2": 0.5455,
    }
}
_STATUS_WORDS = {
    "too_few": "too few {subjects}",
    "singular": "singular covariance",
    "no_split": "no split found",
    "no_draws_kept": "no draw kept the clusters",
}


def has_papers_strata(words: Words) -> bool:
    return words.stratum == "stage"


def published(test: PaperTest, dataset: Dataset) -> float | None:
    """The paper's own p-value, only beside the database that it analysed."""
    name = "+".join(sorted(set(test.combination.split("+"))))
    return _PUBLISHED.get(dataset.source, {}).get(name)


def table1(tests: Sequence[PaperTest], dataset: Dataset, words: Words) -> Table[PaperTest]:
    marks = footnote_marks(name for test in tests for name in test.warnings)

    def selective(test: PaperTest) -> PValue | str:
        if test.log10_p_selective is None:
            return _why_untested(test, words)
        error = "" if test.standard_error is None else f" (SE {test.standard_error:.4f})"
        return PValue(test.log10_p_selective, error)

    columns: list[tuple[str, Getter[PaperTest], str]] = [
        (words.strata, "combination", ""),
        (words.subjects.capitalize(), "n", ","),
        ("Clusters", lambda test: test.n1 and [test.n1, test.n2], ","),
        ("Selective p", selective, ""),
        ("Wald p", "log10_p_wald", "log10_p"),
        (
            "Warnings",
            lambda test: ", ".join(sorted(map(marks.__getitem__, test.warnings))),
            "words",
        ),
    ]
    notes = [
        "The selective p-value allows for the clustering; the Wald one does not, and is invalid."
    ]
    # A synthetic dataset's label does not name its database; the paper's goes without saying.
    where = f" in {dataset.database}" * dataset.synthetic
    if has_papers_strata(words) and dataset.source in _PUBLISHED:
        where = ""
        columns.insert(-1, ("Published p", lambda test: published(test, dataset), ".4f"))
        notes.append(
            "Published: Zhu, Gai and Zhang's selective p-values, from their own cohort and "
            "settings."
        )
    if marks:
        notes.append(f"Warnings: {'; '.join(f'{mark}, {name}' for name, mark in marks.items())}.")
    caption = f"Tests of the difference between two clusters of {words.subjects}{where}"
    caption += f" ({dataset.stamp or dataset.label})"
    return Table(caption, tests, columns, [*notes, *dataset.cautions])


def _why_untested(test: PaperTest, words: Words) -> str:
    return _STATUS_WORDS.get(test.status, "not testable").format(subjects=words.subjects)


@dataclass(frozen=True)
class Answer:
    """`brief` follows "The paper's test:"."""

    combination: str
    headline: str
    brief: str
    sentence: str
    differ: bool = False
    cautions: list[str] = field(default_factory=list)


def answer(test: PaperTest, alpha: float, checks: Checks, words: Words) -> Answer:
    name = test.combination
    if test.log10_p_selective is None:
        sentence = f"No p-value: {_why_untested(test, words)} (n = {test.n:,})."
        return Answer(name, "Not tested", "not tested", sentence)
    differ, p = 10**test.log10_p_selective <= alpha, f"({quoted_p(10**test.log10_p_selective)})"
    cautions = [f"Warnings: {', '.join(test.warnings)}."] if test.warnings else []
    for run in checks.stability:
        log10_p = run.log10_p_aggregate
        if run.combination == name and log10_p is not None and (10**log10_p <= alpha) != differ:
            outcome = "do not confirm this" if differ else "do show a difference"
            aggregate = f"aggregate {quoted_p(10**log10_p)}"
            cautions.append(f"Subsamples of the patients {outcome} ({aggregate}).")
    cautions += [c.warning for c in checks.calibration if c.combination == name and c.warning]
    variants = [t.log10_p_selective for t in checks.sensitivity if t.combination == name][1:]
    changed = [(10**log10_p <= alpha) != differ for log10_p in variants if log10_p is not None]
    if any(changed):
        cautions.append(
            f"The answer changes under {sum(changed)} of {len(changed)} other settings."
        )

    clusters = f"clusters of {test.n1:,} and {test.n2:,} {words.subjects}"
    if differ:
        sentence = f"The {clusters} differ more than clustering alone explains {p}."
        caveat = ", with cautions" * bool(cautions)
        brief = f"the clusters differ{caveat} {p}"
        return Answer(name, f"Differ{caveat}", brief, sentence, True, cautions)
    sentence = (
        f"Clustering alone could explain the difference between the {clusters} {p}, "
        "which leaves open whether subtypes exist."
    )
    brief = f"no evidence that the clusters differ {p}"
    return Answer(name, "No evidence", brief, sentence, False, cautions)
