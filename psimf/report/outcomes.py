"""The outcomes as the page shows them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from psimf.analysis.summaries.outcomes import OutcomeRow
from psimf.report.labels import GROUPINGS, Words
from psimf.report.tables import Getter, Table, footnote_marks, value_of

_TITLES = {
    "hospital_death": "Death in hospital",
    "death_1_year": "Death within a year of {}",
    "length_of_stay": "Further days in hospital",
    "new_dialysis": "New dialysis",
}
_LEVEL = 0.05


def divided(rows: Sequence[OutcomeRow]) -> list[OutcomeRow]:
    """The rows of the groupings that have several groups."""
    groups = defaultdict(set)
    for row in rows:
        groups[row.source, row.combination, row.grouping].add(row.group)
    return [row for row in rows if len(groups[row.source, row.combination, row.grouping]) > 1]


def outcome_tables(rows: Sequence[OutcomeRow], words: Words) -> Iterator[Table[OutcomeRow]]:
    """A table for each outcome. One with no numbers has no rows, and its notes say why."""
    for name in dict.fromkeys(row.outcome for row in rows if row.outcome):
        yield _table(title_of(name, words), [row for row in rows if row.outcome == name], words)


def title_of(outcome: str, words: Words) -> str:
    if days := re.fullmatch(r"death_(\d+)_days", outcome):
        return f"Death within {days[1]} days of {words.time_zero}"
    return _TITLES[outcome].format(words.time_zero) if outcome in _TITLES else outcome


def _table(title: str, rows: list[OutcomeRow], words: Words) -> Table[OutcomeRow]:
    marks, several = footnote_marks(note for row in rows for note in row.notes), set(divided(rows))
    if all(row.at_risk is None for row in rows):
        return Table(title, [], [], list(marks))
    measure = next((row.measure for row in rows if row.measure), "ratio")
    columns: dict[str, Getter[OutcomeRow]] = {
        words.strata: "combination",
        "Source": lambda row: row.source or None,
        "Group": lambda r: f"{GROUPINGS[r.grouping].singular} {r.group}" if r in several else "all",
        "Excluded": "left_out",
        "Of whom discharged": "discharged",
        "At risk": "at_risk",
        "Events": "events",
        "Risk (95% CI)": lambda row: _range(row.risk, row.risk_lower, row.risk_upper, ".1%"),
        "Median (IQR)": lambda row: _range(row.median_days, row.q1_days, row.q3_days, "g"),
        f"Adjusted {measure} (95% CI)": lambda row: _range(
            row.ratio_adjusted, row.ratio_adjusted_lower, row.ratio_adjusted_upper
        ),
        "Further adjusted for scores": lambda row: _range(
            row.ratio_given_scores, row.ratio_given_scores_lower, row.ratio_given_scores_upper
        ),
        "Notes": lambda row: ", ".join(sorted(marks[note] for note in row.notes)) or None,
    }
    used = [
        (heading, getter, "")
        for heading, getter in columns.items()
        if any(value_of(row, getter) is not None for row in rows)
    ]
    return Table(title, rows, used, [f"{mark}: {note}" for note, mark in marks.items()])


def _range(
    value: float | None, low: float | None, high: float | None, form: str = ".2f"
) -> str | None:
    return None if value is None else f"{value:{form}} ({low:{form}} to {high:{form}})"


def outcome_summary(rows: Sequence[OutcomeRow]) -> Iterator[str]:
    """A sentence for each kind of grouping."""
    for kind, named in GROUPINGS.items():
        # Each group but the first repeats the p-values of all.
        tests = {(r.combination, r.outcome): r for r in rows if r.grouping == kind and r.measure}
        adjusted = _rejections([row.log10_p_adjusted for row in tests.values()])
        scored = _rejections([row.log10_p_given_scores for row in tests.values()])
        if adjusted:
            yield (
                (
                    f"After adjustment, {named.title} differ in {sum(adjusted)} of the "
                    f"{len(adjusted)} comparisons that could be made (p at most {_LEVEL:g})."
                )
                + f" The label adds to the continuous scores in {sum(scored)} of {len(scored)}."
                * bool(scored)
            )


def _rejections(log10_pvalues: list[float | None]) -> list[bool]:
    return [10**log10_p <= _LEVEL for log10_p in log10_pvalues if log10_p is not None]
