"""What travels with a shared model, and what another source makes of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from psimf.analysis.groupings import Grouping, screened
from psimf.analysis.replication import Applied
from psimf.analysis.verdicts import summary_of
from psimf.report.labels import Facts, data_name
from psimf.report.outcome_tables import outcome_tables


def model_context(
    combination: str, copy: Facts, settings: Facts, outcomes: pd.DataFrame
) -> dict[str, Any]:
    """`outcomes` is the masked table: with it, a site that holds no rows can show both sites'."""
    is_own = (outcomes["combination"] == combination) & (outcomes["grouping"] == "subtypes")
    return {
        "combination": combination,
        "data": data_name(copy),
        "synthetic": copy["synthetic"],
        "cautions": copy["cautions"],
        "settings": settings,
        "outcomes": outcomes[is_own].to_dict("records"),
    }


def _differing(theirs: Facts, ours: Facts) -> list[str]:
    """The dotted names of the settings that both have, with other values."""
    names = []
    for name in sorted(theirs.keys() & ours.keys()):
        if isinstance(theirs[name], Mapping) and isinstance(ours[name], Mapping):
            names += [f"{name}.{inner}" for inner in _differing(theirs[name], ours[name])]
        elif theirs[name] != ours[name]:
            names.append(name)
    return names


def compare_sources(
    applied: Mapping[str, Applied],
    contexts: Mapping[str, Facts],
    verdicts: Sequence[Facts],
    groupings: Sequence[Grouping],
    stays: pd.DataFrame,
    copy: Facts,
    settings: Facts,
) -> list[dict[str, Any]]:
    """One result per verdict of the second source, whose own `groupings` are published already."""
    shown = screened([*groupings, *(own.grouping for own in applied.values())], stays)
    by_kind = {(grouping.combination, grouping.kind): grouping for grouping in shown}
    afresh = {own.combination: own.labels for own in groupings if own.kind == "subtypes"}
    origin = next(iter(contexts.values()))
    first_data, second_data = origin.get("data", "the saved model"), data_name(copy)
    cautions = [f"In {first_data}: {text}" for text in origin.get("cautions", [])]
    cautions += [f"In {second_data}: {text}" for text in copy["cautions"]]
    results = []
    for verdict in verdicts:
        name = verdict["combination"]
        context = contexts.get(name, {})
        found = {
            "combination": name,
            "first_data": first_data + " (saved model)" * (first_data == second_data),
            "second_data": second_data,
            "synthetic": copy["synthetic"] or context.get("synthetic", False),
            "may_be_the_same": first_data == second_data,
            "cautions": cautions,
            "second": verdict,
            "first_outcomes": [row | {"combination": name} for row in context.get("outcomes", [])],
            "differing_settings": _differing(context.get("settings", {}), settings),
            **dict(first=None, frozen=None, hospitals=[], second_outcomes=[]),
        }
        if own := applied.get(name):
            # Labels that differ from the fresh ones by a few stays cannot be shown beside them.
            frozen = by_kind[name, "frozen"]
            described = by_kind[name, "subtypes"] if frozen.is_concealed else frozen
            outcomes = outcome_tables(stays, [described], own.curves.time_range[1]).outcomes
            found |= {
                "first": summary_of(own.model),
                "frozen": own.summary(afresh[name]),
                "hospitals": own.hospitals(stays["hospital_id"]),
                "second_outcomes": outcomes.to_dict("records"),
            }
        results.append(found)
    return results
