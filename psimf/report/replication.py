"""Whether the first source's subtypes turn up in another, as tables and in words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from psimf.core.privacy import SMALLEST_GROUP, masked_counts
from psimf.report.labels import Facts, listed, table_of
from psimf.report.markup import markdown_table
from psimf.report.outcome_tables import OUTCOME_COLUMNS
from psimf.report.verdicts import has_subtypes, in_brief, p_text
from psimf.verdict.words import quoted_p

HEADLINES = {
    "replicated": "Replicated",
    "not_replicated": "Not replicated",
    "no_subtypes": "Nothing to replicate",
    "too_few": "Too few to say",
    "no_model": "No saved model",
}
_COLUMNS = (
    "combination first_data second_data conclusion first_verdict second_verdict first_n second_n "
    "first_n_subtypes second_n_subtypes first_shares frozen_shares second_shares agreement "
    "p_frozen_log_concave p_frozen_unimodal frozen_depth frozen_depth_bound hospitals sentence"
)


def conclusion(found: Facts) -> str:
    first, frozen = found["first"], found["frozen"]
    if first is None:
        return "no_model"
    if not has_subtypes(first):
        return "too_few" if first["verdict"] == "too_few" else "no_subtypes"
    if frozen["p_log_concave"] is None:
        return "too_few"
    return "replicated" if frozen["p_log_concave"] <= first["alpha"] else "not_replicated"


def sentence(found: Facts) -> str:
    one, other, frozen = found["first_data"], found["second_data"], found["frozen"]
    match conclusion(found):
        case "no_model":
            text = "No saved model is of this combination."
        case "no_subtypes":
            text = f"No subtypes were found in {one}."
        case "too_few":
            source = other if has_subtypes(found["first"]) else one
            text = f"There are too few stays in {source}."
        case "replicated":
            text = (
                f"The subtypes of {one} turn up in {other}, along the frozen direction "
                f"({quoted_p(frozen['p_log_concave'])})."
            )
        case _:
            text = (
                f"The subtypes of {one} were not shown along the frozen direction in the "
                f"{found['second']['n']:,} stays of {other} ({quoted_p(frozen['p_log_concave'])})."
            )
    if frozen and frozen["agreement"] is not None:
        agreement = f"adjusted Rand index of {frozen['agreement']:.2f}"
        return f"{text} Subtypes learned afresh there have an {agreement} with the frozen labels."
    second = found["second"]
    if second["verdict"] == "too_few":
        return text
    if has_subtypes(second):
        return f"{text} On its own, {other} shows {in_brief(second).lower()}."
    return f"{text} On its own, {other} shows no subtypes."


def _shares(part: Facts | None) -> str | None:
    """Those of another model's subtypes can be small."""
    if not part or not sum(part["sizes"]):
        return None
    sizes, total = part["sizes"], sum(part["sizes"])
    if len(sizes) > 1 and masked_counts(sizes) != sizes:
        return "masked"
    return " / ".join(f"{size / total:.0%}" for size in sizes)


def as_frame(results: Sequence[Facts]) -> pd.DataFrame:
    rows = []
    for found in results:
        row = {**found, "conclusion": conclusion(found), "sentence": sentence(found)}
        for side in ("first", "second"):
            row |= {f"{side}_{key}": value for key, value in (found[side] or {}).items()}
        row |= {f"{side}_shares": _shares(found[side]) for side in ("first", "frozen", "second")}
        frozen = found["frozen"] or {}
        row |= {f"p_frozen_{null}": frozen.get(f"p_{null}") for null in ("log_concave", "unimodal")}
        row |= {f"frozen_{key}": frozen.get(key) for key in ("depth", "depth_bound")}
        rows.append(row | {"agreement": frozen.get("agreement"), "hospitals": _spread(found)})
    return table_of(rows, _COLUMNS)


def _spread(found: Facts) -> str | None:
    shown = [row for row in found["hospitals"] if row["mean_position"] is not None]
    if not found["hospitals"]:
        return None
    if len(shown) < SMALLEST_GROUP:
        return "Too few hospitals are large enough to show their spread."
    if "share_range" in shown[0]:
        low, high = np.quantile([row["share_range"] for row in shown], [0.25, 0.75], axis=0)
        spread = f"the share of subtype 1 lies between {low[0]:.0%} and {high[1]:.0%}"
        if np.ptp(low) or np.ptp(high):
            spread += " (masked counts widen this range)"
    else:
        low, high = np.quantile([row["mean_position"] for row in shown], [0.25, 0.75])
        spread = f"the mean position lies between {low:z.2f} and {high:z.2f} SD"
    return f"In the middle half of {len(shown)} hospitals, {spread}."


def hospitals_frame(results: Sequence[Facts]) -> pd.DataFrame:
    rows = [{**found, **row} for found in results for row in found["hospitals"]]
    return table_of(rows, "combination second_data hospital n sizes mean_position")


def outcomes_frame(results: Sequence[Facts]) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for found in results:
        for side in ("first", "second"):
            own = [row | {"source": found[f"{side}_data"]} for row in found[f"{side}_outcomes"]]
            rows += [row for row in own if row not in rows]
    return table_of(rows, f"source {OUTCOME_COLUMNS}")


def cautions(results: Sequence[Facts]) -> list[str]:
    differing = sorted({name for found in results for name in found["differing_settings"]})
    texts = [f"with other settings: {', '.join(differing)}"] if differing else []
    texts += sorted(
        {
            f"on {found['second_data']} too; on the same patients, this is no replication"
            for found in results
            if found["may_be_the_same"]
        }
    )
    return [f"Caution: the saved model was learned {text}." for text in texts]


def data_label(results: Sequence[Facts]) -> str:
    if any(found["synthetic"] for found in results):
        return "synthetic"
    names = (found[f"{side}_data"] for found in results for side in ("first", "second"))
    return listed(list(dict.fromkeys(names)))


def as_markdown(results: Sequence[Facts]) -> str:
    parts = []
    for pair in dict.fromkeys((found["first_data"], found["second_data"]) for found in results):
        own = [found for found in results if (found["first_data"], found["second_data"]) == pair]
        rows = [["Stages", "Replication", "Our verdict there, afresh", "Frozen p", "Agreement"]]
        for found in own:
            frozen = found["frozen"] or {}
            agreement = frozen.get("agreement")
            rows.append(
                [
                    found["combination"],
                    HEADLINES[conclusion(found)],
                    in_brief(found["second"]),
                    p_text(frozen.get("p_log_concave")),
                    "-" if agreement is None else f"{agreement:.2f}",
                ]
            )
        title = "Do the subtypes of {} turn up in {}?".format(*pair)
        parts.append(markdown_table(title, rows, "<<<>>", cautions(own)))
    return "\n".join(parts)


def replication_methods(results: Sequence[Facts]) -> str:
    first = results[0]["first_data"]
    return (
        f"For replication, the model of each combination was learned on {first}, frozen, and "
        "applied to the other source's stays. As nothing was learned from those, log-concavity was "
        "tested once, exactly, in the frozen windows of the first split, with one stay per "
        "patient. Subtypes were also learned afresh, and compared with the frozen labels by the "
        "adjusted Rand index."
    )
