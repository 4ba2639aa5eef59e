"""The outcomes as the page shows them."""

import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from psimf.report.labels import Facts

_KINDS = {"clusters": "the paper's clusters", "subtypes": "our subtypes", "frozen": "frozen labels"}
_TITLES = {
    "hospital_death": "Death in hospital",
    "death_30_days": "Death within 30 days of ICU admission",
    "death_1_year": "Death within a year of ICU admission",
    "length_of_stay": "Further days in hospital",
    "new_dialysis": "New dialysis",
}
_LEVEL = 0.05


@dataclass(frozen=True)
class OutcomeTable:
    """`notes` explains the marks in the rows. If there are no rows, it says why."""

    title: str
    is_event: bool
    measure: str
    rows: list[dict[str, Any]]
    notes: list[str]


def divided(rows: Sequence[Facts]) -> list[Facts]:
    """The rows of the groupings that have several groups."""
    return [row for row in rows if not _is_whole(row, rows)]


def _is_whole(row: Facts, rows: Sequence[Facts]) -> bool:
    def key(row: Facts) -> list[Any]:
        return [row.get(name) for name in ("source", "combination", "grouping")]

    return all(other["group"] == row["group"] for other in rows if key(other) == key(row))


def outcome_displays(rows: Sequence[Facts]) -> list[OutcomeTable]:
    tables = []
    for name, title in _TITLES.items():
        if not (own := [row for row in rows if row["outcome"] == name]):
            continue
        is_event, notes = name != "length_of_stay", _notes(own)
        if all(row["at_risk"] is None for row in own):
            tables.append(OutcomeTable(title, is_event, "", [], notes))
            continue
        marks = dict(zip(notes, string.ascii_lowercase, strict=False))
        measure = next((row["measure"] for row in own if row["measure"]), "ratio")
        legend = [f"{mark}: {note}" for note, mark in marks.items()]
        tables.append(
            OutcomeTable(title, is_event, measure, [_cells(r, own, marks) for r in own], legend)
        )
    return tables


def _notes(rows: Sequence[Facts]) -> list[str]:
    sentences = (part for row in rows if row["note"] for part in row["note"].split(". "))
    return list(dict.fromkeys(sentence.rstrip(".") + "." for sentence in sentences))


def _cells(row: Facts, rows: Sequence[Facts], marks: dict[str, str]) -> dict[str, Any]:
    def with_range(keys: Sequence[str], form: str) -> str | None:
        if row[keys[0]] is None:
            return None
        return "{} ({} to {})".format(*(format(row[key], form) for key in keys))

    def estimate(name: str, form: str) -> str | None:
        return with_range([name, f"{name}_lower", f"{name}_upper"], form)

    return {
        **row,
        "name": "all"
        if _is_whole(row, rows)
        else f"{row['grouping'].removesuffix('s')} {row['group']}",
        "crude": estimate("risk", ".1%") or with_range(["median_days", "q1_days", "q3_days"], "g"),
        "adjusted": estimate("ratio_adjusted", ".2f"),
        "given_scores": estimate("ratio_given_scores", ".2f"),
        "marks": ", ".join(sorted(marks[note] for note in _notes([row]))),
    }


def outcome_summary(rows: Sequence[Facts]) -> list[str]:
    """A sentence for each kind of grouping."""
    sentences = []
    for kind, words in _KINDS.items():
        tests = {
            name: {
                (row["combination"], row["outcome"]): 10 ** row[f"log10_p_{name}"] <= _LEVEL
                for row in rows
                if row["grouping"] == kind and row[f"log10_p_{name}"] is not None
            }.values()
            for name in ("adjusted", "given_scores")
        }
        if adjusted := tests["adjusted"]:
            text = (
                f"After adjustment, {words} differ in {sum(adjusted)} of the {len(adjusted)} "
                f"comparisons that could be made (p at most {_LEVEL:g})."
            )
            if scored := tests["given_scores"]:
                text += (
                    f" The label adds to the continuous scores in {sum(scored)} of {len(scored)}."
                )
            sentences.append(text)
    return sentences
