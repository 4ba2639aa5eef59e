"""The results in sentences and as tables for reading, for the terminal and the page alike."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from psimf.core.formatting import quoted_p
from psimf.report.tables import Getter, PValue, Table, footnote_marks, interval
from psimf.study import results
from psimf.study.endpoints import title_of
from psimf.study.groupings import PER_SD
from psimf.study.labels import GROUPINGS, THIRDS, Words
from psimf.verdict.finding import Continuum, headline
from psimf.verdict.judgement import Pair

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
    "small_cluster": "not shown, as a cluster has fewer than 5 {subjects}",
    "no_split": "no split found",
    "no_draws_kept": "no draw kept the clusters",
}
_FINDINGS = {
    "gap": "a gap between them",
    "overlap": "a dip, but they overlap",
    "no_gap": "shown to join",
    "undecided": "undecided",
    "not_neighbours": "not neighbours",
}
_FAVOURS = {
    "scores": "The continuous scores predict {outcome} better than {classes}",
    "classes": "As predictors of {outcome}, {classes} beat the continuous scores",
    "neither": "By the deviance, neither the continuous scores nor {classes} are shown to predict "
    "{outcome} better",
    "no_signal": "Neither the continuous scores nor {classes} are shown to predict {outcome} "
    "better than its overall risk does",
}
_LEVEL = 0.05


def published(test: results.PaperTest, dataset: results.Dataset) -> float | None:
    """The paper's own p-value, only beside the database that it analysed."""
    name = "+".join(sorted(set(test.combination.split("+"))))
    return _PUBLISHED.get(dataset.source, {}).get(name)


def table1(
    tests: Sequence[results.PaperTest], dataset: results.Dataset, words: Words
) -> Table[results.PaperTest]:
    marks = footnote_marks(name for test in tests for name in test.warnings)

    def selective(test: results.PaperTest) -> PValue | str:
        if test.log10_p_selective is None:
            return _why_untested(test, words)
        error = "" if test.standard_error is None else f" (SE {test.standard_error:.4f})"
        return PValue(test.log10_p_selective, error)

    columns: list[tuple[str, Getter[results.PaperTest], str]] = [
        (words.strata, "combination", ""),
        (words.subjects.capitalize(), "n", ","),
        ("Clusters", lambda test: test.n1 and [test.n1, test.n2], ","),
        ("Selective p", selective, ""),
        ("Wald p", "log10_p_wald", "log10_p"),
        ("Warnings", lambda test: ", ".join(sorted(marks[w] for w in test.warnings)), "words"),
    ]
    notes = [
        "The selective p-value allows for the clustering; the Wald one does not, and is invalid."
    ]
    # A synthetic dataset's label does not name its database; the paper's goes without saying.
    where = f" in {dataset.database}" * dataset.synthetic
    if words.is_staged and dataset.source in _PUBLISHED:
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


def _why_untested(test: results.PaperTest, words: Words) -> str:
    return _STATUS_WORDS.get(test.status, "not testable").format(subjects=words.subjects)


class Answer(NamedTuple):
    sentence: str
    cautions: list[str]


def answer(test: results.PaperTest, alpha: float, checks: results.Disclosed) -> Answer:
    name, words = test.combination, checks.words
    if test.log10_p_selective is None:
        return Answer(f"No p-value: {_why_untested(test, words)} (n = {test.n:,}).", [])
    differ, p = 10**test.log10_p_selective <= alpha, f"({quoted_p(10**test.log10_p_selective)})"
    cautions = [f"Warnings: {', '.join(test.warnings)}."] if test.warnings else []
    for run in checks.stability:
        log10_p = run.get("log10_p_aggregate")
        if run["combination"] == name and log10_p is not None and (10**log10_p <= alpha) != differ:
            outcome = "do not confirm this" if differ else "do show a difference"
            aggregate = f"aggregate {quoted_p(10**log10_p)}"
            cautions.append(f"Subsamples of the patients {outcome} ({aggregate}).")
    cautions += filter(
        None, [c.get("warning") for c in checks.calibration if c["combination"] == name]
    )
    variants = [t.log10_p_selective for t in checks.sensitivity if t.combination == name][1:]
    changed = [(10**log10_p <= alpha) != differ for log10_p in variants if log10_p is not None]
    if any(changed):
        cautions.append(
            f"The answer changes under {sum(changed)} of {len(changed)} other settings."
        )

    clusters = f"clusters of {test.n1:,} and {test.n2:,} {words.subjects}"
    if differ:
        return Answer(f"The {clusters} differ more than clustering alone explains {p}.", cautions)
    sentence = f"Clustering alone could explain the difference between the {clusters} {p}, "
    return Answer(f"{sentence}which leaves open whether subtypes exist.", cautions)


def verdict_table(
    verdicts: Sequence[results.VerdictResult], dataset: results.Dataset, words: Words
) -> Table[results.VerdictResult]:
    columns: list[Any] = [
        (words.strata, "combination", ""),
        ("Verdict", lambda verdict: headline(verdict.finding), "words"),
        (words.subjects.capitalize(), "sizes", ","),
        ("Gaussian p", "finding.p_gaussian", "p"),
        ("Log-concave p", "finding.p_log_concave", "p"),
        ("Unimodal p", "finding.p_unimodal", "p"),
    ]
    notes = [
        "Table 1 is the paper's test; this verdict is psimf's own.",
        *verdict_cautions(verdicts),
    ]
    return Table(f"Are there subtypes? Our verdict on {_named(dataset)}", verdicts, columns, notes)


def _named(dataset: results.Dataset) -> str:
    return dataset.name + f" ({dataset.stamp})" * dataset.synthetic


def verdict_cautions(verdicts: Sequence[results.VerdictResult]) -> list[str]:
    """Give each caution once, after the cohorts that it concerns."""
    cautioned = defaultdict(list)
    for verdict in verdicts:
        for caution in verdict.finding.cautions:
            cautioned[caution].append(verdict.combination)
    return [f"{', '.join(names)}: {caution}" for caution, names in cautioned.items()]


def classes_table(
    asked: Sequence[results.ClassesResult], dataset: results.Dataset, words: Words
) -> Table[results.ClassesResult]:
    columns = [(words.strata, "combination", ""), ("Classes", "kind", "words")]
    notes = [
        f"{one.combination}, {one.title}: {text}" for one in asked for text in one.all_cautions
    ]
    caption = f"Are the classes separate? Our judgement on {_named(dataset)}"
    return Table(caption, asked, [*columns, ("Judgement", "sentence", "words")], notes)


def detectable_sentence(check: results.Detectable) -> str | None:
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


def twin_sentence(fit: results.FittedClasses) -> str:
    text = "In a simulated twin cohort with the same visits and no subtypes,"
    if not (twin := [row for row in fit.comparison if row["twin_bic"] is not None]):
        return f"{text} the model had no fit."
    best = min(twin, key=lambda row: row["twin_bic"])
    count, entropy = best["n_classes"], best["twin_entropy"]
    if len(fit.comparison) == 1:
        return f"{text} {count} classes have an entropy of {entropy:.2f}."
    lowest = "one class" if count == 1 else f"{count} classes (entropy {entropy:.2f})"
    return f"{text} the BIC is lowest with {lowest}."


def outcome_sentences(found: results.Prognosis, continuum: Continuum | None) -> list[str]:
    """Word the risk along the first axis, and each contest."""
    sentences = []
    if continuum and continuum.axes and found.axes and (risks := found.axes[0]):
        axis, until = continuum.axes[0], found.until
        part = {2: "half", 3: "third", 4: "quarter", 5: "fifth"}[len(risks)]
        sentences.append(
            f"Along the first axis ({axis.name}), the risk of {found.outcome}{until} runs from "
            f"{risks[0].risk:.0%} in the first {part} ({axis.ends[0]}) to {risks[-1].risk:.0%} "
            f"in the last ({axis.ends[1]}){_between_the_ends([own.risk for own in risks])}."
        )
    sentences += [_contest_sentence(contest, found.outcome) for contest in found.contests]
    return sentences or [f"No risks of {found.outcome} can be shown."]


def _between_the_ends(risks: list[float]) -> str:
    """Name a lowest or highest risk that is at neither end, as in a U."""
    percents = [round(100 * risk) for risk in risks]
    extremes = sorted({min(percents), max(percents)} - {percents[0], percents[-1]})
    return f", by way of {' and '.join(f'{own}%' for own in extremes)}" if extremes else ""


def _contest_sentence(contest: results.PredictorComparison, outcome: str) -> str:
    explained, auc = contest.explained, contest.auc
    if not (contest.favours and explained and auc):
        return (
            f"Too few patients had the event, or not, to compare {contest.classes} with the scores."
        )
    return _FAVOURS[contest.favours].format(outcome=outcome, classes=contest.classes) + (
        f": in held-out patients the scores explain {explained.scores:z.1%} of the deviance and "
        f"the classes {explained.classes:z.1%} (difference {100 * explained.difference:z.1f} "
        f"points, 95% CI {100 * explained.lower:z.1f} to {100 * explained.upper:z.1f}). "
        f"Their AUCs, which do not decide, are {auc.scores:z.2f} and {auc.classes:z.2f} "
        f"(difference {auc.difference:z.3f}, {auc.lower:z.3f} to {auc.upper:z.3f})."
    )


def finding_of(pair: Pair) -> str:
    return _FINDINGS[pair.finding] + " (too noisy to tell)" * pair.is_noisy


def _divided(rows: Sequence[results.OutcomeRow]) -> set[results.OutcomeRow]:
    """The rows of the groupings that have several groups."""
    groups = defaultdict(set)
    for row in rows:
        groups[row.source, row.grouping].add(row.group)
    return {row for row in rows if len(groups[row.source, row.grouping]) > 1}


def outcome_tables(
    rows: Sequence[results.OutcomeRow], words: Words
) -> Iterator[Table[results.OutcomeRow]]:
    """For each outcome, the groups and the scores. One with no numbers has notes that say why."""
    for name in dict.fromkeys(row.outcome for row in rows if row.outcome):
        for is_score, what in enumerate(("", ", by the scores")):
            own = [
                x for x in rows if x.outcome == name and x.grouping.startswith("score_") == is_score
            ]
            if own:
                yield _table(title_of(name, words) + what, own, words)


def _table(title: str, rows: list[results.OutcomeRow], words: Words) -> Table[results.OutcomeRow]:
    marks, several = footnote_marks(note for row in rows for note in row.notes), _divided(rows)
    if all(row.at_risk is None and not row.measure for row in rows):
        return Table(title, [], [], list(marks))
    measure = next((row.measure for row in rows if row.measure), "ratio").capitalize()
    until = next((f" by time {x.horizon:g}" for x in rows if x.horizon and not words.time_zero), "")
    is_adjusted = any(row.ratio_adjusted != row.ratio_unadjusted for row in rows)

    def group(row: results.OutcomeRow) -> str:
        name = group_name(row.grouping, row.group) if row in several or row.measure else "all"
        return name + f" ({', '.join(sorted(marks[x] for x in row.notes))})" * bool(row.notes)

    columns: list[Any] = [
        ("Source", lambda row: row.source or None, ""),
        ("Group", group, "wraps"),
        *[("Excluded", "left_out", ",")] * any(row.left_out for row in rows),
        ("Of whom discharged", "discharged", ","),
        ("At risk", "at_risk", ","),
        ("Events" + " at any time" * bool(until), "events", ","),
        (f"Risk{until} (95% CI)", interval("risk", ".1%"), "wraps"),
        (
            "Median (IQR)",
            lambda x: x.q3_days and f"{x.median_days:g} ({x.q1_days:g} to {x.q3_days:g})",
            "",
        ),
        (f"{measure} (95% CI)", interval("ratio_unadjusted"), "wraps"),
        *[("Adjusted", interval("ratio_adjusted"), "wraps")] * is_adjusted,
        ("Also for the scores", interval("ratio_given_scores"), "wraps"),
    ]
    if not words.is_staged:  # what was asked comes first
        rows = sorted(
            rows, key=lambda row: (row.source != rows[0].source, row.grouping == "clusters")
        )
    return Table(title, rows, columns, [f"{mark}: {note}" for note, mark in marks.items()]).filled()


def heading(headings: Mapping[str, str]) -> Getter[str]:
    return lambda name: headings.get(name, name)


def largest_difference(rows: Sequence[results.GroupRow]) -> Getter[str]:
    def largest(name: str) -> float | None:
        differences: list[Any] = [row.cells[f"{name}_smd"] for row in rows]
        return None if None in differences else max(map(abs, differences))

    return largest


def group_name(kind: str, group: object) -> str:
    return f"{GROUPINGS[kind].singular} {group}" + " third" * (kind in THIRDS and group != PER_SD)


def outcome_summary(rows: Sequence[results.OutcomeRow]) -> Iterator[str]:
    """A sentence for each kind of grouping of one cohort."""
    for kind, named in GROUPINGS.items():
        # Each group but the first repeats the p-values of all.
        tests = {
            row.outcome: row
            for row in rows
            if row.grouping == kind and row.measure and not kind.startswith("score_")
        }
        adjusted = _rejections([row.log10_p_adjusted for row in tests.values()])
        scored = _rejections([row.log10_p_given_scores for row in tests.values()])
        if adjusted:
            text = f"{named.title.capitalize()} differ in {sum(adjusted)} of {len(adjusted)} "
            text += f"outcomes that could be compared (p at most {_LEVEL:g})."
            adds = f" The label adds to the continuous scores in {sum(scored)} of {len(scored)}."
            yield text + adds * bool(scored)


def _rejections(log10_pvalues: list[float | None]) -> list[bool]:
    return [10**log10_p <= _LEVEL for log10_p in log10_pvalues if log10_p is not None]
