"""Whether the first source's subtypes turn up in another, as a table and in words."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from psimf.core.formatting import quoted_p
from psimf.core.privacy import SMALLEST_GROUP, shares_text
from psimf.report.tables import Table
from psimf.study.labels import Words
from psimf.study.results import Division, Replication, Row
from psimf.verdict.finding import headline as verdict_headline

_HEADLINES = {
    "replicated": "Replicated",
    "not_replicated": "Not replicated",
    "no_subtypes": "Nothing to replicate",
    "too_few": "Too few to say",
    "no_model": "No saved model",
}


def headline(found: Replication) -> str:
    return _HEADLINES[found.conclusion]


def sentence(found: Replication) -> str:
    one, other, frozen, second = found.first_data, found.second_data, found.frozen, found.second
    p = quoted_p(frozen.p_log_concave) if frozen and frozen.p_log_concave is not None else ""
    lacking = other if found.first and found.first.has_subtypes else one
    text = {
        "no_model": "No saved model is of this combination.",
        "no_subtypes": f"No subtypes were found in {one}.",
        "too_few": f"There are too few patients in {lacking}.",
        "replicated": f"The subtypes of {one} turn up in {other}, along the frozen direction "
        f"({p}).",
        "not_replicated": f"The subtypes of {one} were not shown along the frozen direction in the "
        f"{second.finding.n_patients:,} patients of {other} ({p}).",
    }[found.conclusion]
    if frozen and frozen.agreement is not None:
        agreement = f"adjusted Rand index of {frozen.agreement:.2f}"
        return f"{text} Subtypes refitted there have an {agreement} with the frozen labels."
    own = verdict_headline(second.finding)
    return f'{text} In {other} alone, the verdict is "{own}".' if second.is_tested else text


def shares(division: Division | None) -> str | None:
    """Each subtype's share. Those of another model's subtypes can be too small to show."""
    return shares_text(division.sizes) if division and sum(division.sizes) else None


def validation_row(found: Replication) -> list[Row]:
    """The subtypes among the other groupings. A twin cohort has none."""
    if not found.frozen:
        return []
    row: Row = {
        "grouping": "subtypes",
        "agreement": found.frozen.agreement,
        "note": sentence(found),
    }
    divisions = {"first": found.first, "frozen": found.frozen, "refitted": found.second}
    return [row | {f"{name}_shares": shares(own) for name, own in divisions.items()}]


def spread(found: Replication) -> str | None:
    """How the frozen labels vary between hospitals."""
    positions = [row.mean_position for row in found.hospitals if row.mean_position is not None]
    if not found.hospitals:
        return None
    if len(positions) < SMALLEST_GROUP:
        return "Too few hospitals are large enough to show their spread."
    if ranges := [row.share_range for row in found.hospitals[: len(positions)] if row.share_range]:
        low, high = np.quantile(ranges, [0.25, 0.75], axis=0)
        text = f"the share of subtype 1 lies between {low[0]:.0%} and {high[1]:.0%}"
        if np.ptp(low) or np.ptp(high):
            text += " (masked counts widen this range)"
    else:
        low, high = np.quantile(positions, [0.25, 0.75])
        text = f"the mean position lies between {low:z.2f} and {high:z.2f} SD"
    return f"In the middle half of {len(positions)} hospitals, {text}."


def cautions(results: Sequence[Replication]) -> list[str]:
    differing = sorted({name for found in results for name in found.differing_settings})
    texts = [f"with other settings: {', '.join(differing)}"] if differing else []
    for found in results:
        other = found.second_data
        if found.may_be_the_same:
            texts.append(f"on {other} too; on the same patients, this is no replication")
        if found.first and found.first.time_label != found.second.time_label:
            texts.append(f"on curves that start otherwise than those of {other}")
        if found.first and "hospital" in found.first.adjusted_for:
            texts.append(
                f"adjusted for hospital. It takes all of {other} for its average hospital, so "
                "differences between the hospitals there can make or hide a dip"
            )
    return [f"Caution: the saved model was learned {text}." for text in dict.fromkeys(texts)]


def replication_tables(results: Sequence[Replication], words: Words) -> Iterator[Table[Any]]:
    """A table for each second source."""
    columns: list[Any] = [
        (words.strata, "combination", ""),
        ("Replication", headline, "words"),
        (
            "Refitted in the validation cohort",
            lambda r: verdict_headline(r.second.finding),
            "words",
        ),
        ("Validation p", "frozen.p_log_concave", "p"),
        ("Adjusted Rand index", "frozen.agreement", ".2f"),
    ]
    for second in dict.fromkeys(found.second_data for found in results):
        rows = [found for found in results if found.second_data == second]
        caption = f"Do the subtypes of {rows[0].first_data} turn up in {second}?"
        yield Table(caption, rows, columns, cautions(rows))
